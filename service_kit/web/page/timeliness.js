// Where the window on show stands in time, and what its neighbours should not hide.

import { html } from "./dom.js";
import { MINUTE_MS, clock, day } from "./format.js";
import { linkTo, ruling } from "./history.js";
import { icon } from "./parts.js";

const startMs = (summary) => Date.parse(summary.window_start);

/** The window that rules now. Before any does, the first that will. */
export const followed = (windows, standing) =>
  ruling(windows, standing) ??
  windows.findLast((summary) => !standing(summary).pending) ??
  windows.at(-1);

/** A few words for the heading, and notices, each {tone, text, start}. */
export function timeliness(shown, minutes, windows, standing) {
  const now = Date.now();
  const begun = ruling(windows, standing);
  const later = windows.filter((other) => startMs(other) > startMs(shown));
  const superseded = later.includes(begun);
  const over = minutes !== undefined && now >= startMs(shown) + minutes * MINUTE_MS;

  const notices = [];
  const tell = (other, which) => {
    const { tone, word } = standing(other);
    const start = other.window_start;
    const when = day(start) === day(now) ? clock(start) : `${clock(start)} on ${day(start)}`;
    notices.push({ tone, start, text: `${which}, ${when}: ${word.toLowerCase()}.` });
  };
  const next = windows.findLast((other) => startMs(other) > now && !standing(other).pending);
  const alarming = (other) => other && ["warn", "bad"].includes(standing(other).tone);
  if (alarming(begun) && startMs(begun) !== startMs(shown)) tell(begun, "The present window");
  if (later.includes(next) && (alarming(next) || over)) tell(next, "The next window");
  const busy = later.find((other) => standing(other).pending && standing(other).tone === "busy");
  if (busy) tell(busy, "A later window");

  if (startMs(shown) > now) return { phase: "Upcoming", notices };
  if (superseded) return { phase: "Superseded", notices };
  return { phase: over ? "Over" : "Current", lapsed: over, notices };
}

export function notice({ tone, text, start }) {
  const link = start && html("a", { href: linkTo(start) }, "Show it");
  const role = tone === "bad" ? "alert" : "status";
  return html("p", { class: `notice ${tone}`, role }, icon(tone), html("span", {}, text), link);
}
