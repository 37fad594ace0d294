// Every unit's base point, stacked over the window.

import { chart } from "../kit/chart.js";
import { card, legend } from "../kit/parts.js";
import { across, sum } from "../kit/series.js";

const TITLE = "Dispatch by unit, MW";
const MOST_OF_A_KIND = 8;

export function generationCard({ dispatch: { units, wind }, time }) {
  const parts = [
    ...ofKind(
      units.filter((unit) => !unit.gas_fired),
      "grey",
    ),
    ...ofKind(
      units.filter((unit) => unit.gas_fired),
      "blue",
    ),
    ...(wind ? [{ name: "Wind", mw: wind.forecast_mw, look: "green" }] : []),
  ];
  const key = legend(
    ["solid blue", "Gas-fired"],
    ["solid grey", "Other"],
    wind && ["solid green", "Wind forecast"],
  );
  const layers = stack(parts, time.steps);
  return card(
    "generation",
    TITLE,
    key,
    chart({ title: TITLE, time, layers, unit: "MW", span: [0] }),
  );
}

/** The largest units one by one, in alternate shades, and the rest as one. */
function ofKind(units, colour) {
  const parts = units.map((unit) => ({ name: unit.id, mw: unit.base_mw }));
  if (parts.length > MOST_OF_A_KIND) {
    parts.sort((a, b) => sum(b.mw) - sum(a.mw));
    const rest = parts.splice(MOST_OF_A_KIND - 1);
    parts.push({
      name: `${rest.length} more`,
      mw: across(
        rest.map((part) => part.mw),
        sum,
      ),
    });
  }
  return parts.map((part, index) => ({ ...part, look: index % 2 ? `${colour} faint` : colour }));
}

/** A unit that draws power is stacked below zero. */
function stack(parts, steps) {
  const [aboveMw, belowMw] = [Array(steps).fill(0), Array(steps).fill(0)];
  return parts.map(({ name, mw, look }) => {
    const pile = (step) => (mw[step] < 0 ? belowMw : aboveMw);
    const low = mw.map((_, step) => pile(step)[step]);
    const high = mw.map((value, step) => (pile(step)[step] += value));
    return { low, high, reading: mw, look: `solid ${look}`, name, label: name };
  });
}
