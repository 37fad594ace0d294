// What falls short, in words, and what would relieve it.

import { during, number } from "../kit/format.js";
import { groups, most } from "../kit/series.js";

// A # stands for the line, unit or bus.
const KINDS = {
  balance: ["Load is not met", "Start or import more generation, or shed load."],
  surplus: ["Generation exceeds the load", "Stop a unit, curtail wind or export."],
  reserve_up: ["Upward reserve is short", "Start another unit, or buy reserve."],
  reserve_down: ["Downward reserve is short", "Stop a unit, or buy reserve."],
  regulation: ["The wind cannot be followed", "Put more units on AGC, or curtail wind."],
  line: ["# is overloaded", "Switch the grid, or cut the load or wind behind the line."],
  line_after_outage: ["# is overloaded after an outage", "Prepare to relieve that line."],
  ramp_up: ["# must rise faster than it can", "Call the plant, and cover the gap."],
  ramp_down: ["# must fall faster than it can", "Call the plant and the gas operator."],
  unit_min: ["# is held below its minimum", "Call the gas operator: the unit may have to stop."],
  unit_max: ["# is held above its maximum", "Call the gas operator, and compare the unit's range."],
  final_energy: ["# ends with too little energy", "Lower its target, or free power to charge it."],
  frequency: ["The loss of # cannot be answered", "Start another unit with inertia or response."],
};
const CUT_OFF = ["The load at # is cut off", "Restore a line to it."];

function cause({ farm, path }) {
  if (farm === null) return "";
  return path === null ? ` because of ${farm}` : ` because of ${farm} on sample path ${path}`;
}

/** One for each constraint and element, the largest first. */
export function shortfalls(dispatch, time) {
  const describe = (items) => {
    const [{ constraint, element }] = items;
    const [words, todo] =
      constraint === "balance" && element !== null ? CUT_OFF : KINDS[constraint];
    const mw = most(items.map((item) => item.mw));
    const what = words.replace("#", () => element) + cause(items.find((item) => item.mw === mw));
    const when = during(
      items.map((item) => item.step),
      time,
    );
    return { what, when, todo, mw, amount: `${number(mw, mw < 1 ? 3 : 1)} MW` };
  };
  return groups(dispatch.shortfalls, "constraint", "element")
    .map(describe)
    .sort((a, b) => b.mw - a.mw);
}
