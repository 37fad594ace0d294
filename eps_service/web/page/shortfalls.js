// What falls short, in words, and what would relieve it.

import { during, number } from "../kit/format.js";
import { groups, most } from "../kit/series.js";

// A # stands for the line or unit.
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
};

/** One for each constraint and element, the largest first. */
export function shortfalls(dispatch, time) {
  const describe = (items) => {
    const [{ constraint, element }] = items;
    const [words, todo] = KINDS[constraint];
    const mw = most(items.map((item) => item.mw));
    const what = words.replace("#", () => element);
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
