// The parts that both pages are made of. A tone is "ok", "warn", "bad", "busy" or "idle".

import { html, svg, swap } from "./dom.js";
import { sentence, withClocks } from "./format.js";

// Each tone has a shape of its own, so that none rests on colour.
const ICONS = {
  ok: ["M12 1a11 11 0 1 0 .01 0z", "M7 12.5l3.5 3.5 6.5-7.5"],
  warn: ["M12 1L24 22.5H0z", "M12 9.5v5.5m0 3.8v.1"],
  bad: ["M7.4 1h9.2L23 7.4v9.2L16.6 23H7.4L1 16.6V7.4z", "M8 8l8 8m0-8l-8 8"],
  busy: ["", "M12 3a9 9 0 1 1-9 9"],
  idle: ["M12 1a11 11 0 1 0 .01 0z", "M12 6.5V12l4 2.5"],
};

export function icon(tone) {
  const [shape, sign] = ICONS[tone];
  const paths = [shape && svg("path", { d: shape }), svg("path", { class: "sign", d: sign })];
  return svg("svg", { class: `icon ${tone}`, viewBox: "0 0 24 24", "aria-hidden": "true" }, paths);
}

export const badge = (tone, text) => html("span", { class: `badge ${tone}` }, icon(tone), text);

/** What a state means, what to do about it, and the figures that sum it up. */
export function banner({ tone, title, text, todo, figures = [] }) {
  const figure = ([label, value]) => html("div", {}, html("dt", {}, label), html("dd", {}, value));
  return html(
    "section",
    { class: `banner ${tone}`, role: tone === "bad" ? "alert" : "status" },
    icon(tone),
    html(
      "div",
      { class: "words" },
      html("h2", {}, title),
      text && html("p", {}, text),
      todo && html("p", { class: "todo" }, html("strong", {}, "What to do: "), todo),
    ),
    figures.length > 0 && html("dl", { class: "figures" }, figures.map(figure)),
  );
}

const DOUBTFUL = /^(Set aside|Not believed|Stale|Declared|Another|No working)/;

/** Where a window's values came from. What was left out stands out, and comes first. */
export function noteList(notes) {
  const line = (text) => {
    const tone = DOUBTFUL.test(text) && "warn";
    return html("li", { class: tone || "muted" }, tone && icon(tone), sentence(withClocks(text)));
  };
  const first = notes.toSorted((a, b) => DOUBTFUL.test(b) - DOUBTFUL.test(a));
  const list = some(html("ul"), first, line, 20);
  return notes.length > 0 && html("div", { class: "notes" }, scroller("Notes", list));
}

/** `name` is the card's id, by which the style sheet places it. */
export function card(name, title, aside, ...body) {
  const heading = html("h2", { id: `${name}-title` }, title);
  const attributes = { id: name, class: "card", "aria-labelledby": heading.id };
  return html("section", attributes, html("header", {}, heading, aside), body);
}

export const placeholder = (text, tone) =>
  html("p", { class: "placeholder" }, tone && icon(tone), html("span", {}, text));

export const button = (text, onclick, attributes = {}) =>
  html("button", { type: "button", onclick, ...attributes }, text);

/** Entries are [the swatch's classes, words]. */
export function legend(...entries) {
  const entry = ([look, words]) => html("li", {}, html("i", { class: `swatch ${look}` }), words);
  return html("ul", { class: "legend" }, entries.filter(Boolean).map(entry));
}

/** What may scroll can take the focus, so that the keyboard scrolls it. */
export const scroller = (label, ...children) =>
  html("div", { class: "scroller", tabindex: 0, role: "group", "aria-label": label }, children);

export function table(label, headings, rows) {
  const head = html(
    "tr",
    {},
    headings.map((text) => html("th", { scope: "col" }, text)),
  );
  const row = ([first, ...rest]) =>
    html(
      "tr",
      {},
      html("th", { scope: "row" }, first),
      rest.map((text) => html("td", {}, text)),
    );
  const body = html("tbody", {}, rows.map(row));
  return scroller(label, html("table", {}, html("thead", {}, head), body));
}

/** The first few items, and a button for more. */
export function some(list, items, make, batch) {
  const made = [];
  const more = button("", () => {
    grow();
    if (!more.isConnected) list.closest(".scroller")?.focus();
  });
  const last = html(list.tagName === "UL" ? "li" : "div", { class: "more" }, more);
  const grow = () => {
    made.push(...items.slice(made.length, made.length + batch).map(make));
    more.textContent = `Show more (${items.length - made.length} left)`;
    swap(list, made, made.length < items.length && last);
  };
  grow();
  return list;
}

/** Small charts, side by side. */
export const gallery = (label, items, make) =>
  scroller(label, some(html("div", { class: "gallery" }), items, make, 24));

export const tile = (title, note, chart) =>
  html("figure", {}, html("figcaption", {}, html("b", { title }, title), note), chart);
