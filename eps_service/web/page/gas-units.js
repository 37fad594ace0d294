// Each gas unit's base point and regulation range, inside its bounds.

import { chart } from "../kit/chart.js";
import { html } from "../kit/dom.js";
import { dollars, number } from "../kit/format.js";
import { badge, card, gallery, legend, placeholder, tile } from "../kit/parts.js";
import { least, most, sum } from "../kit/series.js";

const TITLE = "Gas units, MW";
const FIT = 4;

export function gasUnitsCard({ dispatch, bounds, time }) {
  const bands = new Map(bounds.units.map((band) => [band.id, band]));
  const units = dispatch.units
    .filter((unit) => unit.gas_fired)
    .map((unit) => {
      const binding = dispatch.binding_bounds.filter((bound) => bound.unit === unit.id);
      const cost = sum(binding.map((bound) => bound.cost_per_mw));
      return { unit, band: bands.get(unit.id), binding, cost };
    });
  if (!units.length) return card("gas-units", TITLE, null, placeholder("This grid has none."));
  // Where some must be scrolled to, those that are held back most come first.
  if (units.length > FIT) units.sort((a, b) => b.cost - a.cost);
  const key = legend(
    ["band grey", "Bounds"],
    ["line blue", "Base"],
    ["band blue", "Regulation"],
    ["line glow orange", "Binds"],
  );
  return card(
    "gas-units",
    TITLE,
    key,
    gallery(TITLE, units, (item) => unitTile(item, time)),
  );
}

function unitTile({ unit, band, binding }, time) {
  const inStep = (index) => binding.filter((bound) => bound.step === index + 1);
  const binds = (limit) =>
    unit.base_mw.map((_, index) => inStep(index).find((b) => b.limit === limit)?.mw ?? null);
  const layers = [
    { look: "grey faint", low: band.min_mw, high: band.max_mw, name: "Gas bounds" },
    { look: "blue", low: unit.lowest_mw, high: unit.highest_mw, name: "Regulation range" },
    { look: "orange glow", values: binds("min_mw") },
    { look: "orange glow", values: binds("max_mw") },
    { look: "blue", values: unit.base_mw, name: "Base point" },
  ];
  const remark = (index) =>
    inStep(index).map((bound) => ["The bound costs", `${dollars(bound.cost_per_mw)} per MW`]);
  const base = [...new Set([number(least(unit.base_mw)), number(most(unit.base_mw))])].join("–");
  const note = [
    html("span", { class: "muted" }, `${base} MW`),
    binding.length > 0 && badge("warn", "held back"),
  ];
  const title = `Output of ${unit.id}`;
  return tile(unit.id, note, chart({ title, time, layers, remark, unit: "MW", span: [0] }));
}
