// Pictures that scroll to the left, a column at a time. Values run from 0 to 1, lowest row first.

import { clamp } from "./dom.js";

const COLUMNS = 900;
const pixel = (red, green, blue) => (255 << 24) | (blue << 16) | (green << 8) | red;

/** 256 pixels that pass evenly through some colours. */
export function palette(...colours) {
  return Uint32Array.from({ length: 256 }, (_, index) => {
    const place = (index / 256) * (colours.length - 1);
    const [from, to] = colours.slice(Math.floor(place));
    return pixel(...from.map((part, i) => part + (place % 1) * (to[i] - part)));
  });
}

export class Strip {
  columns = [];

  constructor(canvas, rows, colours) {
    Object.assign(canvas, { width: COLUMNS, height: rows });
    Object.assign(this, { rows, colours, context: canvas.getContext("2d") });
  }

  add(column) {
    if (this.columns.push(column) > COLUMNS) this.columns.shift(); // a hidden tab is not drawn
  }

  draw() {
    const { context, rows, colours } = this;
    const count = this.columns.length;
    if (!count) return;
    const image = new ImageData(count, rows);
    const pixels = new Uint32Array(image.data.buffer);
    this.columns.splice(0).forEach((column, x) => {
      for (let row = 0; row < rows; row++) {
        pixels[(rows - 1 - row) * count + x] = colours[Math.round(255 * clamp(column[row]))];
      }
    });
    context.drawImage(context.canvas, -count, 0);
    context.putImageData(image, COLUMNS - count, 0);
  }
}

/** A line with a glow beneath it. */
export class Trace extends Strip {
  add([value]) {
    const now = (0.12 + 0.6 * clamp(value, -0.18, 1.43)) * this.rows;
    const [low, high] = [Math.min(now, this.before ?? now), Math.max(now, this.before ?? now)];
    const column = new Float32Array(this.rows);
    for (let row = 0; row < this.rows; row++) {
      const line = 1.3 - Math.max(low - row, row - high, 0);
      column[row] = Math.max(line, row < now ? 0.08 + (0.3 * row) / this.rows : 0);
    }
    super.add(column);
    this.before = now;
  }
}
