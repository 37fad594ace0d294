// Stores, power-to-gas plants, and the response that would answer a unit's loss.

import { chart } from "../kit/chart.js";
import { html } from "../kit/dom.js";
import { number } from "../kit/format.js";
import { card, gallery, tile } from "../kit/parts.js";
import { across, least, range, sum } from "../kit/series.js";
import { unitTile } from "./unit-tile.js";

document.head.append(html("link", { rel: "stylesheet", href: "page/own/devices.css" }));

const aside = (text) => html("span", { class: "muted" }, text);

/** Nothing, for a grid that has none of them. */
export function devicesCard({ dispatch, bounds, time }) {
  const ofKind = (kind) => dispatch.units.filter((unit) => unit.kind === kind);
  const [stores, plants] = [ofKind("store"), ofKind("power_to_gas")];
  const responds = dispatch.units.some((unit) => unit.response_mw.some(Boolean));
  const output = (unit) => () => unitTile(unit, { dispatch, bounds, time });
  const tiles = [
    ...(responds ? [() => responseTile(dispatch.units, time)] : []),
    ...plants.map(output),
    ...stores.flatMap((store) => [output(store), () => energyTile(store, time)]),
  ];
  if (!tiles.length) return null;
  const parts = [
    responds && "frequency response",
    plants.length && "power-to-gas",
    stores.length && "storage",
  ];
  const title = new Intl.ListFormat("en-GB")
    .format(parts.filter(Boolean))
    .replace(/^./, (letter) => letter.toUpperCase());
  const signs = plants.length + stores.length > 0 && aside("Power that is taken is negative");
  return card(
    "devices",
    title,
    signs,
    gallery(title, tiles, (make) => make()),
  );
}

function energyTile({ id, start_energy_mwh: startMwh, energy_mwh: energyMwh }, time) {
  const minutes = range(time.steps + 1).map((step) => step * time.stepMinutes);
  const layers = [{ look: "yellow", values: [startMwh, ...energyMwh], name: "At the forecast" }];
  const title = `Energy in ${id}`;
  return tile(
    `${id} energy`,
    aside(`${number(startMwh)} to ${number(energyMwh.at(-1))} MWh`),
    chart({ title, time: { start: time.start, minutes }, layers, unit: "MWh", span: [0] }),
  );
}

/** In each step, the unit whose loss leaves the least response beyond it. */
function responseTile(units, time) {
  const responses = units.map((unit) => unit.response_mw);
  const worst = across(responses, sum).map((allMw, step) =>
    units
      .map((unit) => ({
        id: unit.id,
        lostMw: unit.highest_mw[step],
        leftMw: allMw - unit.response_mw[step],
      }))
      .reduce((a, b) => (b.leftMw - b.lostMw < a.leftMw - a.lostMw ? b : a)),
  );
  const layers = [
    { look: "red", values: worst.map((loss) => loss.lostMw), name: "Its output", label: "Loss" },
    { look: "green", values: worst.map((loss) => loss.leftMw), name: "Response", label: "Others" },
  ];
  const spareMw = least(worst.map((loss) => loss.leftMw - loss.lostMw));
  const remark = (step) => [["Worst unit to lose", worst[step].id]];
  return tile(
    "Response",
    aside(`${number(Math.abs(spareMw))} MW ${spareMw < -0.5 ? "below" : "above"} the loss`),
    chart({ title: "Response to a unit's loss", time, layers, remark, unit: "MW", span: [0] }),
  );
}
