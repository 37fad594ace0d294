// The flows of one simulation, one pipe, station or well at a time, and the gas in the pipes.

import { chart } from "../kit/chart.js";
import { html, swap } from "../kit/dom.js";

const LINEPACK = "Linepack";

/** `menu` goes in the card's header. `show` draws a simulation, and leads with `focus`, an id. */
export function flowView(gasCase, { start }) {
  const { pipes, compressors = [], wells } = gasCase;
  const edge = (field) => (item) => ({ ...item, field, words: `From ${item.from} to ${item.to}` });
  const items = [
    ...pipes.map(edge("pipe_flow_kg_s")),
    ...compressors.map(edge("compressor_flow_kg_s")),
    ...wells.map(({ id, node }) => ({ id, field: "well_flow_kg_s", words: `Into ${node}` })),
  ];
  const body = html("div", { class: "flow" });
  const options = [LINEPACK, ...items.map(({ id }) => id)].map((id) => html("option", {}, id));
  const menu = html("select", { id: "flow", "aria-label": "Which flow", onchange: draw }, options);
  let simulation = null;

  function draw() {
    if (!simulation) return swap(body);
    const item = items[menu.selectedIndex - 1];
    const values = item
      ? simulation[item.field][item.id]
      : simulation.linepack_kg.map((kg) => kg / 1000);
    const [name, unit] = item ? [item.id, "kg/s"] : [LINEPACK, "t"];
    const words = item ? `${item.words}, in kg/s.` : "All the gas in the pipes, in tonnes.";
    if (!values) return swap(body, html("p", { class: "muted" }, `${name} carries no gas.`));
    const time = { start, minutes: simulation.minutes };
    const layers = [{ values, look: "blue", name }];
    const picture = chart({ title: `Flow: ${name}`, time, layers, unit, digits: 1 });
    swap(body, html("p", { class: "muted" }, words), picture);
  }

  function show(shown, focus) {
    simulation = shown;
    const index = items.findIndex(({ id }) => id === focus);
    if (index >= 0) menu.selectedIndex = index + 1;
    draw();
  }

  return { menu, body, show };
}
