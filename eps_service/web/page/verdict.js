// How a window stands, and what to do about it.

import { clock, count, dollars, number, sentence, withClocks } from "../kit/format.js";
import { banner } from "../kit/parts.js";
import { across, most, sum } from "../kit/series.js";
import { deliveredMw } from "./fans.js";
import { shortfalls } from "./shortfalls.js";

export function standing({ state, status, stale, outdated }) {
  if (state === "waiting") return { tone: "idle", word: "Waiting", pending: true };
  if (state === "solving") return { tone: "busy", word: "Solving", pending: true };
  if (state === "failed") return { tone: "bad", word: "Failed" };
  if (outdated) return { tone: "bad", word: "Outdated" };
  if (status === "short") return { tone: "bad", word: stale ? "Short, stale" : "Short" };
  return stale ? { tone: "warn", word: "Stale" } : { tone: "ok", word: "Optimal" };
}

const PENDING = {
  waiting: {
    tone: "idle",
    title: "Waiting for the gas operator's bounds",
    text: "The forecast is stored. The dispatch starts when they arrive.",
  },
  solving: { tone: "busy", title: "Solving", text: "The dispatch will appear here." },
};

/** Banners, the gravest first. A stale or outdated dispatch is never called good. */
export function verdicts(win, time) {
  const { state, dispatch } = win;
  if (state === "failed") return banner(failure(win));
  const stale = win.stale && staleness(win);
  if (!dispatch) return [stale, PENDING[state]].filter(Boolean).map(banner);
  const isShort = dispatch.status === "short";
  const all = [win.outdated && outdated(win), isShort && short(dispatch, time), stale].filter(
    Boolean,
  );
  if (!all.length) all.push(optimal(win));
  all[0].figures = figures(dispatch);
  return all.map(banner);
}

const failure = ({ error, bounds }) => ({
  tone: "bad",
  title: "Failed: this window has no dispatch",
  text: sentence(error),
  todo: bounds
    ? "Dispatch by hand within the gas bounds. Correct the cause, then press “Redispatch”."
    : "Do not raise any gas unit until the gas operator gives new bounds.",
});

const outdated = ({ alarm }) => ({
  tone: "bad",
  title: "Outdated: this dispatch counts on equipment that is out",
  text: sentence(withClocks(alarm)),
  todo: "Press “Redispatch”, unless a later dispatch has already taken over.",
});

const staleness = ({ alarm }) => ({
  tone: "warn",
  title: "Stale: this window rests on older gas bounds",
  text: sentence(withClocks(alarm)),
  todo: "Follow this dispatch for now. It is made again as soon as the bounds arrive.",
});

function short(dispatch, time) {
  const [{ what, amount, when, todo }] = shortfalls(dispatch, time);
  return {
    tone: "bad",
    title: "Short: no dispatch meets every constraint",
    text: `${what}, by up to ${amount}, ${when}.`,
    todo: `${todo} Keep the gas units within their bounds.`,
  };
}

function optimal({ window_start: start, bounds_from: from, dispatch }) {
  const within = from === start ? "" : `A redispatch within the bounds of ${clock(from)} UTC. `;
  const held = new Set(dispatch.binding_bounds.map((bound) => bound.unit)).size;
  return {
    tone: "ok",
    title: "Optimal: every constraint is met",
    text:
      within + (held ? `The gas bounds hold back ${count(held, "unit")}.` : "No gas bound binds."),
  };
}

function figures({ cost, units, wind }) {
  const outputs = [...units.map((unit) => unit.base_mw), ...(wind ? [deliveredMw(wind)] : [])];
  const totalMw = across(outputs, sum);
  const gasMw = sum(units.filter((unit) => unit.gas_fired).map((unit) => sum(unit.base_mw)));
  return [
    ["Cost", dollars(cost)],
    ["Peak", `${number(most(totalMw))} MW`],
    ["From gas", `${number((100 * gasMw) / (sum(totalMw) || 1))}%`],
  ];
}
