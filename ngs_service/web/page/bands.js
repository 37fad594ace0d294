// Each unit's bounds over the window, and its present output.

import { chart } from "../kit/chart.js";
import { html } from "../kit/dom.js";
import { number } from "../kit/format.js";
import { badge, card, gallery, legend, placeholder, tile } from "../kit/parts.js";
import { most, sum } from "../kit/series.js";

const TITLE = "Safe output, MW";
const FIT = 4;

export function bandsCard({ gasCase, region, time, alarm }) {
  const title = region.status === "certified" && !alarm ? TITLE : "Bounds on output, MW";
  if (!region.units.length) return card("bands", title, null, placeholder("There is no gas unit."));
  const { gas_units: burners = [], power_to_gas: plants = [], out_of_service: out = [] } = gasCase;
  const own = new Map([...burners, ...plants.map(asUnit)].map((unit) => [unit.id, unit]));
  const departures = new Map(region.departures.map(({ unit, mw }) => [unit, most(mw)]));
  const units = region.units.map((band) => ({
    band,
    unit: own.get(band.id),
    stop: whyStopped(band, out),
    outsideMw: departures.get(band.id) ?? 0,
  }));
  // Where some must be scrolled to, those that need a look come first.
  if (units.length > FIT) units.sort((a, b) => b.outsideMw - a.outsideMw || cut(b) - cut(a));
  const key = legend(
    ["band blue", "Bounds"],
    ["band grey", "Unit's range"],
    ["rule ink", "Present"],
    burners.some((unit) => unit.nomination_mw != null) && ["line purple", "Nominated"],
  );
  return card(
    "bands",
    title,
    key,
    gallery(title, units, (item) => bandTile(item, time)),
  );
}

/** A power-to-gas plant is a unit whose output is negative. */
const asUnit = ({ id, max_mw, input_mw = 0 }) => ({
  id,
  min_mw: -max_mw,
  max_mw: 0,
  output_mw: -input_mw,
  takesPower: true,
});

function whyStopped({ id, min_mw, max_mw }, out) {
  if (out.includes(id)) return "out of service";
  return [...min_mw, ...max_mw].every((mw) => mw === 0) && "held at 0";
}

/** The share of the unit's range that the bounds withhold, summed over the steps. */
function cut({ band, unit }) {
  const wholeMw = unit.max_mw - unit.min_mw;
  return wholeMw && band.max_mw.length - (sum(band.max_mw) - sum(band.min_mw)) / wholeMw;
}

function bandTile({ band, unit, stop, outsideMw }, time) {
  const perStep = (series) => (Array.isArray(series) ? series : band.min_mw.map(() => series));
  const { nomination_mw: wanted, nomination_margin_per_mwh: margin, ramp_mw_per_min: ramp } = unit;
  const layers = [
    {
      look: "grey faint",
      low: perStep(unit.min_mw),
      high: perStep(unit.max_mw),
      name: "Unit's range",
    },
    { look: "blue", low: band.min_mw, high: band.max_mw, name: "Bounds" },
    { look: "blue", values: unit.takesPower ? band.min_mw : band.max_mw },
    wanted != null && { look: "purple", values: perStep(wanted), name: "Nominated" },
    !stop && { look: outsideMw ? "orange" : "ink", level: unit.output_mw, name: "Present" },
  ].filter(Boolean);
  const remark = (step) =>
    [
      margin != null && ["Margin", `${number(perStep(margin)[step], 2)} $/MWh`],
      ramp != null && ["Ramp", `${number(ramp, 1)} MW/min`],
    ].filter(Boolean);
  const picture = chart({
    title: `Bounds of ${unit.id}`,
    time,
    layers,
    unit: "MW",
    span: [0],
    remark,
  });
  return tile(unit.id, caption(unit, stop, outsideMw), picture);
}

function caption(unit, stop, outsideMw) {
  if (stop) return badge("warn", stop);
  const now = unit.takesPower
    ? `takes ${number(-unit.output_mw)}`
    : `now ${number(unit.output_mw)}`;
  if (outsideMw)
    return badge("warn", `${now}, ${number(outsideMw, outsideMw < 10 ? 1 : 0)} outside`);
  const kind = unit.takesPower ? "power to gas, " : "";
  return html("span", { class: "muted" }, `${kind}${now} MW`);
}
