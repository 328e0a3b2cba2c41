// Plays an exported mtcrnn model through Web Audio. MIT licence.
//
//     import { load } from "./mtcrnn.js";
//     const model = await load("model.mtcrnn");
//     const voice = await model.voice(context, { seed: 1, controls: { rate: 4 } });
//     voice.connect(context.destination);
//     voice.set("rate", 7);
//     voice.trigger(); // if model.hasEvents
//
// It needs processor.js, motion.js, engine.js and engine.wasm beside it.

import { BLOCK, Engine, EngineVoice } from "./engine.js";
import { freeValue, MODULATORS, packCue, SEED_BASE, SEED_NAMES, SLOT_COUNTS, slotNames, TEMPERATURE } from "./motion.js";

// A module whose one function makes a vector.
const SIMD_TRIAL = [0, 97, 115, 109, 1, 0, 0, 0, 1, 5, 1, 96, 0, 1, 123, 3, 2, 1, 0, 10, 8, 1, 6, 0, 65, 0, 253, 15, 11];
const NO_SIMD =
  "this browser has no WebAssembly SIMD. Use Chrome 91, Firefox 114 or Safari 16.4, or a later one, " +
  "and turn off any lockdown mode for this site.";
const MOST_VALUE = 1e9;
const AMPLE_SPEED = 2;
const MOST_TRIALS = 4;
const TRIAL_MS = 150;
const TRIAL_PIECES = 12;
const TRIAL_PIECE_SECONDS = 0.04;
const prepared = new WeakMap(); // context -> the loading of processor.js
let compiled;
let loaded = 0;

async function download(url) {
  const response = await fetch(url);
  if (response.ok) return response.arrayBuffer();
  const isExplained = response.headers.get("content-type")?.startsWith("text/plain");
  throw new Error(isExplained ? await response.text() : `cannot fetch ${url}: status ${response.status}.`);
}

function choose(kind, name, names) {
  if (names.includes(name)) return names.indexOf(name);
  throw new RangeError(`unknown ${kind} "${name}". Choose from: ${names.join(", ")}.`);
}

function within(name, value, low, high, isWhole = false) {
  if ((isWhole ? Number.isInteger(value) : Number.isFinite(value)) && value >= low && value <= high) return value;
  throw new RangeError(`${name} cannot be ${value}. Give a ${isWhole ? "whole " : ""}number from ${low} to ${high}.`);
}

/** A value, a value with a modulator, or null to release -> the numbers of a control's parameters. */
function slotOf(control, given) {
  given ??= control.free ? freeValue(control) : control.rest;
  let { value, modulator = "off", depth = 0.5, period_seconds = 4 } = typeof given === "object" ? given : { value: given };
  if (control === TEMPERATURE) within(control.name, value, 0, control.most);
  else if (!control.classes.length) within(control.name, value, -MOST_VALUE, MOST_VALUE);
  else if (typeof value === "string") value = choose(control.name, value, control.classes);
  else if (value !== freeValue(control)) within(control.name, value, 0, control.classes.length - 1, true);
  return [value, choose("modulator", modulator, MODULATORS), within("depth", depth, 0, 1), within("period_seconds", period_seconds, 0.05, 600)];
}

/** [parameter's name, number] for a setting. The temperature follows the controls. */
function pairsOf({ controls }, index, given) {
  const numbers = slotOf(controls[index] ?? TEMPERATURE, given);
  return slotNames(index).map((name, part) => [name, numbers[part]]);
}

const indexOf = ({ controls }, name) => choose("control", name, controls.map((control) => control.name));

const checkSeed = (seed) => within("seed", seed, 0, Number.MAX_SAFE_INTEGER, true);

export const randomSeed = () => crypto.getRandomValues(new Uint32Array(1))[0];

/** An AudioWorkletNode with the model's channels, which plays until it is stopped. */
class Voice extends (globalThis.AudioWorkletNode ?? Object) {
  #parameters;
  #cues = 0;
  #restarts = 0;

  constructor(context, model, parameterData, processorOptions, onReport) {
    const slots = SLOT_COUNTS.find((count) => count > model.controls.length);
    super(context, `mtcrnn ${slots}`, { numberOfInputs: 0, outputChannelCount: [model.channels], parameterData, processorOptions });
    this.model = model;
    const named = [...model.controls, TEMPERATURE].map(({ name }, index) => [name, super.parameters.get(slotNames(index)[0])]);
    this.#parameters = new Map([named.pop(), ...named]); // a control may be named "temperature"
    if (onReport) this.port.onmessage = ({ data }) => onReport(this.#name(data));
  }

  /** An AudioParam for each control, and for the temperature, by name. */
  get parameters() {
    return this.#parameters;
  }

  #name({ features, speed, ...rest }) {
    const named = this.model.features.map(({ name, size }, index) => {
      const all = features[index];
      return [name, Array.from({ length: all.length / size }, (_, row) => all.subarray(row * size, (row + 1) * size))];
    });
    // Blocks that fall in step with the audio thread's coarse clock seem to take no time at all.
    speed &&= Math.min(speed, Math.max(this.model.speed, AMPLE_SPEED));
    return { ...rest, speed, features: Object.fromEntries(named) };
  }

  #send(pairs, when = 0) {
    const time = Math.max(within("when", when, 0, MOST_VALUE), this.context.currentTime);
    for (const [name, value] of pairs) super.parameters.get(name).setValueAtTime(value, time);
  }

  /**
   * A number in the control's units, a class's name, or { value, modulator, depth, period_seconds }.
   * Here and below, `when` is a time of the context, and is now if it is left out.
   */
  set(name, value, when) {
    this.#send(pairsOf(this.model, indexOf(this.model, name), value), when);
  }

  /** The control moves by itself if it is `free`, and else returns to rest. */
  release(name, when) {
    this.set(name, null, when);
  }

  setTemperature(value, when) {
    this.#send(pairsOf(this.model, this.model.controls.length, value), when);
  }

  /** Starts one event, over whatever sounds. `strength` is its gain, from 0 to 1. */
  trigger(strength = 1, when) {
    if (!this.model.hasEvents) throw new RangeError(`${this.model.name} has no events to trigger. Check model.hasEvents.`);
    if (within("strength", strength, 0, 1)) this.#send([["cue", packCue(this.#cues++, strength)]], when);
  }

  /** The sound starts again. */
  setSeed(seed) {
    const parts = SEED_NAMES.map((name, part) => [name, Math.floor(checkSeed(seed) / SEED_BASE ** part) % SEED_BASE]);
    this.#send([...parts, ["restart", ++this.#restarts]]);
  }

  /** Frees the voice for good. */
  stop() {
    this.port.postMessage({ type: "stop" });
    this.disconnect();
  }
}

class Model {
  #id = `${import.meta.url} ${loaded++}`;
  #contexts = new WeakSet(); // those that have the weights
  #files;

  constructor({ name, sampleRate, channels, hasEvents, controls, features }, speed, module, bytes) {
    Object.assign(this, { name, sampleRate, channels, hasEvents, controls, features, speed });
    this.#files = { module, bytes };
  }

  /** `onReport` gets { audio, features, values, speed } every 40 ms or so. */
  async voice(context, { seed = randomSeed(), controls = {}, temperature = 1, onReport } = {}) {
    if (!context.audioWorklet) throw new Error("browsers play this only from localhost or over HTTPS.");
    const given = [...this.controls.map(() => null), temperature];
    for (const [name, value] of Object.entries(controls)) given[indexOf(this, name)] = value;
    const settings = Object.fromEntries(given.flatMap((value, index) => pairsOf(this, index, value)));
    const options = { id: this.#id, seed: checkSeed(seed), channels: this.channels, reports: Boolean(onReport) };
    if (!prepared.has(context)) prepared.set(context, context.audioWorklet.addModule(new URL("processor.js", import.meta.url)));
    await prepared.get(context);
    if (!this.#contexts.has(context)) Object.assign(options, this.#files);
    this.#contexts.add(context);
    return new Voice(context, this, settings, options, onReport);
  }
}

/** Times real time, at best. The trial also has the browser optimise the code before it is heard. */
function trySpeed(engine) {
  const voice = new EngineVoice(engine, engine.sampleRate, engine.channels, 0);
  const blocks = Math.ceil((TRIAL_PIECE_SECONDS * engine.sampleRate) / BLOCK);
  const deadline = performance.now() + TRIAL_MS;
  let leastMs = Infinity;
  for (let piece = 0; piece < TRIAL_PIECES && (piece < 3 || performance.now() < deadline); piece++) {
    const startedAt = performance.now();
    for (let block = 0; block < blocks; block++) voice.render();
    leastMs = Math.min(leastMs, performance.now() - startedAt);
  }
  voice.free();
  return (1000 * blocks * BLOCK) / engine.sampleRate / Math.max(leastMs, 0.1);
}

/** `source` is the address of a model file, or its ArrayBuffer. */
export async function load(source = new URL("model.mtcrnn", import.meta.url)) {
  if (!globalThis.WebAssembly?.validate(Uint8Array.from(SIMD_TRIAL))) throw new Error(NO_SIMD);
  const fetching = source instanceof ArrayBuffer ? source : download(source);
  const compiling = compiled ?? download(new URL("engine.wasm", import.meta.url)).then((code) => WebAssembly.compile(code));
  const [module, bytes] = await Promise.all([compiling, fetching]);
  compiled = module;
  const engine = new Engine(module, bytes);
  let speed = trySpeed(engine);
  for (let trial = 1; trial < MOST_TRIALS && speed < AMPLE_SPEED; trial++) {
    await new Promise((resolve) => setTimeout(resolve, TRIAL_MS)); // the optimiser may still be at work
    speed = Math.max(speed, trySpeed(engine));
  }
  return new Model(engine, speed, module, bytes);
}
