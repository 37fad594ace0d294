// Downloading one table of the dispatch.

import { download } from "../kit/api.js";
import { html } from "../kit/dom.js";
import { button } from "../kit/parts.js";

const TABLES = {
  units: "Units",
  prices: "Prices",
  lines: "Lines",
  wind: "Wind",
  binding_bounds: "Gas bounds' costs",
  shortfalls: "Shortfalls",
  skipped_outages: "Skipped outages",
  notes: "Notes",
  summary: "Summary",
};

const options = Object.entries(TABLES).map(([value, text]) => html("option", { value }, text));
const menu = html("select", { id: "table", "aria-label": "Table to download" }, options);

export function csvControls(start) {
  const complaint = html("span", { class: "complaint", role: "alert" });
  const save = async () => {
    complaint.textContent = "";
    await download(`v1/windows/${start}/csv?table=${menu.value}`).catch((error) => {
      complaint.textContent = error.message;
    });
  };
  return [complaint, menu, button("Download CSV", save, { id: "download", class: "primary" })];
}
