// What binds or is broken, how long each event leaves to act, and what the result covers.

import { html, swap } from "../kit/dom.js";
import { count, sentence } from "../kit/format.js";
import { button, card, icon, placeholder, scroller, some } from "../kit/parts.js";
import { NO_EVENT, condition, eventOf, findings, isSame, timeLeft } from "./words.js";

const BATCH = 20;

/** Each line shows its event when pressed. */
function findingList(found, pick) {
  const line = ({ leak, outage, outputs, tone, text }) => {
    const show = () => pick({ leak, outage, outputs, at: null });
    return html("li", {}, button([icon(tone), html("span", {}, text)], show));
  };
  return some(html("ul", { class: "findings" }), found, line, BATCH);
}

export function limitsCard(assessed, pick) {
  const { violations, shedding } = assessed.region;
  const title = violations.length || !assessed.hasBox ? "What breaks" : "What binds";
  const nothing = assessed.hasBox ? "Only the units' own ranges." : "The notes say why.";
  const body = scroller(title);
  const show = (search) => {
    const found = findings(assessed, search);
    swap(body, found.length ? findingList(found, pick) : placeholder(search ? "None." : nothing));
  };
  show("");
  const oninput = (event) => show(event.target.value.trim());
  const search = { type: "search", placeholder: "Find an id", "aria-label": "Find an id", oninput };
  const isLong = Math.max(violations.length + shedding.length, findings(assessed).length) > BATCH;
  return card("limits", title, isLong && html("input", search), body);
}

export function urgencyCard(assessed, pick) {
  const title = "Time to act";
  const { plans: all, method, covers, notes } = assessed.region;
  const plans = all.filter((plan) => !isSame(plan, NO_EVENT));
  const urgent = plans
    .filter((plan) => plan.minutes_to_act !== null)
    .sort((a, b) => a.minutes_to_act - b.minutes_to_act)
    .map((plan) => {
      const text = [`${condition(plan, assessed)}: `, html("b", {}, timeLeft(plan.minutes_to_act))];
      return { ...eventOf(plan), outputs: "high", tone: "warn", text };
    });
  // A plan also has no minutes when they were never worked out.
  if (method === "paper" || !covers.length || notes.some((note) => /no time to find/.test(note))) {
    return card("urgency", title, null, placeholder("This region does not say."));
  }
  const calm = plans.length - urgent.length;
  const rest = `No limit breaks in this window after ${count(calm, urgent.length ? "other event" : "event")}.`;
  const body = [
    html("p", { class: "muted" }, "Until a limit can break, if the event's plan is not followed."),
    findingList(urgent, pick),
    calm > 0 && html("p", {}, rest),
  ];
  return card("urgency", title, null, scroller(title, body));
}

const RELEASED = "An earlier release assessed it, for one hole at the midpoint of a pipe alone.";

export function coversCard({ region: { covers } }) {
  const title = "What this result covers";
  const line = (text) => {
    const [, lead, rest] = /^(Covered:|Not covered:)?(.*)$/s.exec(sentence(text));
    return html("li", {}, lead && html("b", {}, lead), rest);
  };
  const lines = html("ul", {}, (covers.length ? covers : [RELEASED]).map(line));
  return card("covers", title, null, scroller(title, lines));
}
