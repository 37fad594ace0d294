// A chart's values at one time, under the pointer or moved by the arrow keys.

import { html, swap } from "./dom.js";
import { least, sum } from "./series.js";

/** `places` gives each time's pixels: one for an instant, two for a step. */
export function addReadout(chart, { places, heading, rows }) {
  const cursor = html("div", { class: "cursor", hidden: true });
  const readout = html("div", { class: "readout", role: "status", hidden: true });
  chart.append(cursor, readout);
  let at = 0;

  function show(index) {
    const all = places();
    at = Math.max(0, Math.min(index, all.length - 1));
    const [from, to = from] = all[at];
    const row = ([name, value]) => html("p", {}, html("span", {}, name), html("b", {}, value));
    swap(readout, html("h3", {}, heading(at)), rows(at).map(row));
    cursor.hidden = readout.hidden = false;
    Object.assign(cursor.style, { left: `${from}px`, width: `${to - from}px` });
    // Fixed, not absolute, so that a card that scrolls does not clip it.
    const box = chart.getBoundingClientRect();
    const { offsetWidth: width, offsetHeight: height } = readout;
    const fits = box.left + to + width + 32 < innerWidth;
    const left = fits ? box.left + to + 8 : box.left + from - width - 8;
    const top = Math.min(box.top, innerHeight - height - 8);
    Object.assign(readout.style, { left: `${Math.max(left, 0)}px`, top: `${Math.max(top, 0)}px` });
  }

  const hide = () => (cursor.hidden = readout.hidden = true);
  chart.addEventListener("pointermove", ({ clientX }) => {
    const x = clientX - chart.getBoundingClientRect().left;
    const distances = places().map((place) => Math.abs(sum(place) / place.length - x));
    show(distances.indexOf(least(distances)));
  });
  chart.addEventListener("keydown", (event) => {
    const index = { ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: Infinity }[event.key];
    if (event.key === "Escape") hide();
    if (index === undefined) return;
    event.preventDefault();
    show(index);
  });
  chart.addEventListener("focus", () => requestAnimationFrame(() => show(at)));
  chart.addEventListener("pointerleave", hide);
  chart.addEventListener("blur", hide);
}
