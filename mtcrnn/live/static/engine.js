// The C engine of mtcrnn.h, as WebAssembly. It runs on any thread.
// engine.wasm includes parts of musl, copyright Rich Felker and others, under the MIT licence.

export const BLOCK = 128; // frames

/** An AudioWorklet has no TextDecoder. */
function utf8(bytes) {
  return decodeURIComponent(Array.from(bytes, (byte) => `%${byte.toString(16).padStart(2, "0")}`).join(""));
}

/** One model, in an instance of its own. */
export class Engine {
  constructor(module, bytes) {
    const c = (this.c = new WebAssembly.Instance(module).exports);
    this.error = this.allocate(4);
    const copy = this.allocate(bytes.byteLength);
    new Uint8Array(c.memory.buffer, copy).set(new Uint8Array(bytes));
    this.model = c.mtcrnn_load(copy, bytes.byteLength, this.error);
    c.free(copy);
    this.check(this.model);
    this.name = this.text(c.mtcrnn_model_name(this.model));
    this.sampleRate = c.mtcrnn_model_rate(this.model);
    this.channels = c.mtcrnn_model_channels(this.model);
    this.hasEvents = c.mtcrnn_model_has_events(this.model) === 1;
    this.controls = Array.from({ length: c.mtcrnn_control_count(this.model) }, (_, i) => this.control(i));
    this.features = Array.from({ length: c.mtcrnn_feature_count(this.model) }, (_, i) => this.feature(i));
  }

  allocate(size) {
    const address = this.c.malloc(size || 1);
    if (!address) throw new Error("there is not enough memory for this model.");
    return address;
  }

  check(result) {
    if (!result) throw new Error(this.text(this.words(this.error, 1)[0]));
    return result;
  }

  words(address, count) {
    return new Uint32Array(this.c.memory.buffer, address, count);
  }

  text(address) {
    const bytes = new Uint8Array(this.c.memory.buffer, address);
    return utf8(bytes.subarray(0, bytes.indexOf(0)));
  }

  /** Reads a struct mtcrnn_control. */
  control(index) {
    const address = this.c.mtcrnn_control_at(this.model, index);
    const [name, units, , , , free, count, classes] = this.words(address, 8);
    const [, , low, high, rest] = new Float32Array(this.c.memory.buffer, address, 5);
    const names = Array.from(this.words(classes, count), (text) => this.text(text));
    return { name: this.text(name), units: this.text(units), low, high, rest, free: free === 1, classes: names };
  }

  /** Reads a struct mtcrnn_feature. */
  feature(index) {
    const [name, units, size] = this.words(this.c.mtcrnn_feature_at(this.model, index), 3);
    return { name: this.text(name), units: this.text(units), size };
  }
}

export class EngineVoice {
  constructor(engine, sampleRate, channels, seed) {
    const { c, model, error } = engine;
    this.c = c;
    this.channels = channels;
    this.size = BLOCK * channels;
    this.voice = engine.check(c.mtcrnn_voice_new(model, sampleRate, channels, BigInt(seed), error));
    this.address = engine.allocate(4 * this.size);
    this.block = new Float32Array(0);
  }

  /** Makes the next frames, as this part of a block, interleaved. The array is used again by the next call. */
  render(from = 0, to = BLOCK) {
    this.c.mtcrnn_render(this.voice, this.address + 4 * from * this.channels, to - from);
    // A view is emptied when memory grows, as it may for another voice.
    if (!this.block.length) this.block = new Float32Array(this.c.memory.buffer, this.address, this.size);
    return this.block;
  }

  set(index, value) {
    this.c.mtcrnn_set_at(this.voice, index, value);
  }

  release(index) {
    this.c.mtcrnn_release_at(this.voice, index);
  }

  trigger(strength) {
    this.c.mtcrnn_trigger(this.voice, strength);
  }

  setTemperature(value) {
    this.c.mtcrnn_set_temperature(this.voice, value);
  }

  setSeed(seed) {
    this.c.mtcrnn_set_seed(this.voice, BigInt(seed));
  }

  value(index) {
    return this.c.mtcrnn_control_value(this.voice, index);
  }

  feature(index, column) {
    return this.c.mtcrnn_feature_value(this.voice, index, column);
  }

  get bytes() {
    return this.c.mtcrnn_voice_memory(this.voice);
  }

  free() {
    this.c.mtcrnn_voice_free(this.voice);
    this.c.free(this.address);
  }
}
