// Each unit's bounds over the window, and its present output.

import { chart } from "../kit/chart.js";
import { html } from "../kit/dom.js";
import { number } from "../kit/format.js";
import { badge, card, gallery, legend, placeholder, tile } from "../kit/parts.js";
import { most, sum } from "../kit/series.js";

const TITLE = "Safe output, MW";
const FIT = 4;

export function bandsCard({ gasCase, region, time }) {
  const title = region.status === "certified" ? TITLE : "Bounds on output, MW";
  if (!region.units.length) return card("bands", title, null, placeholder("There is no gas unit."));
  const own = new Map(gasCase.gas_units.map((unit) => [unit.id, unit]));
  const departures = new Map(region.departures.map(({ unit, mw }) => [unit, most(mw)]));
  const units = region.units.map((band) => ({
    band,
    unit: own.get(band.id),
    outsideMw: departures.get(band.id) ?? 0,
  }));
  // Where some must be scrolled to, those that need a look come first.
  if (units.length > FIT) units.sort((a, b) => b.outsideMw - a.outsideMw || cut(b) - cut(a));
  const key = legend(
    ["band blue", "Bounds"],
    ["band grey", "Unit's range"],
    ["rule ink", "Present"],
  );
  return card(
    "bands",
    title,
    key,
    gallery(title, units, (item) => bandTile(item, time)),
  );
}

/** The share of the unit's range that the bounds withhold, summed over the steps. */
function cut({ band, unit }) {
  const wholeMw = unit.max_mw - unit.min_mw;
  return wholeMw && band.max_mw.length - (sum(band.max_mw) - sum(band.min_mw)) / wholeMw;
}

function bandTile({ band, unit, outsideMw }, time) {
  const held = (mw) => band.min_mw.map(() => mw);
  const layers = [
    { look: "grey faint", low: held(unit.min_mw), high: held(unit.max_mw), name: "Unit's range" },
    { look: "blue", low: band.min_mw, high: band.max_mw, name: "Bounds" },
    { look: "blue", values: band.max_mw },
    { look: outsideMw ? "orange" : "ink", level: unit.output_mw, name: "Present" },
  ];
  const now = `now ${number(unit.output_mw)}`;
  const note = outsideMw
    ? badge("warn", `${now}, ${number(outsideMw, outsideMw < 10 ? 1 : 0)} outside`)
    : html("span", { class: "muted" }, `${now} MW`);
  const title = `Bounds of ${unit.id}`;
  return tile(unit.id, note, chart({ title, time, layers, unit: "MW", span: [0] }));
}
