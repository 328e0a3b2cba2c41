// The card that saves a take, loops, one-shots or an export. Python makes the files.

import { ask } from "./ask.js";
import { find, hertz, make, saveFile, setText } from "./dom.js";
import { notify } from "./status.js";

const SOUND = ["count", "encoding", "sampling"];
const KINDS = {
  take: ["From its start, with this seed and these controls.", ["seconds", ...SOUND]],
  loop: ["Its end joins its start, and it has loop points.", ["seconds", ...SOUND]],
  steps: ["A loop at each step, and a table of their values, to blend in FMOD or Wwise.", ["stepped", "steps", "seconds", ...SOUND]],
  "one-shots": ["Single events, each different, with no background.", SOUND],
  model: ["One file, for the player plug-in, the C engine or the JavaScript module.", []],
  player: ["A CMake project. Build it once, for a VST3 and a CLAP that load any model file.", []],
  plugin: ["A CMake project, for a VST3 and a CLAP with this model built in.", []],
  web: ["This page for any static server, and a module for a browser game.", []],
  c: ["The engine, the model, and a program that renders it.", []],
  onnx: ["A graph for each tier. This may take a minute.", []],
};
const FIELDS = KINDS.steps[1];
const USUAL_ONE_SHOTS = 8;
const GODOT = " Godot ignores them in Ogg: tick Loop in its Import dock.";

export class Download {
  /** `describeTake` gives the sound that is heard, as the server's Download takes it. */
  constructor(describeTake) {
    this.describeTake = describeTake;
    find("#saving").oninput = () => this.showFields();
    find("#saving").onsubmit = (event) => {
      event.preventDefault();
      this.save();
    };
    find("#abandon").onclick = () => this.running?.abort();
  }

  show(model, chain) {
    find("#saving").hidden = !chain;
    if (!chain) return;
    this.controls = chain.controls;
    find("#stepped").replaceChildren(...chain.controls.map(({ name }) => make("option", { textContent: name })));
    find("#sampling option").textContent = `Own ${hertz(model.sample_rate)}`;
    find("#kind [value=steps]").disabled = !chain.controls.length;
    find("#kind [value=one-shots]").disabled = !chain.has_events;
    if (find("#kind").selectedOptions[0].disabled) find("#kind").value = "take";
    this.showFields();
  }

  get control() {
    return this.controls[find("#stepped").selectedIndex];
  }

  showFields() {
    const kind = find("#kind").value, [text, used] = KINDS[kind], count = find("#count");
    if ((kind === "one-shots") !== (this.kind === "one-shots")) count.value = kind === "one-shots" ? USUAL_ONE_SHOTS : 1;
    this.kind = kind;
    for (const id of FIELDS) {
      const field = find(`#${id}`);
      field.disabled = field.parentNode.hidden = !used.includes(id);
    }
    find("#steps").disabled ||= Boolean(this.control?.classes.length); // each class is a step
    const encoding = find("#encoding").value;
    setText(find("#explained"), kind === "loop" && encoding === "ogg" ? text + GODOT : text);
    const isOne = used.length && kind !== "steps" && !(count.value > 1);
    const what = kind === "model" ? "model" : isOne ? encoding.replace(/\d+/, "").toUpperCase() : "ZIP";
    setText(find("#download"), this.running ? "Download in the making…" : `Download ${what}`);
    find("#download").disabled = Boolean(this.running);
    find("#abandon").hidden = !this.running;
  }

  async save() {
    const read = (id) => (find(`#${id}`).disabled ? undefined : Number(find(`#${id}`).value) || undefined);
    const body = { ...this.describeTake(), kind: this.kind, control: this.control?.name, encoding: find("#encoding").value };
    Object.assign(body, { seconds: read("seconds"), count: read("count"), steps: read("steps"), sample_rate: read("sampling") });
    const { signal } = (this.running = new AbortController());
    notify("");
    this.showFields();
    try {
      const response = await ask("POST", "download", { body, signal });
      const [, escaped, plain] = response.headers.get("content-disposition").match(/filename(?:\*=utf-8''(.*)|="(.*)")/);
      saveFile(await response.blob(), plain ?? decodeURIComponent(escaped));
    } catch ({ message }) {
      if (!signal.aborted) notify(message);
    }
    this.running = null;
    this.showFields();
  }
}
