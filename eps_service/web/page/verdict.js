// How a window stands, and what to do about it.

import { clock, count, dollars, number, sentence } from "../kit/format.js";
import { banner } from "../kit/parts.js";
import { across, most, sum } from "../kit/series.js";
import { shortfalls } from "./shortfalls.js";

export function standing({ state, status, stale }) {
  if (state === "waiting") return { tone: "idle", word: "Waiting", pending: true };
  if (state === "solving") return { tone: "busy", word: "Solving", pending: true };
  if (state === "failed") return { tone: "bad", word: "Failed" };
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

/** Banners, the gravest first. A stale dispatch is never called good. */
export function verdicts(win, time) {
  const { state, dispatch } = win;
  if (state === "failed") return banner(failure(win));
  const stale = win.stale && staleness(win);
  if (!dispatch) return [stale, PENDING[state]].filter(Boolean).map(banner);
  const all =
    dispatch.status === "short" ? [short(dispatch, time), stale] : [stale || optimal(dispatch)];
  all[0].figures = figures(dispatch);
  return all.filter(Boolean).map(banner);
}

const failure = ({ error, bounds }) => ({
  tone: "bad",
  title: "Failed: this window has no dispatch",
  text: sentence(error),
  todo: bounds
    ? "Dispatch by hand within the gas bounds. Correct the cause, then ask for a later window."
    : "Do not raise any gas unit until the gas operator gives new bounds.",
});

const INSTANT = /\d{4}-\d\d-\d\dT[\d:.]+Z/g;

const staleness = ({ alarm }) => ({
  tone: "warn",
  title: "Stale: this window rests on older gas bounds",
  text: sentence(alarm.replace(INSTANT, (instant) => `${clock(instant)} UTC`)),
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

function optimal({ binding_bounds: binding }) {
  const held = new Set(binding.map((bound) => bound.unit)).size;
  return {
    tone: "ok",
    title: "Optimal: every constraint is met",
    text: held ? `The gas bounds hold back ${count(held, "unit")}.` : "No gas bound binds.",
  };
}

function figures({ cost, units, wind }) {
  const outputs = [...units.map((unit) => unit.base_mw), ...(wind ? [wind.forecast_mw] : [])];
  const totalMw = across(outputs, sum);
  const gasMw = sum(units.filter((unit) => unit.gas_fired).map((unit) => sum(unit.base_mw)));
  return [
    ["Cost", dollars(cost)],
    ["Peak", `${number(most(totalMw))} MW`],
    ["From gas", `${number((100 * gasMw) / (sum(totalMw) || 1))}%`],
  ];
}
