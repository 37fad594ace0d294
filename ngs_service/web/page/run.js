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

export function openRunForm(history) {
  openForm(WORDS, async () => {
    const { gas_units: units = [] } = await get("v1/case");
    const asField = (ms) => new Date(ms).toISOString().slice(0, 19);
    const when = { id: "start", type: "datetime-local", step: 1, required: true };
    const start = html("input", { ...when, value: asField(nextStartMs(history.windows)) });
    const now = button("Now", () => (start.value = asField(Date.now())));
    const outputs = units.map(() => html("input", { type: "number", step: "any", min: 0 }));

    async function submit() {
      const typed = outputs.flatMap((input, index) =>
        input.value ? [[units[index].id, input.valueAsNumber]] : [],
      );
      const request = { window_start: `${start.value}Z`, output_mw: Object.fromEntries(typed) };
      history.show((await post("v1/windows", request)).window_start);
    }

    const present = html(
      "details",
      {},
      html("summary", {}, "Present outputs, MW"),
      html("p", { class: "muted" }, "An empty field takes the latest reading, or else the case."),
      html(
        "div",
        { class: "fields" },
        units.map(({ id }, index) => labelledField(id, outputs[index])),
      ),
    );
    const label = html("label", { for: "start" }, "Start, UTC");
    const fields = [html("p", { class: "choice" }, label, start, now), units.length > 0 && present];
    return { fields, submit };
  });
}

/** The next quarter hour that has no window, since a window's message never changes. */
function nextStartMs(windows) {
  const taken = new Set(windows.map((summary) => Date.parse(summary.window_start)));
  let startMs = (Math.floor(Date.now() / QUARTER_MS) + 1) * QUARTER_MS;
  while (taken.has(startMs)) startMs += QUARTER_MS;
  return startMs;
}
