// How a window stands, and what to do about it.

import { count, few, number, sentence } from "../kit/format.js";
import { banner, button } from "../kit/parts.js";
import { groups, sum } from "../kit/series.js";
import { NO_EVENT, findings, isSame } from "./words.js";

export function standing({ state, status, outdated }) {
  if (state === "assessing") return { tone: "busy", word: "Assessing", pending: true };
  if (outdated) return { tone: "bad", word: "Outdated" };
  if (status === "unsafe") return { tone: "bad", word: "Unsafe" };
  if (state === "failed") return { tone: "bad", word: status ? "Not sent" : "Failed" };
  if (status === "uncertified") return { tone: "warn", word: "Uncertified" };
  if (state === "delivering") return { tone: "busy", word: "Sending" };
  return { tone: "ok", word: "Certified" };
}

/** Banners, the gravest first. */
export function verdicts(win, assessed) {
  if (!assessed) return banner(win.state === "failed" ? failure(win) : ASSESSING);
  const safety = ofRegion(assessed);
  // Bounds that a declaration has made untrue are never called certified.
  const untrue = win.alarm && outdated(win);
  const verdict = [untrue, !(untrue && safety.tone === "ok") && safety].filter(Boolean);
  verdict[0].figures = figures(win, assessed);
  const all = [ofDelivery(win), ...verdict, ofDepartures(assessed)].filter(Boolean);
  return all.sort((a, b) => (b.tone === "bad") - (a.tone === "bad")).map(banner);
}

const ASSESSING = {
  tone: "busy",
  title: "Assessing",
  text: "Each leak and outage is being simulated. The result will appear here.",
};

const failure = ({ error }) => ({
  tone: "bad",
  title: "Failed: no bounds were found or sent",
  text: sentence(error),
  todo: "Tell the power operator, who is still on older bounds. Correct the cause, then run a later window.",
});

const outdated = ({ alarm }) => ({
  tone: "bad",
  title: "Outdated: these bounds are no longer shown to be safe",
  text: sentence(alarm),
  todo: "Follow the plan for that event, if there is one. Run a window from now, unless a later one has taken over.",
});

function ofRegion(assessed) {
  const { region, hasBox } = assessed;
  const text = findings(assessed)[0]?.text;
  if (!hasBox) {
    return {
      tone: "bad",
      title: "Unsafe: no safe bounds were found, and nothing was sent",
      text,
      todo: "Call the power operator, who is still on older bounds. Correct the cause, then run a later window.",
    };
  }
  if (region.status === "unsafe") {
    // An earlier release listed no violations beside its shedding.
    const limits = groups(region.violations, "element", "limit").length;
    const title = limits
      ? `Unsafe: these bounds keep all but ${count(limits, "limit")}`
      : "Unsafe: these bounds hold only if load is shed";
    return { tone: "bad", title, text, todo: remedy(region) };
  }
  if (region.status === "uncertified") {
    return {
      tone: "warn",
      title: "Uncertified: these bounds are not shown to be safe",
      text: text ?? region.covers[0],
      todo: "Do not rely on them. Start the service with --method certified, then run a later window.",
    };
  }
  const toCovers = () => document.querySelector("#covers .scroller").focus();
  return {
    tone: "ok",
    title: "Certified for the events covered, if their plans are followed",
    text: [
      `${covered(assessed)} ${text ?? "No limit binds, only the units' own ranges."} `,
      button("What is left out", toCovers, { id: "left-out", class: "link" }),
    ],
  };
}

/** The first sentence of each thing that the region says it covers. */
function covered({ region: { covers } }) {
  if (!covers.length) return "Covered: one hole, at the midpoint of a pipe.";
  const events = covers.flatMap((text) => /^Covered: (.*?)\.( |$)/.exec(text)?.[1] ?? []);
  return events.length ? `Covered: ${events.join("; ")}.` : "No new leak or outage is covered.";
}

function remedy({ violations, shedding }) {
  const withNoEvent = (item) => isSame(item, NO_EVENT);
  if (shedding.some(withNoEvent))
    return "Shed load as the plan for no event says, and warn those customers.";
  if (violations.some(withNoEvent))
    return "Relieve that limit now: it breaks with no new event, and the bounds cannot keep it.";
  return shedding.length
    ? "Warn the customers that the plans would shed, and be ready to act in the time that each event leaves."
    : "Be ready to relieve the limits under “What breaks”, in the time that each event leaves.";
}

function ofDelivery({ state, message, delivery, error }) {
  if (message && state === "failed") {
    return {
      tone: "bad",
      title: "Not sent: the power operator has not confirmed these bounds",
      text: sentence(error),
      todo: "Pass them on by phone. Correct the cause, then run a later window.",
    };
  }
  if (state !== "delivering" || !delivery.last_error) return null;
  return {
    tone: "warn",
    title: "Not delivered yet",
    text: sentence(delivery.last_error),
    todo: "The service keeps trying. If this lasts, pass the bounds on by phone.",
  };
}

function ofDepartures({ region: { departures } }) {
  if (!departures.length) return null;
  return {
    tone: "warn",
    title: `${count(departures.length, "unit")} cannot safely stay at the present output`,
    todo: `Check that the power operator moves ${few(departures.map((item) => item.unit))} into the bounds.`,
  };
}

function figures({ state }, { gasCase, region, hasBox }) {
  if (!hasBox) return [];
  const lowestMpa = region.lowest_pressure_mpa;
  return [
    ["Range offered", `${number(100 * offeredShare(gasCase, region))}%`],
    lowestMpa !== null && ["Lowest pressure", `${number(lowestMpa, 3)} MPa`],
    ["Message", { delivered: "Delivered", delivering: "Sending", failed: "Not sent" }[state]],
  ].filter(Boolean);
}

/** Of all the running units' MW. The region's own mean is geometric, so one pinned unit makes it 0. */
function offeredShare({ gas_units: burners = [], power_to_gas: plants = [] }, { units }) {
  const rangeMw = new Map([...burners, ...plants].map((u) => [u.id, u.max_mw - (u.min_mw ?? 0)]));
  const running = units.filter((band) => [...band.min_mw, ...band.max_mw].some(Boolean));
  const wholeMw = sum(running.map((band) => rangeMw.get(band.id) * band.max_mw.length));
  return wholeMw && sum(running.map((band) => sum(band.max_mw) - sum(band.min_mw))) / wholeMw;
}
