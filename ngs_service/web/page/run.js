// The form that runs a window. It sends only what the operator types.

import { get, post } from "../kit/api.js";
import { labelledField, openForm } from "../kit/dialog.js";
import { html } from "../kit/dom.js";
import { MINUTE_MS } from "../kit/format.js";
import { button } from "../kit/parts.js";

const QUARTER_MS = 15 * MINUTE_MS;
const WORDS = {
  title: "Run a window",
  about: "Its bounds go to the power operator, and cannot be taken back.",
  verb: "Assess and send",
};

const OUTPUTS = "An empty field takes the latest reading, or else the last window's or the case's.";
const NOMINATED = "Each holds for the whole window. With none given, the last ones stay in force.";
// Each is a title, the request's field, the case's list, and a hint.
const GROUPS = [
  ["Present outputs, MW", "output_mw", "gas_units", OUTPUTS],
  ["Power-to-gas inputs, MW", "input_mw", "power_to_gas", OUTPUTS],
  ["Nominations, MW", "nomination_mw", "gas_units", NOMINATED],
  ["Margins on them, $/MWh", "nomination_margin_per_mwh", "gas_units", NOMINATED],
];

export function openRunForm(history) {
  openForm(WORDS, async () => {
    const gasCase = await get("v1/case");
    const asField = (ms) => new Date(ms).toISOString().slice(0, 19);
    const when = { id: "start", type: "datetime-local", step: 1, required: true };
    const start = html("input", { ...when, value: asField(nextStartMs(history.windows)) });
    const now = button("Now", () => (start.value = asField(Date.now())));
    const groups = GROUPS.map(([title, field, list, hint]) =>
      numberFields(title, field, gasCase[list] ?? [], hint),
    );

    async function submit() {
      const values = Object.fromEntries(groups.flatMap(({ typed }) => typed()));
      const request = { window_start: `${start.value}Z`, ...values };
      history.show((await post("v1/windows", request)).window_start);
    }

    const label = html("label", { for: "start" }, "Start, UTC");
    const head = html("p", { class: "choice" }, label, start, now);
    return { fields: [head, groups.map(({ element }) => element)], submit };
  });
}

/** `typed` gives the request's entry for this field, or none if nothing was typed. */
function numberFields(title, field, items, hint) {
  const inputs = items.map(({ id }) => [id, html("input", { type: "number", step: "any" })]);
  function typed() {
    const given = inputs.filter(([, input]) => input.value);
    const values = Object.fromEntries(given.map(([id, input]) => [id, input.valueAsNumber]));
    return given.length ? [[field, values]] : [];
  }
  const fields = inputs.map(([id, input]) => labelledField(id, input));
  const body = [html("p", { class: "muted" }, hint), html("div", { class: "fields" }, fields)];
  const element = html("details", { id: field }, html("summary", {}, title), body);
  return { typed, element: items.length > 0 && element };
}

/** The next quarter hour that has no window, since a window's message never changes. */
function nextStartMs(windows) {
  const taken = new Set(windows.map((summary) => Date.parse(summary.window_start)));
  let startMs = (Math.floor(Date.now() / QUARTER_MS) + 1) * QUARTER_MS;
  while (taken.has(startMs)) startMs += QUARTER_MS;
  return startMs;
}
