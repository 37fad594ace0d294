// A region's limits and shedding, in plain sentences.

import { during, number } from "../kit/format.js";
import { groups, most } from "../kit/series.js";

const LIMITS = {
  min_pressure_mpa: { verb: "falls", name: "minimum pressure", unit: "MPa", outputs: "high" },
  max_pressure_mpa: { verb: "rises", name: "maximum pressure", unit: "MPa", outputs: "low" },
  min_flow_kg_s: { verb: "falls", name: "minimum flow", unit: "kg/s", outputs: "low" },
  max_flow_kg_s: { verb: "rises", name: "maximum flow", unit: "kg/s", outputs: "high" },
};

export const condition = (leak) => (leak === null ? "With no leak" : `If ${leak} leaks`);

/** Each finding is {leak, outputs, tone, text}: `outputs` is the corner of the box that shows it. */
export const findings = ({ region, time, hasBox }) => [
  ...shedding(region, time),
  ...region.violations.map((violation) => broken(violation, time)),
  ...groups(hasBox ? region.binding : [], "leak", "element", "limit").map((l) => binding(l, time)),
];

export function shedWords({ load, kg_s }, time) {
  const steps = kg_s.flatMap((shed, index) => (shed > 0 ? [index + 1] : []));
  return `up to ${number(most(kg_s), 2)} kg/s of ${load}, ${during(steps, time)}`;
}

/** What must be shed even with no leak comes first, then the largest. */
const byUrgency = (a, b) => (b.leak === null) - (a.leak === null) || most(b.kg_s) - most(a.kg_s);

const shedding = (region, time) =>
  region.shedding.toSorted(byUrgency).map((item) => {
    const text = `${condition(item.leak)}, shed ${shedWords(item, time)}.`;
    return { leak: item.leak, outputs: "high", tone: "bad", text };
  });

function broken({ leak, element, limit, step, value, bound }, time) {
  const { verb, name, unit, outputs } = LIMITS[limit];
  const text =
    `${condition(leak)}, ${element} ${verb} to ${number(value, 3)} ${unit} against a ${name}` +
    ` of ${number(bound, 3)}, ${during([step], time)}.`;
  return { leak, outputs, tone: "bad", text };
}

function binding(limits, time) {
  const [{ leak, element, limit }] = limits;
  const { name, outputs } = LIMITS[limit];
  const when = during(
    limits.map((item) => item.step),
    time,
  );
  const text = `${condition(leak)}, the ${name} at ${element} binds, ${when}.`;
  return { leak, outputs, tone: "warn", text };
}
