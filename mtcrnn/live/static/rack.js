// The cards of the chosen model's controls, and what was last done to each control of any model.

import { clamp, find } from "./dom.js";
import { Knob } from "./knob.js";
import { TEMPERATURE } from "./motion.js";

const TEMPERATURE_HELP = "Below 1 is more predictable, and above 1 wilder.";

export class Rack {
  knobs = []; // the model's controls in order, then the temperature
  memory = new Map(); // by name and units, so that pop's rate carries over to geiger's

  /** `onTurn` gets a control's name, or null for the temperature, and its setting. */
  constructor(onTurn) {
    this.onTurn = onTurn;
    this.temperature = new Knob({ ...TEMPERATURE, help: TEMPERATURE_HELP }, (setting) => onTurn(null, setting));
    Object.assign(this.temperature, { isTemperature: true, key: "temperature" });
  }

  show(controls) {
    this.knobs = [...controls.map((control) => this.build(control)), this.temperature];
    find("#knobs").replaceChildren(...this.knobs.map((knob) => knob.element));
  }

  build(control) {
    const { name, units, low, high, classes } = control;
    const key = JSON.stringify([name, units, classes.length > 0]);
    const knob = new Knob(control, (setting) => this.onTurn(name, setting));
    if (control.default !== null) return knob; // a density of 0 would silence the next model
    const last = this.memory.get(key);
    if (last && !last.free) {
      const { saved } = last;
      // A value outside one model's range was meant for that model alone.
      const isAlike = classes.length || (last.control.low === low && last.control.high === high);
      knob.restore(isAlike ? saved : { ...saved, value: clamp(saved.value, low, high) });
    }
    knob.onTouch = () => this.memory.set(key, knob);
    return knob;
  }

  /** Tell a new voice where everything stands. */
  announce() {
    for (const knob of this.knobs) knob.onTurn(knob.free ? null : knob.setting);
  }
}
