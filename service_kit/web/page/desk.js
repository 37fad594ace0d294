// The signed-in page: a heading, the history, and one window, kept up to date.

import { get } from "./api.js";
import { conditionNotices, openConditionsForm, readConditions } from "./conditions.js";
import { html, swap } from "./dom.js";
import { clock, day } from "./format.js";
import { History, hasBegun, pinnedStart } from "./history.js";
import { badge, banner, button, placeholder } from "./parts.js";
import { followed, notice, timeliness } from "./timeliness.js";
import { openWithdrawalForm } from "./withdraw.js";

export class Desk {
  #heading = html("p", { class: "heading" });
  #link = html("span", { id: "link" });
  #actions = html("div", { class: "actions" });
  #notices = html("div", { class: "notices" });
  #panels = html("div", { class: "panels" }, placeholder("Loading…", "busy"));
  #shown = { key: null };
  #standing = [];
  #told = "";
  #heardAt = null;

  constructor(page, { refresh, signOut }) {
    this.page = page;
    this.history = new History(page.standing, refresh);
    const main = html("main", { tabindex: -1 }, this.#notices, this.#panels);
    const title = html("h1", {}, html("img", { src: "page/own/icon.svg", alt: "" }), page.title);
    const tools = [this.#link, this.#actions, button("Sign out", signOut, { class: "quiet" })];
    this.element = html(
      "div",
      { class: "desk" },
      button("Skip to the window", () => main.focus(), { class: "skip" }),
      html("header", { class: "top" }, title, this.#heading, tools),
      this.history.element,
      main,
    );
  }

  async update() {
    const [conditions] = await Promise.all([readConditions(), this.history.read()]);
    this.#standing = conditionNotices(this.page.conditions.kinds, conditions);
    const { windows } = this.history;
    const start = pinnedStart() ?? followed(windows, this.page.standing)?.window_start;
    const summary = windows.find((other) => other.window_start === start);
    const key = JSON.stringify([start, summary]);
    if (key !== this.#shown.key) {
      this.#shown = { key, summary, ...(await this.#load(start)) };
      swap(this.#panels, this.#shown.panels);
      swap(this.#actions, this.#buttons(this.#shown.win));
    }
    this.history.draw(start);
    this.#heardAt = Date.now();
    this.#tell();
  }

  /** What is on show stays, but is marked as no longer live. */
  lose(error) {
    const since = this.#heardAt ? ` What you see is from ${clock(this.#heardAt)} UTC.` : "";
    const text = `${error.message}.${since} Check the service. This page keeps trying.`;
    this.#tell({ tone: "bad", text });
  }

  #buttons(win) {
    const { refresh } = this.history;
    const withdraw = () => openWithdrawalForm(win.window_start, refresh);
    const declare = () => openConditionsForm(this.page.conditions, refresh);
    return [
      win && !hasBegun(win) && button("Withdraw", withdraw, { id: "withdraw" }),
      button("Conditions", declare, { id: "conditions" }),
      this.page.actions(win, this.history),
    ];
  }

  async #load(start) {
    if (!start) return { panels: banner({ tone: "idle", ...this.page.empty }) };
    try {
      const win = await get(`v1/windows/${start}`);
      return { win, ...(await this.page.view(win)) };
    } catch (error) {
      if (![404, 422].includes(error.status)) throw error;
      const todo = "Pick another from the list.";
      return { panels: banner({ tone: "idle", title: "No such window", todo }) };
    }
  }

  #tell(loss) {
    const { win, summary, minutes, name } = this.#shown;
    const { phase, lapsed, notices } = win
      ? timeliness(win, minutes, this.history.windows, this.page.standing)
      : { notices: [] };
    notices.push(...this.#standing);
    if (lapsed) notices.unshift({ tone: "warn", text: this.page.lapsed });
    if (loss) notices.unshift(loss);
    const told = JSON.stringify([this.#shown.key, phase, notices]);
    if (told === this.#told) return; // a screen reader would say it all again
    this.#told = told;

    swap(this.#notices, notices.map(notice));
    swap(this.#link, loss ? badge("bad", "Not live") : badge("ok", "Live"));
    this.element.classList.toggle("lost", Boolean(loss));
    document.title = `${summary ? `${this.page.standing(summary).word} · ` : ""}${this.page.title}`;
    if (!win) return swap(this.#heading);
    const start = win.window_start;
    swap(
      this.#heading,
      html("b", {}, clock(start), minutes && `–${clock(start, minutes)}`),
      html("span", { class: "muted" }, `UTC, ${day(start)}`, name && ` · ${name}`),
      html("span", { class: "phase" }, phase),
    );
  }
}
