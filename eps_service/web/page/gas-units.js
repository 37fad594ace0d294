// The units one by one: those that burn gas, and below them any other devices.

import { card, gallery, legend, placeholder } from "../kit/parts.js";
import { sum } from "../kit/series.js";
import { devicesCard } from "./devices.js";
import { bindingOn, unitTile } from "./unit-tile.js";

const TITLE = "Gas units, MW";
const FIT = 4;

export const gasUnitsCard = (shown) => [gasFiredCard(shown), devicesCard(shown)];

function gasFiredCard({ dispatch, bounds, time }) {
  const units = dispatch.units
    .filter((unit) => unit.gas_fired)
    .map((unit) => ({ unit, cost: sum(bindingOn(unit, dispatch).map((b) => b.cost_per_mw)) }));
  if (!units.length) return card("gas-units", TITLE, null, placeholder("This grid has none."));
  // Where some must be scrolled to, those that are held back most come first.
  if (units.length > FIT) units.sort((a, b) => b.cost - a.cost);
  const key = legend(
    ["band grey", "Bounds"],
    ["line blue", "Base"],
    ["band blue", "Regulation"],
    units.some(({ unit }) => unit.response_mw.some(Boolean)) && ["band green", "Response"],
    ["line glow orange", "Binds"],
  );
  return card(
    "gas-units",
    TITLE,
    key,
    gallery(TITLE, units, ({ unit }) => unitTile(unit, { dispatch, bounds, time })),
  );
}
