// The list of windows, newest first.

import { get } from "./api.js";
import { html, swap } from "./dom.js";
import { clock, day } from "./format.js";
import { badge, button } from "./parts.js";

const BATCH = 30;
const MOST = 1000; // in one reply

export const linkTo = (start) => `#window=${start}`;

/** The window that the address names. With none, the page follows the one that rules. */
export const pinnedStart = () => /^#window=(\d[\dT:.-]+Z)$/.exec(location.hash)?.[1];

export const hasBegun = (summary) => Date.parse(summary.window_start) <= Date.now();

/** The last to begin that has an outcome, so that a result stays up while the next is solved. */
export const ruling = (windows, standing) =>
  windows.find((summary) => hasBegun(summary) && !standing(summary).pending);

export class History {
  element = html("nav", { class: "history", "aria-label": "Windows" });
  windows = [];
  #wanted = BATCH;
  #hasOlder = false;
  #drawn = "";

  constructor(standing, refresh) {
    this.standing = standing;
    this.refresh = refresh;
  }

  async read() {
    let windows = [];
    let path = `/v1/windows?limit=${Math.min(this.#wanted, MOST)}`;
    // A day of forecasts must not push the window that rules off the list.
    const reachesNow = () => ruling(windows, this.standing) || windows.length >= MOST;
    while (path && (windows.length < this.#wanted || !reachesNow())) {
      const page = await get(`.${path}`);
      [windows, path] = [windows.concat(page.windows), page.next];
    }
    [this.windows, this.#hasOlder] = [windows, path !== null];
  }

  /** Turn to a window just made. If it rules from now, following the present leads there. */
  show(start) {
    const isLater = (summary) => Date.parse(summary.window_start) > Date.parse(start);
    const rules = hasBegun({ window_start: start }) && !this.windows.filter(hasBegun).some(isLater);
    location.hash = rules ? "" : linkTo(start);
    this.refresh();
  }

  draw(shownStart) {
    const pinned = pinnedStart();
    const state = JSON.stringify([this.windows, this.#hasOlder, shownStart, pinned]);
    if (state === this.#drawn) return;
    this.#drawn = state;
    const older = () => {
      this.#wanted += BATCH;
      this.refresh();
    };
    const entries = this.windows.map((summary, index) => {
      const start = summary.window_start;
      const newDay = !index || day(start) !== day(this.windows[index - 1].window_start);
      const current = start === shownStart && "true";
      const link = { id: `window-${start}`, href: linkTo(start), "aria-current": current };
      const standing = this.standing(summary);
      return html(
        "li",
        { class: standing.tone },
        newDay && html("h3", {}, day(start)),
        html("a", link, html("time", {}, clock(start)), badge(standing.tone, standing.word)),
      );
    });
    swap(
      this.element,
      html("h2", {}, "Windows, UTC"),
      pinned && html("a", { id: "follow", class: "button", href: "#" }, "Follow the present"),
      entries.length ? html("ol", {}, entries) : html("p", { class: "muted" }, "None yet"),
      this.#hasOlder && button("Older", older, { id: "older" }),
    );
  }
}
