// Where the window on show stands in time, and what its neighbours should not hide.

import { html } from "./dom.js";
import { MINUTE_MS, clock } from "./format.js";
import { linkTo } from "./history.js";
import { icon } from "./parts.js";

const startMs = (summary) => Date.parse(summary.window_start);

/** The newest window that has an outcome, so that a result stays up while the next is solved. */
export const newestOutcome = (windows, standing) =>
  windows.find((summary) => !standing(summary).pending) ?? windows[0];

/** A few words for the heading, and notices, each {tone, text, start}. */
export function timeliness(shown, minutes, windows, standing) {
  const now = Date.now();
  const begun = windows.find((other) => startMs(other) <= now && !standing(other).pending);
  const later = windows.filter((other) => startMs(other) > startMs(shown));
  const superseded = later.includes(begun);
  const over = minutes !== undefined && now >= startMs(shown) + minutes * MINUTE_MS;

  const notices = [];
  const tell = (other, which) => {
    const { tone, word } = standing(other);
    const start = other.window_start;
    notices.push({ tone, start, text: `${which}, ${clock(start)}: ${word.toLowerCase()}.` });
  };
  const newest = newestOutcome(windows, standing);
  const alarming = (other) => other && ["warn", "bad"].includes(standing(other).tone);
  if (alarming(begun) && startMs(begun) !== startMs(shown)) tell(begun, "The present window");
  if (alarming(newest) && newest !== begun && later.includes(newest)) tell(newest, "The newest");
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
