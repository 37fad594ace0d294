// The form that runs a window. It sends only what the operator changes.

import { get, post } from "../kit/api.js";
import { html, swap } from "../kit/dom.js";
import { MINUTE_MS, sentence } from "../kit/format.js";
import { linkTo } from "../kit/history.js";
import { button, placeholder } from "../kit/parts.js";

const QUARTER_MS = 15 * MINUTE_MS;

export async function openRunForm(history) {
  const attributes = {
    class: "card",
    "aria-label": "Run a window",
    onclose: () => dialog.remove(),
  };
  const dialog = html("dialog", attributes, placeholder("Loading…", "busy"));
  document.body.append(dialog);
  dialog.showModal();
  const cancel = button("Cancel", () => dialog.close());
  try {
    const last = history.windows.find((summary) => summary.status);
    const gasCase = await get("v1/case");
    const lastCase = last ? await get(`v1/windows/${last.window_start}/case`) : gasCase;
    const done = ({ window_start: start }) => {
      dialog.close();
      const isNewest = Date.parse(start) >= Date.parse(history.windows[0]?.window_start ?? start);
      location.hash = isNewest ? "" : linkTo(start);
      history.refresh();
    };
    const open = [...(gasCase.leaks.open ?? []), ...(lastCase.leaks.open ?? [])];
    swap(dialog, form(gasCase, open, nextStartMs(history.windows), { cancel, done }));
    dialog.querySelector(".primary").focus();
  } catch (error) {
    swap(dialog, placeholder(sentence(error.message), "bad"), cancel);
  }
}

/** The next quarter hour that has no window, since a window's message never changes. */
function nextStartMs(windows) {
  const taken = new Set(windows.map((summary) => Date.parse(summary.window_start)));
  let startMs = (Math.floor(Date.now() / QUARTER_MS) + 1) * QUARTER_MS;
  while (taken.has(startMs)) startMs += QUARTER_MS;
  return startMs;
}

function form({ gas_units: units = [], pipes }, openLeaks, startMs, { cancel, done }) {
  const asField = (ms) => new Date(ms).toISOString().slice(0, 19);
  const when = { id: "start", type: "datetime-local", step: 1, required: true };
  const start = html("input", { ...when, value: asField(startMs) });
  const outputs = units.map(({ min_mw: min, max_mw: max, output_mw: value }) =>
    html("input", { type: "number", step: "any", required: true, min, max, value }),
  );
  const leaks = pipes.map(({ id }) =>
    html("input", { type: "checkbox", checked: openLeaks.includes(id) }),
  );
  const complaint = html("p", { class: "complaint", role: "alert" });

  async function onsubmit(event) {
    event.preventDefault();
    const changed = outputs.flatMap((input, index) =>
      input.value === input.defaultValue ? [] : [[units[index].id, input.valueAsNumber]],
    );
    const request = { window_start: `${start.value}Z`, output_mw: Object.fromEntries(changed) };
    if (leaks.some((box) => box.checked !== box.defaultChecked)) {
      request.open_leaks = pipes.filter((_, index) => leaks[index].checked).map(({ id }) => id);
    }
    await post("v1/windows", request).then(done, (error) => {
      complaint.textContent = sentence(error.message);
    });
  }

  const now = button("Now", () => (start.value = asField(Date.now())));
  const fields = (title, items, inputs) => {
    const field = ({ id }, index) => html("label", {}, html("span", {}, id), inputs[index]);
    return html("details", {}, html("summary", {}, title), html("div", {}, items.map(field)));
  };
  return html(
    "form",
    { onsubmit },
    html("h2", {}, "Run a window"),
    html("p", { class: "muted" }, "Its bounds go to the power operator, and cannot be taken back."),
    html("p", { class: "choice" }, html("label", { for: "start" }, "Start, UTC"), start, now),
    units.length > 0 && fields("Present outputs, MW", units, outputs),
    fields("Pipes known to leak", pipes, leaks),
    complaint,
    html("footer", {}, cancel, html("button", { class: "primary" }, "Assess and send")),
  );
}
