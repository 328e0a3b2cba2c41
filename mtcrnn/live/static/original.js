// The recording beside its model. Both run all the time, at one level, and the button chooses which is heard.

import { ask, decode } from "./ask.js";
import { clamp, copyOf, find, setText } from "./dom.js";
import { Spectrogram } from "./scope.js";
import { notify } from "./status.js";

const SWITCH_SECONDS = 0.01;
const MATCH_SECONDS = 0.3;
const [SURE_SECONDS, MEMORY_SECONDS] = [4, 30]; // of the model's sound, from which its level is taken
const MOST_DB = 30;

const energyOf = (samples) => samples.reduce((sum, sample) => sum + sample * sample, 0);

export class Original {
  button = find("#original");
  heard = []; // the energy of each of the model's latest blocks, and its seconds

  /** `play` starts the sound, unless it is playing. */
  constructor(play) {
    this.button.hidden = false;
    this.button.onclick = () => {
      this.switchTo(!this.isHeard);
      if (this.isHeard) play();
      if (this.isHeard && !this.loading) this.load();
    };
  }

  choose(model) {
    this.element?.remove();
    Object.assign(this, { model, loading: null, buffer: null, element: null, voice: null, db: 0 });
    this.button.disabled = !model.has_recordings;
    this.button.title = model.has_recordings ? "Hear the recording in place of the model. Key: O" : "This model comes without its recording. Import your own to compare the two.";
    this.switchTo(false);
  }

  async load() {
    const loading = (this.loading = ask("GET", "original", { query: { model: this.model.name } }));
    try {
      const buffer = await decode(await loading, this.voice?.sampleRate ?? 48000);
      if (this.loading !== loading) return;
      this.sides = Array.from({ length: buffer.numberOfChannels }, (_, side) => buffer.getChannelData(side));
      this.power = this.sides.reduce((sum, side) => sum + energyOf(side), 0) / this.sides.length / buffer.length;
      Object.assign(this, { buffer, element: copyOf("#recording") });
      find("#spectrogram").after(this.element);
      this.picture = new Spectrogram(this.element, this.model.sample_rate);
      if (this.voice) this.connect();
    } catch ({ message }) {
      if (this.loading !== loading) return;
      this.loading = null;
      this.switchTo(false);
      notify(message);
    }
  }

  /** Go with this voice, or with none. */
  follow(voice) {
    Object.assign(this, { voice, gate: null });
    this.remeasure();
    if (voice && this.buffer) this.connect();
  }

  connect() {
    const { context, volume, sampleRate } = this.voice;
    const source = new AudioBufferSourceNode(context, { buffer: this.buffer, loop: true });
    this.match = new GainNode(context, { gain: 10 ** (this.measure() / 20) });
    this.gate = new GainNode(context, { gain: 0 });
    source.connect(this.match).connect(this.gate).connect(volume);
    source.start();
    this.picture.start(sampleRate);
    this.at = 0;
    this.switchTo(this.isHeard);
  }

  switchTo(isHeard) {
    this.isHeard = isHeard;
    this.button.ariaPressed = String(isHeard);
    document.body.classList.toggle("hearing-original", isHeard);
    if (!this.voice || !this.gate) return;
    const now = this.voice.context.currentTime;
    this.gate.gain.setTargetAtTime(Number(isHeard), now, SWITCH_SECONDS);
    this.voice.gate.gain.setTargetAtTime(Number(!isHeard), now, SWITCH_SECONDS);
  }

  /** A control has moved, so the model's level may have too. */
  remeasure() {
    Object.assign(this, { heard: [], earlierDb: this.db });
  }

  /** The gain that gives the recording the model's mean power. A short spell counts for less. */
  measure() {
    const [energy, seconds] = [0, 1].map((part) => this.heard.reduce((sum, block) => sum + block[part], 0));
    if (seconds > MEMORY_SECONDS) this.heard.splice(0, Math.ceil(this.heard.length * (1 - MEMORY_SECONDS / seconds)));
    const trust = clamp(seconds / SURE_SECONDS);
    const found = clamp(10 * Math.log10(energy / seconds / this.power) || 0, -MOST_DB, MOST_DB);
    return (this.db = trust * found + (1 - trust) * this.earlierDb);
  }

  /** With each block of the model's sound. */
  add({ audio }) {
    const { channels, sampleRate, context } = this.voice, frames = audio.length / channels;
    this.heard.push([energyOf(audio) / channels / sampleRate, frames / sampleRate]);
    const db = this.measure(), gain = 10 ** (db / 20);
    if (!this.gate) return;
    this.match.gain.setTargetAtTime(gain, context.currentTime, MATCH_SECONDS);
    setText(this.element.querySelector(".title"), `Recording, ${db < -0.5 ? "−" : "+"}${Math.abs(db).toFixed(0)} dB to match`);
    const { sides, at, buffer: { length } } = this;
    const mono = (_, i) => (gain * (sides[0][(at + i) % length] + sides.at(-1)[(at + i) % length])) / 2;
    this.picture.add(Float32Array.from({ length: frames }, mono));
    this.at = (at + frames) % length;
  }

  draw() {
    if (this.element) this.picture.draw();
  }
}
