// Signing in: from the address's fragment, which a browser never sends, or from a form.

import { keepToken } from "./api.js";
import { html } from "./dom.js";

/** Keep the token of `#token=...`, and take it out of the address bar. */
export function takeTokenFromAddress() {
  const [, token] = /^#token=(.+)$/.exec(location.hash) ?? [];
  if (!token) return;
  history.replaceState(null, "", location.pathname + location.search);
  try {
    keepToken(decodeURIComponent(token));
  } catch {
    keepToken(token); // a token may hold a bare %
  }
}

export function signInForm(page, complaint, onToken) {
  // It has no name, so that no browser could ever put it in an address.
  const input = html("input", { id: "token", type: "password", required: true });
  const onsubmit = (event) => {
    event.preventDefault();
    keepToken(input.value.trim());
    onToken();
  };
  const hint = ["It is the setting ", html("code", {}, page.tokenSetting), ", or else the file "];
  return html(
    "form",
    { class: "card sign-in", onsubmit },
    html("h1", {}, html("img", { src: "page/own/icon.svg", alt: "" }), page.title),
    html("label", { for: "token" }, "Operator's token"),
    input,
    complaint && html("p", { class: "complaint", role: "alert" }, complaint),
    html("button", { class: "primary" }, "Sign in"),
    html("p", { class: "muted" }, hint, html("code", {}, "operator-token"), " in the data folder."),
  );
}
