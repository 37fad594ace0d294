// What holds until further notice: showing it, declaring it and ending it.

import { get, put } from "./api.js";
import { labelledField, openForm } from "./dialog.js";
import { html, swap } from "./dom.js";
import { few } from "./format.js";

const MOST_SHOWN = 60; // beyond that, searching is quicker than scrolling

export const readConditions = () => get(`v1/conditions?at=${new Date().toISOString()}`);

/** `kinds` has {field, title, lists}: `lists` names the case's lists that hold its elements. */
export const conditionNotices = (kinds, conditions) =>
  kinds
    .filter(({ field }) => conditions[field].length)
    .map(({ field, title }) => ({
      tone: "warn",
      text: `${title}: ${few(conditions[field], 12)}.`,
    }));

export function openConditionsForm({ kinds, about }, refresh) {
  openForm({ title: "Conditions", about, verb: "Declare" }, async () => {
    const [ownCase, conditions] = await Promise.all([get("v1/case"), readConditions()]);
    const pickers = kinds.map((kind) => picker(kind, ownCase, conditions[kind.field]));
    async function submit() {
      // Only what was changed here, so that a colleague's declaration meanwhile stays.
      const latest = await readConditions();
      const changed = pickers.filter(({ changes }) => changes.size);
      const lists = changed.map(({ field, changes }) => {
        const ids = new Set([...latest[field], ...changes.keys()]);
        return [field, [...ids].filter((id) => changes.get(id) ?? true)];
      });
      await put("v1/conditions", Object.fromEntries(lists));
      refresh();
    }
    return { fields: pickers.map(({ element }) => element), submit };
  });
}

function picker({ field, title, lists }, ownCase, declared) {
  const all = lists.flatMap((list) => ownCase[list] ?? []).map(({ id }) => id);
  const ids = [...new Set([...declared, ...all])];
  const changes = new Map();
  const box = (id) => {
    const was = declared.includes(id);
    const onchange = ({ target: { checked } }) =>
      checked === was ? changes.delete(id) : changes.set(id, checked);
    const checked = changes.get(id) ?? was;
    return labelledField(id, html("input", { type: "checkbox", checked, onchange }));
  };
  const boxes = html("div", { class: "fields" });
  const show = (words) => {
    const found = ids.filter((id) => id.toLowerCase().includes(words.toLowerCase()));
    const rest = found.length - MOST_SHOWN;
    const more = rest > 0 && html("span", { class: "muted" }, `and ${rest} more`);
    swap(boxes, found.slice(0, MOST_SHOWN).map(box), more);
  };
  show("");
  const oninput = (event) => show(event.target.value);
  const search = { type: "search", placeholder: "Find an id", "aria-label": "Find an id", oninput };
  const finder = ids.length > MOST_SHOWN && html("input", search);
  const element = html("fieldset", { id: field }, html("legend", {}, title), finder, boxes);
  return { field, changes, element };
}
