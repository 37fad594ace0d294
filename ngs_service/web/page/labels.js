// Placing the map's labels where they cover nothing. One that finds no room waits for a zoom.

import { svg } from "../kit/dom.js";

const SIDES = [
  [0, -1],
  [0, 1],
  [1, 0],
  [-1, 0],
  [0.8, -0.8],
  [0.8, 0.8],
  [-0.8, -0.8],
  [-0.8, 0.8],
];
// What it costs to cover one cell of each, and the most that an urgent label may pay.
const [LINE, SPOT, LABEL] = [1, 4, 255];
const URGENT = 250;

export class Labels {
  constructor({ width, height, rem }) {
    this.rem = rem;
    this.cell = rem / 4;
    this.columns = Math.ceil(width / this.cell);
    this.rows = Math.ceil(height / this.cell);
    this.taken = new Uint8Array(this.columns * this.rows);
  }

  avoidLine([x1, y1], [x2, y2]) {
    const pieces = Math.min(Math.ceil(Math.hypot(x2 - x1, y2 - y1) / this.cell), 1000) || 1;
    for (let piece = 0; piece <= pieces; piece++) {
      const share = piece / pieces;
      this.#take(this.#cells(x1 + share * (x2 - x1), y1 + share * (y2 - y1), 0, 0), LINE);
    }
  }

  avoidSpot([x, y], radius) {
    this.#take(this.#cells(x, y, radius, radius), SPOT);
  }

  /** Lines are [text, classes]. An `urgent` label may lie over the network, but on no other. */
  place([x, y], radius, lines, urgent = false) {
    const halfWidth = Math.max(...lines.map(([text]) => text.length)) * 0.26 * this.rem;
    const halfHeight = lines.length * 0.46 * this.rem;
    const gap = radius + this.cell * 1.3;
    const spots = SIDES.map(([dx, dy]) => {
      const centre = [x + dx * (gap + halfWidth), y + dy * (gap + halfHeight)];
      const cells = this.#cells(...centre, halfWidth, halfHeight);
      const cost = cells.reduce((total, cell) => total + (this.taken[cell] ?? Infinity), 0);
      return { centre, cells, cost };
    });
    const [best] = spots.filter((spot) => spot.cost < Infinity).sort((a, b) => a.cost - b.cost);
    if (!best || best.cost > (urgent ? URGENT : 0)) return null;
    this.#take(best.cells, LABEL);
    return lines.map(([text, look], row) => {
      const y = best.centre[1] + (row - (lines.length - 1) / 2) * 0.95 * this.rem;
      return svg("text", { class: `middle ${look}`, x: best.centre[0], y }, text);
    });
  }

  /** A label on a line, where it covers nothing else. */
  placeOnLine([x, y], text) {
    const cells = this.#cells(x, y, text.length * 0.25 * this.rem, 0.35 * this.rem);
    if (!cells.every((cell) => this.taken[cell] <= LINE)) return null;
    this.#take(cells, LABEL);
    return svg("text", { class: "middle tick on-line", x, y }, text);
  }

  /** The cells under a box. One that is off the map is -1. */
  #cells(x, y, halfWidth, halfHeight) {
    const cell = (pixels) => Math.floor(pixels / this.cell);
    const cells = [];
    for (let row = cell(y - halfHeight); row <= cell(y + halfHeight); row++) {
      for (let column = cell(x - halfWidth); column <= cell(x + halfWidth); column++) {
        const inside = row >= 0 && row < this.rows && column >= 0 && column < this.columns;
        cells.push(inside ? row * this.columns + column : -1);
      }
    }
    return cells;
  }

  #take(cells, weight) {
    for (const cell of cells) if (cell >= 0) this.taken[cell] = Math.max(this.taken[cell], weight);
  }
}
