// The card of one control: a slider or a choice of classes, and its modulator.

import { addChoices, brief, clamp, copyOf, fill, setText } from "./dom.js";
import { MODULATORS } from "./motion.js";

const PERIODS_SECONDS = [0.25, 64]; // the ends of the slider
const DEFAULTS = { modulator: "off", depth: 0.5, period_seconds: 4 };

export class Knob {
  /**
   * `control` is as the server describes it; `note` names the range under the slider.
   * `onTurn` gets the setting, or null when the control is released.
   */
  constructor(control, onTurn, note = control.default === null ? "trained range" : "usual range") {
    Object.assign(this, { control, onTurn, note, element: copyOf("#knob") });
    this.setting = { value: control.rest, ...DEFAULTS };
    Object.assign(this, { name: control.name, key: `control ${control.name}` });
    this.part = (selector) => this.element.querySelector(selector);
    this.midiButton = this.part(".midi");
    this.part(".name").textContent = control.name;
    this.part(".units").textContent = control.units;
    this.part(".help").textContent = control.help;
    const labels = { ".value": "", ".classes": "", ".number": " as a number" };
    Object.assign(labels, { ".modulators": " modulator", ".depth": " depth", ".period": " period" });
    for (const [selector, ending] of Object.entries(labels)) {
      this.part(selector).ariaLabel = control.name + ending;
    }
    if (control.classes.length) this.buildClasses();
    else this.buildSlider();
    this.buildModulator();
    if (control.free) this.buildRelease();
    else if (this.hasDefault) this.buildReset();
    this.show();
  }

  get hasDefault() {
    return Number.isFinite(this.control.default);
  }

  buildClasses() {
    for (const selector of [".number", ".track", ".ends"]) this.part(selector).hidden = true;
    const choose = (value) => this.turn({ value });
    this.classes = addChoices(this.part(".classes"), this.control.classes, choose);
  }

  buildSlider() {
    const { low, high } = this.control;
    const [slider, number] = [this.part(".value"), this.part(".number")];
    this.part(".classes").hidden = true;
    this.part(".ends").firstChild.textContent = brief(low, 4);
    this.part(".ends").lastChild.textContent = brief(high, 4);
    // A hair under a hundredth, or rounding may put the top of the range out of reach.
    const hundredth = (high - low) / 100.000001 || 1;
    // Round steps reach whole semitones.
    Object.assign(slider, { min: low, max: high, step: this.hasDefault ? 10 ** Math.floor(Math.log10((high - low) / 100)) : hundredth });
    slider.oninput = () => this.turn({ value: clamp(Number(brief(+slider.value, 7)), low, high) });
    number.onchange = () => {
      const typed = Number.isFinite(number.valueAsNumber) ? number.valueAsNumber : this.setting.value;
      this.turn({ value: this.bound(typed) });
    };
  }

  bound(value) {
    const { low, most = 1e9 } = this.control;
    return clamp(value, low < 0 ? -most : 0, most);
  }

  buildModulator() {
    const choose = (index) => this.turn({ modulator: MODULATORS[index] });
    this.modulators = addChoices(this.part(".modulators"), MODULATORS, choose);
    this.part(".depth").oninput = ({ target }) => this.turn({ depth: +target.value });
    this.part(".period").oninput = ({ target }) => this.turn({ period_seconds: 2 ** target.value });
  }

  buildReset() {
    Object.assign(this.part(".reset"), { ariaLabel: `Reset ${this.control.name}`, onclick: () => this.letGo() });
  }

  buildRelease() {
    this.free = true;
    Object.assign(this.part(".release"), { hidden: false, ariaLabel: `Release ${this.control.name}` });
    this.part(".release").onclick = () => this.letGo();
    // A touch takes over even if it changes nothing, or the value would move under the hand.
    const hold = () => {
      if (!this.free) return;
      this.free = false;
      this.onTouch?.();
      this.onTurn(this.setting);
      this.showFreedom();
    };
    for (const selector of [".value", ".classes", ".number"]) this.part(selector).onpointerdown = hold;
    this.part(".number").onbeforeinput = hold;
  }

  /** Hand the control back to the model, or return it to rest. */
  letGo() {
    if (!this.control.free) return this.turn({ value: this.control.rest, modulator: "off" });
    this.onTurn(null);
    this.release();
  }

  release() {
    this.free = this.control.free;
    this.setting.modulator = "off";
    this.onTouch?.();
    this.show();
  }

  turn(change) {
    this.onTurn(Object.assign(this.setting, change));
    this.follow(this.setting.value);
  }

  /** Show a value that the voice has already. */
  follow(value) {
    this.free = false;
    this.setting.value = value;
    this.onTouch?.();
    this.show();
  }

  /** 0 to 1 over the trained range, or an equal part for each class. */
  slide(share) {
    const { low, high, classes: { length } } = this.control;
    this.turn({ value: length ? Math.min(Math.floor(share * length), length - 1) : (1 - share) * low + share * high });
  }

  /** The setting, with a class by its name. */
  get saved() {
    return { ...this.setting, value: this.control.classes[this.setting.value] ?? this.setting.value };
  }

  /** Take what can be used of a saved setting. With none, let go. */
  restore(saved) {
    const value = this.classes ? this.control.classes.indexOf(saved?.value) : saved?.value;
    if (!Number.isFinite(value) || (this.classes && value < 0)) return this.letGo();
    const within = (name, ...range) => (Number.isFinite(saved[name]) ? clamp(saved[name], ...range) : DEFAULTS[name]);
    this.turn({
      value: this.classes ? value : this.bound(value),
      modulator: MODULATORS.includes(saved.modulator) ? saved.modulator : "off",
      depth: within("depth", 0, 1),
      period_seconds: within("period_seconds", ...PERIODS_SECONDS),
    });
  }

  showFreedom() {
    this.element.classList.toggle("free", Boolean(this.free));
    this.part(".release").disabled = this.free;
    setText(this.part(".release"), this.free ? "auto" : "Release");
  }

  show() {
    this.showFreedom();
    const { value, modulator, depth, period_seconds: period } = this.setting;
    const { low, high, units } = this.control;
    const describe = (selector, text) => {
      const slider = this.part(selector);
      slider.ariaValueText = text;
      fill(slider);
      return slider;
    };
    this.part(".reset").hidden = !this.hasDefault || (value === this.control.rest && modulator === "off");
    this.modulators[MODULATORS.indexOf(modulator)].checked = true;
    this.part(".depth").value = depth;
    this.part(".period").value = Math.log2(period);
    this.element.classList.toggle("modulated", modulator !== "off");
    for (const [selector, text] of [[".depth", `${brief(100 * depth)}%`], [".period", `${brief(period, 2)} s`]]) {
      describe(selector, text).previousElementSibling.textContent = text;
    }
    if (this.classes) {
      this.classes[value].checked = true;
    } else {
      const outside = !this.free && (value < low || value > high);
      this.element.classList.toggle("outside", outside);
      setText(this.part(".ends").children[1], outside ? `outside the ${this.note}` : this.note);
      this.part(".value").value = value;
      this.part(".number").value = brief(value, 4);
      describe(".value", `${brief(value, 4)} ${units}`);
    }
  }

  /** Mark where the modulator, or the model, has taken the value. */
  mark(value) {
    if (this.free) {
      this.setting.value = this.classes ? clamp(Math.round(value), 0, this.classes.length - 1) : value;
      return this.show();
    }
    const { low, high } = this.control;
    const moving = this.setting.modulator !== "off";
    this.classes?.forEach(({ parentNode }, index) => {
      parentNode.classList.toggle("sounding", moving && index === value);
    });
    if (moving) this.part(".now").style.setProperty("--share", clamp((value - low) / (high - low)));
  }
}
