// Numbers and times as words. Times are in UTC, as the windows' names are.

export const MINUTE_MS = 60_000;

const formats = [];

export function number(value, digits = 0) {
  const options = { minimumFractionDigits: digits, maximumFractionDigits: digits };
  formats[digits] ??= new Intl.NumberFormat("en-US", { ...options, signDisplay: "negative" });
  return formats[digits].format(value).replace("-", "−");
}

export const dollars = (value) => `$${number(value, Math.abs(value) < 1000 ? 2 : 0)}`;

export const count = (n, noun) => `${number(n)} ${noun}${n === 1 ? "" : "s"}`;

export function few(names, most = 5) {
  const rest = names.length - most;
  return names.slice(0, most).join(", ") + (rest > 0 ? ` and ${rest} more` : "");
}

/** Ids often differ only at their ends, so the middle goes. */
export const shorten = (text, most) =>
  text.length > most ? `${text.slice(0, most - 6)}…${text.slice(-5)}` : text;

/** "16:15", or "16:15:30" between whole minutes. */
export function clock(start, minutes = 0) {
  const time = new Date(new Date(start).getTime() + Math.round(minutes * MINUTE_MS));
  return time.toISOString().slice(11, time.getUTCSeconds() ? 19 : 16);
}

export const day = (start) => new Date(start).toISOString().slice(0, 10);

/** Steps, counted from 1, as the times that they cover: "16:15–16:25, 16:40–16:45". */
export function during(steps, { start, stepMinutes }) {
  const all = new Set(steps);
  const ordered = [...all].sort((a, b) => a - b);
  const lasts = ordered.filter((step) => !all.has(step + 1));
  const at = (step) => clock(start, step * stepMinutes);
  return ordered
    .filter((step) => !all.has(step - 1))
    .map((first, run) => `${at(first - 1)}–${at(lasts[run])}`)
    .join(", ");
}

const INSTANT = /\d{4}-\d\d-\d\dT[\d:.]+Z/g;

/** A service's words, with each instant as a time of day. */
export const withClocks = (text) => text.replace(INSTANT, (instant) => `${clock(instant)} UTC`);

/** Another program's words, ended as a sentence. */
export const sentence = (text) => (/[.?!]$/.test(text) ? text : `${text}.`);
