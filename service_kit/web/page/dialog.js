// Forms that open over the page.

import { html, swap } from "./dom.js";
import { sentence } from "./format.js";
import { button, placeholder } from "./parts.js";

/**
 * `prepare` gives a promise of the form's `fields` and its `submit` function. A refusal is shown
 * in the form, which stays open.
 */
export async function openForm({ title, about, verb }, prepare) {
  const attributes = { class: "card", "aria-label": title, onclose: () => dialog.remove() };
  const dialog = html("dialog", attributes, placeholder("Loading…", "busy"));
  document.body.append(dialog);
  dialog.showModal();
  const cancel = button("Cancel", () => dialog.close());
  const complaint = html("p", { class: "complaint", role: "alert" });
  try {
    const { fields, submit } = await prepare();
    const onsubmit = (event) => {
      event.preventDefault();
      submit().then(
        () => dialog.close(),
        (error) => (complaint.textContent = sentence(error.message)),
      );
    };
    const confirm = html("button", { class: "primary" }, verb);
    const head = [html("h2", {}, title), html("p", { class: "muted" }, about)];
    const foot = [complaint, html("footer", {}, cancel, confirm)];
    swap(dialog, html("form", { onsubmit }, head, fields, foot));
    confirm.focus();
  } catch (error) {
    swap(dialog, placeholder(sentence(error.message), "bad"), cancel);
  }
}

export const labelledField = (text, input) => html("label", {}, html("span", {}, text), input);
