// A chart over one window, made of layers. Each has a `look` (its classes) and one of:
//   low and high: a band      values: a line, broken at each null      level: a rule
// A layer's `name` puts it in the readout, and its `label` is written at its end.

import { axes } from "./axes.js";
import { drawing, svg } from "./dom.js";
import { clock, number, shorten } from "./format.js";
import { addReadout } from "./readout.js";
import { least, most, range } from "./series.js";

/**
 * `time` is {start, steps, stepMinutes}, and values hold for a step each; or it is
 * {start, minutes}, and values are at those instants. The axis reaches every value in `span`.
 */
export function chart({ title, time, layers, unit, digits = 0, span = [], remark }) {
  const stepped = !time.minutes;
  const edges = time.minutes ?? range(time.steps + 1).map((step) => step * time.stepMinutes);
  const spans = stepped
    ? range(time.steps).map((step) => edges.slice(step, step + 2))
    : edges.map((minute) => [minute]);
  const values = layers
    .flatMap(({ low = [], high = [], values = [], level }) => [...low, ...high, ...values, level])
    .concat(span)
    .filter((value) => value != null);
  const labelled = layers.filter((layer) => layer.label);
  const longest = most(labelled.map((layer) => endLabel(layer).length));
  const shape = {
    start: time.start,
    minutes: edges.at(-1),
    rightRem: 0.26 * clock(time.start).length,
  };
  if (labelled.length) shape.rightRem = 1 + 0.55 * longest;

  let frame;
  const attributes = { class: "chart", tabindex: 0, role: "group", "aria-label": title };
  const { element } = drawing(attributes, (size) => {
    frame = axes(size, { ...shape, low: least(values), high: most(values) });
    const paths = layers.map((layer) => path(layer, spans, frame));
    return [frame.marks, paths, endLabels(labelled, frame, size.rem)];
  });

  const amount = (value) => number(value, digits);
  const reading = ({ low, high, values, level, reading }, index) =>
    low && !reading
      ? `${amount(low[index])} to ${amount(high[index])}`
      : amount(level ?? (reading ?? values)[index]);
  addReadout(element, {
    places: () => spans.map((span) => span.map(frame.x)),
    heading: (index) => spans[index].map((minute) => clock(time.start, minute)).join("–"),
    rows: (index) =>
      layers
        .filter((layer) => layer.name)
        .map((layer) => [layer.name, `${reading(layer, index)} ${unit}`])
        .reverse()
        .concat(remark?.(index) ?? []),
  });
  return element;
}

function path({ look, low, high, values, level }, spans, { x, y, left, right }) {
  const points = (series) =>
    series.map((value, index) =>
      value === null ? [] : spans[index].map((minute) => `${x(minute)},${y(value)}`),
    );
  if (low) {
    const outline = [...points(high).flat(), ...points(low).flat().reverse()];
    return svg("path", { class: `band ${look}`, d: `M${outline.join("L")}z` });
  }
  if (!values) return svg("path", { class: `rule ${look}`, d: `M${left},${y(level)}H${right}` });
  const pieces = points(values).map(
    (piece, index) => piece.length && `${values[index - 1] == null ? "M" : "L"}${piece.join("L")}`,
  );
  return svg("path", { class: `line ${look}`, d: pieces.filter(Boolean).join("") });
}

const endLabel = (layer) => shorten(layer.label, 12);

/** Each label is as near to its layer's end as its neighbours let it be. */
function endLabels(all, { y, right, top, bottom }, rem) {
  // A thin band goes without: its label would push the others beside the wrong bands.
  const layers = all.filter(
    ({ low, high }) => !low || Math.abs(y(low.at(-1)) - y(high.at(-1))) > 0.85 * rem,
  );
  const end = ({ low, high, values, level }) =>
    level ?? values?.at(-1) ?? (low.at(-1) + high.at(-1)) / 2;
  const labels = layers.map((layer) => ({ layer, y: y(end(layer)) })).sort((a, b) => a.y - b.y);
  const pitch = Math.min(0.95 * rem, (bottom - top) / labels.length);
  labels.reduce((above, label) => (label.y = Math.max(label.y, above + pitch)), top - pitch);
  labels.reduceRight(
    (below, label) => (label.y = Math.min(label.y, below - pitch)),
    bottom + pitch,
  );
  return labels.map(({ layer, y }) =>
    svg("text", { class: `name ${layer.look}`, x: right + 0.4 * rem, y }, endLabel(layer)),
  );
}
