// A chart's two axes: the time of day along, and round values up.

import { svg } from "./dom.js";
import { clock, number } from "./format.js";
import { range, roundUp } from "./series.js";

const TICK_MINUTES = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440];

/** The scales `x` (of minutes) and `y`, and the marks that show them. */
export function axes({ width, height, rem }, { start, minutes, low, high, rightRem }) {
  const [top, bottom] = [0.6 * rem, height - 1.45 * rem];
  if (high - low < 1e-6) [low, high] = [low - (low ? 0.5 : 0), high + 0.5];
  const gap = roundUp((high - low) / Math.max(2, (bottom - top) / (1.9 * rem)));
  const pad = 0.05 * (high - low);
  [low, high] = [low === 0 ? 0 : low - pad, high + pad];
  const first = Math.ceil(low / gap);
  const values = range(Math.floor(high / gap) - first + 1).map((index) => (first + index) * gap);
  const labels = values.map((value) => number(value, Math.max(0, -Math.floor(Math.log10(gap)))));

  const left = (0.6 + 0.48 * Math.max(2, ...labels.map((label) => label.length))) * rem;
  const right = width - rightRem * rem;
  const x = (minute) => left + ((right - left) * minute) / minutes;
  const y = (value) => bottom - ((bottom - top) * (value - low)) / (high - low);

  const roomRem = 0.5 * clock(start).length + 1.4;
  const every = TICK_MINUTES.find((tick) => x(tick) - left >= roomRem * rem) ?? minutes;
  const marks = [
    values.map((value, index) => [
      svg("line", { class: "grid", x1: left, x2: right, y1: y(value), y2: y(value) }),
      svg("text", { class: "tick end", x: left - 0.4 * rem, y: y(value) }, labels[index]),
    ]),
    range(Math.floor(minutes / every + 1e-9) + 1).map((index) => {
      const place = { x: x(index * every), y: bottom + 0.9 * rem };
      return svg("text", { class: "tick middle", ...place }, clock(start, index * every));
    }),
  ];
  return { x, y, left, right, top, bottom, marks };
}
