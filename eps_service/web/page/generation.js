// Every unit's base point, stacked over the window.

import { chart } from "../kit/chart.js";
import { card, legend } from "../kit/parts.js";
import { across, sum } from "../kit/series.js";
import { deliveredMw } from "./fans.js";

const TITLE = "Dispatch by unit, MW";
const MOST_OF_A_KIND = 8;
const KINDS = [
  ["Other", "grey", (unit) => unit.kind === "unit" && !unit.gas_fired],
  ["Gas-fired", "blue", (unit) => unit.gas_fired],
  ["Storage", "yellow", (unit) => unit.kind === "store"],
  ["To gas", "purple", (unit) => unit.kind === "power_to_gas"],
];

export function generationCard({ dispatch: { units, wind }, time }) {
  const kinds = KINDS.map(([name, colour, belongs]) => [name, colour, units.filter(belongs)]);
  const [other, gas, ...rest] = kinds.map(([, colour, members]) => ofKind(members, colour));
  const windParts = wind ? [{ name: "Wind", mw: deliveredMw(wind), look: "green" }] : [];
  const parts = [...other, ...gas, ...windParts, ...rest.flat()];
  const key = legend(
    ...kinds.map(([name, colour, members]) => members.length > 0 && [`solid ${colour}`, name]),
    wind && ["solid green", wind.curtailed_mw.some(Boolean) ? "Wind" : "Wind forecast"],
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

/** Power that is taken is stacked below zero, so a store may have a band on either side. */
function stack(parts, steps) {
  const [aboveMw, belowMw] = [Array(steps).fill(0), Array(steps).fill(0)];
  return parts.flatMap(({ name, mw, look }) => {
    const band = (pile, side) => ({
      low: [...pile],
      high: mw.map((value, step) => (pile[step] += side(value, 0))),
      look: `solid ${look}`,
      label: name,
    });
    const given = { ...band(aboveMw, Math.max), name, reading: mw };
    return mw.some((value) => value < 0) ? [given, band(belowMw, Math.min)] : [given];
  });
}
