// What binds, what is broken and what to shed. Each line shows its leak when pressed.

import { html } from "../kit/dom.js";
import { button, card, icon, placeholder, scroller, some } from "../kit/parts.js";
import { findings } from "./words.js";

export function limitsCard(assessed, pick) {
  const found = findings(assessed);
  const line = ({ leak, outputs, tone, text }) =>
    html(
      "li",
      {},
      button([icon(tone), html("span", {}, text)], () => pick({ leak, outputs })),
    );
  const notes = assessed.region.notes.map((note) => html("p", { class: "muted" }, note));
  const list = found.length
    ? some(html("ul", { class: "findings" }), found, line, 20)
    : assessed.hasBox && placeholder("Only the units' own ranges.");
  const title = assessed.hasBox ? "What binds" : "What is broken";
  return card("limits", title, null, scroller(title, list, notes));
}
