// The map's symbols and their legend. Each is drawn about the origin, with a radius near 1.

import { html, svg } from "../kit/dom.js";

const SHAPES = {
  speck: "M0-.7A.7.7 0 1 0 .001-.7z",
  dot: "M0-1A1 1 0 1 0 .001-1z",
  square: "M-.95-.95h1.9v1.9h-1.9z",
  diamond: "M0-1.5L1.5 0 0 1.5-1.5 0z",
  cross: "M0-.65L.85-1.5 1.5-.85.65 0 1.5.85.85 1.5 0 .65-.85 1.5-1.5.85-.65 0-1.5-.85-.85-1.5z",
  well: "M-2.1 0L-1.05-1.82h2.1L2.1 0 1.05 1.82h-2.1z",
  unit: "M0-1.95A1.95 1.95 0 1 0 .001-1.95z",
  compressor: "M-1-1.2L1.3 0-1 1.2z",
  lost: "M0-1.7A1.7 1.7 0 1 0 .001-1.7zM-1.1-.3v.6h2.2v-.6z",
  arrow: "M-.8-.9L.9 0-.8.9-.3 0z",
  leak: "M0-1.7L.42-.73 1.47-.85.85 0 1.47.85.42.73 0 1.7-.42.73-1.47.85-.85 0-1.47-.85-.42-.73z",
};

export function symbol(shape, look, [x, y], radius, degrees = 0) {
  const transform = `translate(${x} ${y}) rotate(${degrees}) scale(${radius})`;
  return svg("path", { class: `symbol ${shape} ${look}`, d: SHAPES[shape], transform });
}

export function mapLegend(grades, { compressors = [] }) {
  const entry = (shape, look, words, radius = 1) => {
    const box = { viewBox: "-1.7 -1.7 3.4 3.4", "aria-hidden": "true" };
    return html("li", {}, svg("svg", box, symbol(shape, look, [0, 0], radius)), words);
  };
  return html(
    "ul",
    { class: "legend" },
    html("li", {}, "Room to limit, MPa:"),
    grades.map(({ shape, look, words }) => entry(shape, look, words)),
    html("li", { class: "gap" }),
    entry("arrow", "ink", "flow"),
    entry("well", "", "well", 0.7),
    entry("unit", "", "unit", 0.7),
    compressors.length > 0 && entry("compressor", "ink", "compressor"),
  );
}
