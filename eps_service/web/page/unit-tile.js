// One unit's base point and regulation range, inside its gas bounds if it has any.

import { chart } from "../kit/chart.js";
import { html } from "../kit/dom.js";
import { dollars, number } from "../kit/format.js";
import { badge, tile } from "../kit/parts.js";
import { least, most } from "../kit/series.js";

const LOOKS = { unit: "blue", store: "yellow", power_to_gas: "purple" };

export const bindingOn = (unit, dispatch) =>
  dispatch.binding_bounds.filter((bound) => bound.unit === unit.id);

export function unitTile(unit, { dispatch, bounds, time }) {
  const band = bounds.units.find(({ id }) => id === unit.id);
  const binding = bindingOn(unit, dispatch);
  const inStep = (index) => binding.filter((bound) => bound.step === index + 1);
  const binds = (limit) =>
    unit.base_mw.map((_, index) => inStep(index).find((b) => b.limit === limit)?.mw ?? null);
  const look = LOOKS[unit.kind];
  const layers = [
    band && { look: "grey faint", low: band.min_mw, high: band.max_mw, name: "Gas bounds" },
    unit.response_mw.some(Boolean) && {
      look: "green faint",
      low: unit.highest_mw,
      high: unit.highest_mw.map((mw, index) => mw + unit.response_mw[index]),
      reading: unit.response_mw,
      name: "Response",
    },
    { look, low: unit.lowest_mw, high: unit.highest_mw, name: "Regulation range" },
    { look: "orange glow", values: binds("min_mw") },
    { look: "orange glow", values: binds("max_mw") },
    { look, values: unit.base_mw, name: "Base point" },
  ].filter(Boolean);
  const remark = (index) =>
    inStep(index).map((bound) => ["The bound costs", `${dollars(bound.cost_per_mw)} per MW`]);
  const ends = new Set([number(least(unit.base_mw)), number(most(unit.base_mw))]);
  const note = [
    html("span", { class: "muted" }, `${[...ends].join(unit.kind === "unit" ? "–" : " to ")} MW`),
    binding.length > 0 && badge("warn", "held back"),
  ];
  const title = `Output of ${unit.id}`;
  return tile(unit.id, note, chart({ title, time, layers, remark, unit: "MW", span: [0] }));
}
