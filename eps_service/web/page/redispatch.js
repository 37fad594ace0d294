// The form that dispatches again, from now.

import { post } from "../kit/api.js";
import { openForm } from "../kit/dialog.js";

const WORDS = {
  title: "Redispatch from now",
  about:
    "It keeps within the newest gas bounds, and takes the forecast in force, the conditions and" +
    " the fresh readings. The gas operator is told nothing.",
  verb: "Redispatch",
};

export function openRedispatchForm(history) {
  async function submit() {
    const start = `${new Date().toISOString().slice(0, 19)}Z`;
    history.show((await post(`v1/windows/${start}/redispatch`, {})).window_start);
  }
  openForm(WORDS, async () => ({ submit }));
}
