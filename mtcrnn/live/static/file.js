// The card of one imported file: its waveform, the stretches to leave out, its class and its number.

import { ask, decode } from "./ask.js";
import { brief, clamp, clock, copyOf, make, setText } from "./dom.js";
import { notify } from "./status.js";
import { openContext } from "./voice.js";

const LEAST_DRAG_PIXELS = 4;
const SKIP_FORM = "Write each stretch as START-END in seconds, with commas between, as in 9.5-11, 40-42.";
let hush = () => {};

export const stopListening = () => hush();

/** In order, with those that overlap as one. */
function merged(skips) {
  const found = [];
  for (const [start, end] of [...skips].sort(([a], [b]) => a - b)) {
    if (start <= found.at(-1)?.[1]) found.at(-1)[1] = Math.max(end, found.at(-1)[1]);
    else found.push([start, end]);
  }
  return found;
}

export class FileCard {
  /** `on` has `mark(file, marks)` and `remove(file)`. */
  constructor({ file, seconds, peaks, marks }, on) {
    Object.assign(this, { file, seconds, marks, on, element: copyOf("#file") });
    this.part = (selector) => this.element.querySelector(selector);
    this.part(".name").textContent = file;
    this.part(".small").textContent = seconds === null ? "labels" : seconds < 60 ? `${brief(seconds)} s` : clock(seconds);
    const labels = { svg: "Waveform of", ".class": "Class of", ".amount": "Number of", ".skip": "Leave out of", ".remove": "Remove" };
    for (const [selector, start] of Object.entries(labels)) this.part(selector).ariaLabel = `${start} ${file}`;
    this.part(".remove").onclick = () => on.remove(file);
    this.element.classList.toggle("labels", seconds === null);
    if (seconds === null) return;
    const heights = Array.from(atob(peaks), (letter) => Math.max(letter.charCodeAt(), 2));
    const edge = (sign) => heights.map((height, x) => `${x + 0.5} ${sign * height}`);
    this.part("path").setAttribute("d", `M${[...edge(1), ...edge(-1).reverse()].join("L")}Z`);
    this.part(".class").value = marks.class_name;
    this.part(".amount").value = marks.value ?? "";
    this.part(".class").onchange = ({ target }) => this.mark({ class_name: target.value.trim() });
    this.part(".amount").onchange = ({ target }) => this.mark({ value: Number.isFinite(target.valueAsNumber) ? target.valueAsNumber : null });
    this.part(".skip").onchange = ({ target }) => this.typeSkips(target.value);
    this.part(".listen").onclick = () => (this.isHeard ? hush() : this.listen(0));
    this.part(".wave").onpointerdown = (event) => this.drag(event);
    this.showSkips();
  }

  mark(change) {
    this.on.mark(this.file, (this.marks = { ...this.marks, ...change }));
    this.showSkips();
  }

  leaveOut(...skips) {
    this.mark({ skips: merged([...this.marks.skips, ...skips]) });
  }

  typeSkips(text) {
    const pairs = text.split(/[,;]/).filter((part) => part.trim()).map((part) => part.split(/[-–]/));
    const skips = pairs.map(([start, end]) => [Number(start), end?.trim() === "" ? this.round(this.seconds + 0.01) : Number(end)]);
    const isSound = ([start, end], index) => pairs[index].length === 2 && start < Math.min(end, this.seconds) && end < Infinity;
    if (skips.every(isSound)) return this.mark({ skips: merged(skips) });
    this.showSkips();
    notify(`${SKIP_FORM} This file lasts ${brief(this.seconds, 4)} s.`);
  }

  round(seconds) {
    return Number(seconds.toFixed(this.seconds < 5 ? 3 : 2));
  }

  showSkips(skips = this.marks.skips) {
    const percent = (seconds) => `${100 * clamp(seconds / this.seconds)}%`;
    this.part(".skips").replaceChildren(...skips.map(([start, end]) => {
      const shade = make("i");
      Object.assign(shade.style, { left: percent(start), width: percent(end - start) });
      return shade;
    }));
    this.part(".skip").value = skips.map((skip) => skip.join("-")).join(", ");
  }

  /** A drag leaves a stretch out, and a click listens. */
  drag({ currentTarget: wave, pointerId, clientX: from, button }) {
    if (button) return;
    const { left, width } = wave.getBoundingClientRect();
    const timeAt = (x) => this.round(this.seconds * clamp((x - left) / width));
    const stretchTo = (x) => {
      const stretch = [timeAt(Math.min(from, x)), timeAt(Math.max(from, x))];
      return Math.abs(x - from) >= LEAST_DRAG_PIXELS && stretch[0] < stretch[1] && !this.part(".skip").disabled ? [stretch] : [];
    };
    wave.setPointerCapture(pointerId);
    wave.onpointermove = ({ clientX }) => this.showSkips([...this.marks.skips, ...stretchTo(clientX)]);
    wave.onpointerup = wave.onpointercancel = ({ type, clientX }) => {
      wave.onpointermove = wave.onpointerup = wave.onpointercancel = null;
      this.showSkips();
      if (type !== "pointerup") return;
      if (stretchTo(clientX).length) this.leaveOut(...stretchTo(clientX));
      else this.listen(Math.min(timeAt(from), 0.99 * this.seconds));
    };
  }

  async listen(start) {
    hush();
    const context = openContext(48000, "playback"), playhead = this.part(".playhead");
    const show = (isHeard) => setText(this.part(".listen"), (this.isHeard = isHeard) ? "Stop" : "Listen");
    const stop = (hush = () => {
      hush = () => {};
      context.close();
      playhead.hidden = true;
      show(false);
    });
    show(true);
    try {
      const buffer = await decode(await ask("GET", "import/files", { query: { file: this.file, start } }), context.sampleRate);
      if (hush !== stop) return;
      const source = new AudioBufferSourceNode(context, { buffer }), began = context.currentTime;
      source.connect(context.destination);
      source.onended = () => hush === stop && stop();
      source.start();
      const move = () => {
        if (hush !== stop) return;
        playhead.hidden = false;
        playhead.style.left = `${(100 * (start + context.currentTime - began)) / this.seconds}%`;
        requestAnimationFrame(move);
      };
      move();
    } catch ({ message }) {
      if (hush === stop) stop();
      notify(message);
    }
  }
}
