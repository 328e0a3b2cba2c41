// How settings reach the audio thread, and how a control glides to each one and swings around it.
// The modulators are those of mtcrnn/live/knobs.py.
//
// Every setting travels as an AudioParam. A message could not be scheduled, and might reach an
// OfflineAudioContext after its sound had been made.

const GLIDE_SECONDS = 0.008; // long enough not to click; half of it adds to a slider's delay

export const MODULATORS = ["off", "sine", "walk"];
export const TEMPERATURE = { name: "temperature", low: 0, high: 2, rest: 1, most: 10, units: "", classes: [] };

/** A processor declares its parameters before it knows a model, so there is one for each of these many controls. */
export const SLOT_COUNTS = [4, 8, 16, 64, 512];
export const slotNames = (index) => ["value", "modulator", "depth", "period"].map((part) => `${part} ${index}`);

/** A parameter holds 24 bits, so a seed takes three, lowest first. A change of "restart" puts it to use. */
export const SEED_NAMES = ["seed 0", "seed 1", "seed 2"];
export const SEED_BASE = 2 ** 24;

/** Each change of the parameter "cue" starts an event. An even number makes it differ, and the rest is the strength. */
export const packCue = (count, strength) => 2 * (1 + (count % 255)) + strength;
export const cueStrength = (cue) => Math.min(cue % 2, 1);

/** The value that leaves a control free: a hair off its rest, so that setting the rest itself takes it over. */
export const freeValue = ({ low, high, rest }) => Math.fround(rest + Math.max(high - low, Math.abs(rest), 1e-9) * 2 ** -20);

/** The `index`th random number of a stream, from 0 to 1, as `uniform_at` in mtcrnn/controls/shapes.py. */
function uniformAt(index, seed) {
  let bits = BigInt.asUintN(64, BigInt(index) * 0x9e3779b97f4a7c15n + BigInt(seed));
  for (const [shift, factor] of [[30n, 0xbf58476d1ce4e5b9n], [27n, 0x94d049bb133111ebn], [31n, 1n]]) {
    bits = BigInt.asUintN(64, (bits ^ (bits >> shift)) * factor);
  }
  return Number(bits) / 2 ** 64;
}

export class Motion {
  cycles = 0.25; // the phase carries over, so that dragging a slider does not restart a modulator
  value = NaN; // while the control is free
  modulator = "off";

  constructor(control, index, seed) {
    Object.assign(this, { control, seed, names: slotNames(index), free: control.free ? freeValue(control) : NaN });
  }

  get isFree() {
    return Number.isNaN(this.value);
  }

  /** Reads its parameters at a frame of the block. True if the setting has changed. */
  read(parameters, frame) {
    const at = (part) => parameters[this.names[part]][frame] ?? parameters[this.names[part]][0];
    const value = at(0) === this.free ? NaN : at(0), modulator = MODULATORS[at(1)], depth = at(2);
    const isSame = Object.is(value, this.value) && modulator === this.modulator && depth === this.depth;
    this.value = value;
    this.modulator = modulator;
    this.depth = depth;
    this.periodSeconds = at(3);
    return !isSame;
  }

  /** With nothing `before`, there is no glide. */
  glideFrom(before) {
    this.before = before ?? 0;
    this.arrived = before === undefined ? 1 : 0;
  }

  /** From 0 to 1. */
  shape() {
    if (this.modulator === "sine") return (1 - Math.cos(2 * Math.PI * this.cycles)) / 2;
    const index = Math.floor(this.cycles);
    if (index !== this.stride?.index) this.stride = { index, from: uniformAt(index, this.seed), to: uniformAt(index + 1, this.seed) };
    const glide = (1 - Math.cos(Math.PI * (this.cycles - index))) / 2;
    return (1 - glide) * this.stride.from + glide * this.stride.to;
  }

  target() {
    const { low, high, classes } = this.control;
    const value = classes.length ? Math.min(Math.max(this.value, 0), classes.length - 1) : this.value;
    if (this.modulator === "off") return value;
    const swing = this.depth * (this.shape() - 0.5);
    if (classes.length) return (Math.round(value + swing * classes.length) + classes.length) % classes.length;
    return Math.min(Math.max(value + swing * (high - low), Math.min(low, value)), Math.max(high, value));
  }

  /** The value `seconds` later. */
  advance(seconds) {
    this.cycles += seconds / this.periodSeconds;
    if (this.control.classes.length) return this.target(); // there is nothing between two classes
    this.arrived = Math.min(1, this.arrived + seconds / GLIDE_SECONDS);
    return (1 - this.arrived) * this.before + this.arrived * this.target();
  }
}
