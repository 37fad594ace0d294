// The message, which is all that leaves this side, and how its delivery went.

import { html } from "../kit/dom.js";
import { clock, count, sentence } from "../kit/format.js";
import { badge, card, scroller } from "../kit/parts.js";

const TITLE = "Message to the power operator";

export function messageCard({ state, message, delivery }) {
  if (!message) return card("message", TITLE, badge("bad", "Nothing sent"));
  const attempts = count(delivery.attempts, "attempt");
  const outcome = {
    delivered: () => badge("ok", `Delivered at ${clock(delivery.delivered_at)} UTC, ${attempts}`),
    delivering: () => badge("busy", `${attempts}, trying until ${clock(delivery.retry_until)} UTC`),
    failed: () => badge("bad", `Not delivered, ${attempts}`),
  }[state]();
  const error = delivery.last_error && `Last failure: ${sentence(delivery.last_error)}`;
  return card(
    "message",
    TITLE,
    outcome,
    html("p", { class: "muted" }, error ?? "This is all that the power operator is told."),
    scroller("The message", html("pre", {}, asText(message))),
  );
}

/** The same JSON, with a line for each series. */
function asText({ units, ...head }) {
  const unit = (item) => `  ${JSON.stringify(item).replace(/\],"max_mw"/, '],\n    "max_mw"')}`;
  return `${JSON.stringify(head).slice(0, -1)},"units":[\n${units.map(unit).join(",\n")}\n]}`;
}
