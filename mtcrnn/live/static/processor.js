// A voice of the engine on the audio thread. mtcrnn.js is its other half.

import { BLOCK, Engine, EngineVoice } from "./engine.js";
import { cueStrength, Motion, SEED_BASE, SEED_NAMES, SLOT_COUNTS, slotNames, TEMPERATURE } from "./motion.js";

const ROW_BLOCKS = Math.max(1, Math.round((0.008 * sampleRate) / BLOCK)); // so that no click slips between
const REPORT_ROWS = 5;
const engines = new Map(); // the voices of a model share its weights

/** Gathers what a voice has played. Its arrays are used again, to spare this thread a collection. */
class Reporter {
  blocks = 0;
  timedBlocks = 0;
  workMs = 0;

  constructor(port, { features, controls }, channels) {
    this.port = port;
    this.report = {
      audio: new Float32Array(REPORT_ROWS * ROW_BLOCKS * BLOCK * channels),
      features: features.map(({ size }) => new Float32Array(REPORT_ROWS * size)),
      values: new Float32Array(controls.length + 1),
      speed: null,
    };
  }

  /** The clock here ticks in milliseconds, but its errors mostly cancel over a second. */
  time(workMs) {
    this.workMs += workMs;
    const soundMs = (1000 * ++this.timedBlocks * BLOCK) / sampleRate;
    if (Math.max(soundMs, this.workMs) < 1000) return;
    this.report.speed = soundMs / Math.max(this.workMs, 1);
    this.timedBlocks = this.workMs = 0;
  }

  add(block, voice, temperature) {
    const { audio, features, values } = this.report;
    audio.set(block, this.blocks * block.length);
    if (++this.blocks % ROW_BLOCKS) return;
    const row = this.blocks / ROW_BLOCKS - 1;
    for (let index = 0; index < features.length; index++) {
      const size = features[index].length / REPORT_ROWS;
      for (let column = 0; column < size; column++) features[index][row * size + column] = voice.feature(index, column);
    }
    if (row < REPORT_ROWS - 1) return;
    for (let index = 0; index < values.length - 1; index++) values[index] = voice.value(index);
    values[values.length - 1] = temperature;
    this.port.postMessage(this.report);
    this.blocks = 0;
  }
}

class VoiceProcessor extends AudioWorkletProcessor {
  temperature = TEMPERATURE.rest;
  block = null;
  played = BLOCK; // frames of the block
  cue = 0;
  restart = 0;

  constructor({ processorOptions: { id, module, bytes, seed, channels, reports } }) {
    super();
    if (!engines.has(id)) engines.set(id, new Engine(module, bytes));
    const engine = engines.get(id);
    this.voice = new EngineVoice(engine, sampleRate, channels, seed);
    this.motions = [...engine.controls, TEMPERATURE].map((control, i) => new Motion(control, i, seed + i));
    this.reporter = reports ? new Reporter(this.port, engine, channels) : null;
    this.port.onmessage = () => {
      this.voice?.free();
      this.voice = null;
    };
  }

  steer(parameters, frame) {
    const { voice, motions } = this;
    if (parameters.restart[0] !== this.restart) {
      this.restart = parameters.restart[0];
      voice.setSeed(SEED_NAMES.reduceRight((seed, name) => seed * SEED_BASE + parameters[name][0], 0));
    }
    for (let index = 0; index < motions.length; index++) {
      const motion = motions[index], isTemperature = motion.control === TEMPERATURE;
      if (motion.read(parameters, frame)) {
        motion.glideFrom(this.block ? (isTemperature ? this.temperature : voice.value(index)) : undefined);
        if (motion.isFree) voice.release(index);
      }
      if (motion.isFree) continue;
      const value = motion.advance(BLOCK / sampleRate);
      if (isTemperature) voice.setTemperature((this.temperature = Math.min(Math.max(value, 0), TEMPERATURE.most)));
      else voice.set(index, value);
    }
  }

  /**
   * The block that begins at `frame`. It takes the controls as they are at its end, so that an event
   * in it hears a class that was set for the same time.
   */
  render(parameters, frame) {
    const { voice, reporter } = this;
    const cues = parameters.cue, first = Math.min(frame, cues.length - 1), end = Math.min(first + BLOCK, cues.length);
    const startedAt = reporter && Date.now();
    let done = 0;
    this.steer(parameters, frame + BLOCK - 1);
    for (let at = first; at < end; at++) {
      if (cues[at] === this.cue) continue;
      this.cue = cues[at];
      voice.render(done, (done = at - first));
      voice.trigger(cueStrength(this.cue));
    }
    this.block = voice.render(done);
    this.played = 0;
    reporter?.time(Date.now() - startedAt);
    reporter?.add(this.block, voice, this.temperature);
  }

  process(inputs, outputs, parameters) {
    if (!this.voice) return false;
    const sides = outputs[0];
    for (let i = 0; i < sides[0].length; i++, this.played++) {
      if (this.played === BLOCK || !this.block.length) this.render(parameters, i);
      for (let side = 0; side < sides.length; side++) sides[side][i] = this.block[this.played * sides.length + side];
    }
    return true;
  }
}

for (const slots of SLOT_COUNTS) {
  const names = ["cue", "restart", ...SEED_NAMES, ...Array.from({ length: slots }, (_, index) => slotNames(index)).flat()];
  registerProcessor(`mtcrnn ${slots}`, class extends VoiceProcessor {
    static parameterDescriptors = names.map((name) => ({ name }));
  });
}
