// Running a page: sign in, then ask the service for news until signed out.

import { forgetToken, hasToken } from "./api.js";
import { Desk } from "./desk.js";
import { html, swap } from "./dom.js";
import { signInForm, takeTokenFromAddress } from "./sign-in.js";

const POLL_MS = 2000;

/**
 * A page gives:
 *   title, tokenSetting
 *   empty                  the banner for when there is no window
 *   lapsed                 what to say when the last window is over
 *   conditions             {kinds, about} for the form that declares them
 *   standing(summary)      {tone, word, pending} for an entry of the history
 *   view(win)              a promise of {panels, minutes, name}
 *   actions(win, history)  the buttons at the top
 */
export async function start(page) {
  let desk = null;
  let asked = false;
  let wake = () => {};
  const refresh = () => {
    asked = true;
    wake();
  };

  function askForToken(complaint) {
    forgetToken();
    desk = null;
    document.title = page.title;
    swap(document.body, html("main", { class: "door" }, signInForm(page, complaint, refresh)));
    document.getElementById("token").focus();
  }

  async function update() {
    if (!desk) {
      desk = new Desk(page, { refresh, signOut: () => askForToken() });
      swap(document.body, desk.element);
    }
    try {
      await desk.update();
    } catch (error) {
      if (![401, 403].includes(error.status)) desk?.lose(error);
      else if (desk) askForToken("That is not the operator's token.");
      if (error.status === undefined) console.error(error); // a bug, not the service's refusal
    }
  }

  addEventListener("hashchange", () => {
    takeTokenFromAddress();
    refresh();
  });
  takeTokenFromAddress();
  if (!hasToken()) askForToken();
  // One update at a time, so that a slow reply never overwrites a newer one.
  for (;;) {
    asked = false;
    if (hasToken()) await update();
    if (asked) continue;
    await new Promise((resolve) => {
      wake = resolve;
      setTimeout(resolve, POLL_MS);
    });
  }
}
