// The scrolling spectrogram, and under it a lane for each feature that the upper tiers make.

import { brief, copyOf, find, hertz, make, setText } from "./dom.js";
import { heightOf, Spectrum } from "./spectrum.js";
import { palette, Strip, Trace } from "./strip.js";

const COLUMN_SECONDS = 0.008;
const SPECTRUM_ROWS = 256;
const TRACE_ROWS = 96;
const [QUIET_DB, LOUD_DB] = [-92, -20];
const TICKS_HZ = [200, 500, 1000, 2000, 4000, 6000, 10000, 16000];
const WELL = [8, 8, 15];
const HEAT = palette(WELL, [30, 19, 66], [98, 31, 118], [184, 57, 106], [243, 115, 78], [255, 190, 104], [255, 248, 214]);
const TINTS = [[99, 214, 196], [142, 170, 255], [204, 153, 255], [170, 220, 120]];

const mixDown = (pairs) => new Float32Array(pairs.length / 2).map((_, i) => (pairs[2 * i] + pairs[2 * i + 1]) / 2);

class Lane {
  constructor(feature, index) {
    const tint = TINTS[index % TINTS.length];
    const size = feature.low.length;
    Object.assign(this, { feature, element: copyOf("#lane") });
    const canvas = this.element.querySelector("canvas");
    const [name, origin, reading] = this.element.querySelector(".caption").children;
    canvas.ariaLabel = `${feature.name} over time`;
    name.textContent = size > 1 ? `${feature.name} × ${size}` : feature.name;
    name.style.color = `rgb(${tint})`;
    origin.textContent = `tier ${feature.level}`;
    this.reading = reading;
    const colours = palette(WELL, tint);
    this.strip = size > 1 ? new Strip(canvas, size, colours) : new Trace(canvas, TRACE_ROWS, colours);
  }

  add(values) {
    const { floor, low, high } = this.feature;
    const scaled = floor === null ? values : values.map((value) => Math.log(value + floor));
    this.strip.add(scaled.map((value, i) => (value - low[i]) / (high[i] - low[i] || 1)));
    this.latest = values;
  }

  showReading() {
    if (this.latest?.length !== 1) return;
    const [value] = this.latest;
    const text = Math.abs(value) < 100 ? value.toFixed(Math.abs(value) < 1 ? 3 : 1) : brief(value);
    setText(this.reading, `${text.replace(/^-(?=[0.]+$)/, "")} ${this.feature.units}`);
  }
}

/** The picture and the axis in `element`. */
export class Spectrogram {
  constructor(element, modelRate) {
    this.topHz = modelRate / 2;
    this.picture = new Strip(element.querySelector("canvas"), SPECTRUM_ROWS, HEAT);
    const ticks = TICKS_HZ.filter((hz) => hz < 0.9 * this.topHz).map((hz) => {
      const tick = make("span", { textContent: hertz(hz) });
      tick.style.bottom = `${100 * heightOf(hz, this.topHz)}%`;
      return tick;
    });
    element.querySelector(".axis").replaceChildren(...ticks);
  }

  start(sampleRate) {
    this.spectrum = new Spectrum(sampleRate, this.topHz, SPECTRUM_ROWS);
    this.hop = this.missing = Math.round(COLUMN_SECONDS * sampleRate);
  }

  /** Mono. At each new column, `onColumn` gets the share of `audio` that has been used. */
  add(audio, onColumn) {
    for (let at = 0; at < audio.length; ) {
      const piece = audio.subarray(at, at + this.missing);
      this.spectrum.add(piece);
      at += piece.length;
      this.missing -= piece.length;
      if (this.missing) return;
      this.missing = this.hop;
      this.picture.add(this.spectrum.column().map((db) => (db - QUIET_DB) / (LOUD_DB - QUIET_DB)));
      onColumn?.(at / audio.length);
    }
  }

  draw() {
    this.picture.draw();
  }
}

export class Scope {
  constructor(features, modelRate) {
    this.spectrogram = new Spectrogram(find("#spectrogram"), modelRate);
    this.lanes = features.map((feature, index) => new Lane(feature, index));
    find("#lanes").replaceChildren(...this.lanes.map((lane) => lane.element));
  }

  start({ sampleRate, channels }) {
    this.channels = channels;
    this.spectrogram.start(sampleRate);
  }

  add({ audio, features }) {
    this.spectrogram.add(this.channels === 2 ? mixDown(audio) : audio, (share) => {
      for (const lane of this.lanes) {
        const frames = features[lane.feature.name];
        lane.add(frames[Math.ceil(share * frames.length) - 1]);
      }
    });
  }

  draw() {
    this.spectrogram.draw();
    for (const lane of this.lanes) lane.strip.draw();
    if (performance.now() - this.readAt < 250) return; // any faster and they cannot be read
    this.readAt = performance.now();
    for (const lane of this.lanes) lane.showReading();
  }
}
