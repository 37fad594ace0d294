// A region's events, limits and shedding, in plain sentences. An event is {leak, outage}.

import { during, few, number } from "../kit/format.js";
import { groups, most } from "../kit/series.js";

const LIMITS = {
  min_pressure_mpa: { verb: "falls", name: "minimum pressure", unit: "MPa", outputs: "high" },
  max_pressure_mpa: { verb: "rises", name: "maximum pressure", unit: "MPa", outputs: "low" },
  min_flow_kg_s: { verb: "falls", name: "minimum flow", unit: "kg/s", outputs: "low" },
  max_flow_kg_s: { verb: "rises", name: "maximum flow", unit: "kg/s", outputs: "high" },
};

export const NO_EVENT = { leak: null, outage: null };

export const eventOf = ({ leak, outage }) => ({ leak, outage });

export const isSame = (a, b) => a.leak === b.leak && a.outage === b.outage;

export function condition({ leak, outage }, { gasCase, region }) {
  if (leak !== null) return `If ${leak} leaks`;
  if (outage !== null) return `If ${outage} is lost`;
  const hasOthers = gasCase.leaks.open?.length || region.plans.some((plan) => plan.outage);
  return hasOthers ? "With no new event" : "With no leak";
}

/** A region that does not say what it covers is from a release that knew no other holes. */
export const coversMidpointsOnly = ({ gasCase, region }) =>
  gasCase.leaks.position === "midpoint" ||
  region.method === "paper" ||
  (region.plans.length > 0 && !region.covers.length);

/** Rounded down, so that it never promises time that is not there. */
export const timeLeft = (minutes) => (minutes < 1 ? "under 1 min" : `${Math.floor(minutes)} min`);

/**
 * Each is an event with {outputs, tone, text}: `outputs` is the corner of the box that shows it.
 * A large network breaks thousands of limits, so each event has one line for those, and one for
 * its shedding. `search` keeps what names an id that contains it.
 */
export function findings(assessed, search = "") {
  const { region, time, hasBox } = assessed;
  const matches = ({ leak, outage, element, load }) =>
    [leak, outage, element, load].some((id) => id?.toLowerCase().includes(search.toLowerCase()));
  const byEvent = (items, order) =>
    groups(
      items.filter(matches).sort((a, b) => noEventFirst(a, b) || order(a, b)),
      "leak",
      "outage",
    );
  const finding = ([item], tone, words) => {
    const text = `${condition(item, assessed)}, ${words}.`;
    return { ...eventOf(item), outputs: LIMITS[item.limit]?.outputs ?? "high", tone, text };
  };
  const binding = hasBox ? region.binding.filter(matches) : [];
  return [
    ...byEvent(region.violations, (a, b) => (a.minutes ?? 0) - (b.minutes ?? 0)).map((all) =>
      finding(all, "bad", broken(all[0], time) + also("Limits also break at", all, "element")),
    ),
    ...byEvent(region.shedding, (a, b) => most(b.kg_s) - most(a.kg_s)).map((all) =>
      finding(all, "bad", `shed ${shedWords(all[0], time)}${also("Also shed", all, "load")}`),
    ),
    ...groups(binding, "leak", "outage", "element", "limit").map((all) =>
      finding(all, "warn", binds(all, time)),
    ),
  ];
}

const noEventFirst = (a, b) => isSame(b, NO_EVENT) - isSame(a, NO_EVENT);

function also(words, [, ...rest], field) {
  const ids = [...new Set(rest.map((item) => item[field]))];
  return ids.length ? `. ${words} ${few(ids, 3)}` : "";
}

export const onset = (minutes) => (minutes < 1 ? "within a minute" : `after ${timeLeft(minutes)}`);

export function shedWords({ load, kg_s }, time) {
  const steps = kg_s.flatMap((shed, index) => (shed > 0 ? [index + 1] : []));
  return `up to ${number(most(kg_s), 2)} kg/s of ${load}, ${during(steps, time)}`;
}

function broken({ element, limit, step, value, bound, minutes }, time) {
  const { verb, name, unit } = LIMITS[limit];
  const worst = `${verb} to ${number(value, 3)} ${unit} against ${number(bound, 3)}`;
  if (minutes == null) return `${element} ${worst}, ${during([step], time)}`;
  return `${element} breaks its ${name} ${onset(minutes)}, and ${worst}`;
}

function binds(limits, time) {
  const [{ element, limit }] = limits;
  const steps = limits.map((item) => item.step);
  return `the ${LIMITS[limit].name} at ${element} binds, ${during(steps, time)}`;
}

/** As the notes on a window are worded. */
export const rejections = ({ rejected_readings: rejected }) =>
  rejected.map(({ node, value, expected, cause }) => {
    const model = expected == null ? "" : `, where ${number(expected, 3)} was expected`;
    const read = value === null ? "" : ` of ${number(value, 3)} MPa`;
    return `Not believed: the reading${read} at ${node}${model}. ${cause}`;
  });
