// Keeps the sound as it was received, so with no gaps, and saves it as a 24-bit WAV.

import { clamp, saveFile } from "./dom.js";

const BYTES = 3;
const PIECES_PER_BLOB = 1000;

function wavHeader({ sampleRate, channels }, dataBytes) {
  const view = new DataView(new ArrayBuffer(44));
  for (const [at, text] of [[0, "RIFF"], [8, "WAVEfmt "], [36, "data"]]) {
    new Uint8Array(view.buffer).set(new TextEncoder().encode(text), at);
  }
  view.setUint32(4, 36 + dataBytes + (dataBytes % 2), true);
  view.setUint32(16, 16, true);
  view.setUint16(20, 1, true); // PCM
  view.setUint16(22, channels, true);
  view.setUint32(24, sampleRate, true);
  view.setUint32(28, sampleRate * channels * BYTES, true);
  view.setUint16(32, channels * BYTES, true);
  view.setUint16(34, 8 * BYTES, true);
  view.setUint32(40, dataBytes, true);
  return view;
}

export class Recorder {
  blobs = []; // the browser may keep these on disk
  pieces = [];
  samples = 0; // of all channels

  constructor(name, { sampleRate, channels }) {
    this.name = name.split(/[\\/]/).findLast(Boolean);
    Object.assign(this, { sampleRate, channels });
  }

  suits({ sampleRate, channels }) {
    return sampleRate === this.sampleRate && channels === this.channels;
  }

  get seconds() {
    return this.samples / this.channels / this.sampleRate;
  }

  add(audio) {
    const bytes = new Uint8Array(BYTES * audio.length);
    audio.forEach((sample, i) => {
      const whole = Math.round(clamp(sample, -1, 1) * (2 ** 23 - 1));
      for (let byte = 0; byte < BYTES; byte++) bytes[BYTES * i + byte] = whole >> (8 * byte);
    });
    this.samples += audio.length;
    if (this.pieces.push(bytes) >= PIECES_PER_BLOB) this.blobs.push(new Blob(this.pieces.splice(0)));
  }

  save() {
    if (!this.samples) return;
    const size = BYTES * this.samples;
    const padding = new Uint8Array(size % 2);
    const parts = [wavHeader(this, size), ...this.blobs, ...this.pieces, padding];
    saveFile(new Blob(parts, { type: "audio/wav" }), `${this.name}.wav`);
  }
}
