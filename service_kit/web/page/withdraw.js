// Withdrawing a window that has not started.

import { remove } from "./api.js";
import { openForm } from "./dialog.js";
import { clock, day } from "./format.js";

export function openWithdrawalForm(start, refresh) {
  const title = `Withdraw the window of ${clock(start)} UTC, ${day(start)}`;
  const about = "It is deleted on this side alone. Ask the other operator to withdraw it too.";
  async function submit() {
    await remove(`v1/windows/${start}`);
    location.hash = "";
    refresh();
  }
  openForm({ title, about, verb: "Withdraw" }, async () => ({ submit }));
}
