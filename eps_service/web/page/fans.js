// The wind and the prices: each a line within its range, for the whole grid or for one part.

import { chart } from "../kit/chart.js";
import { html, swap } from "../kit/dom.js";
import { number } from "../kit/format.js";
import { card, legend, placeholder } from "../kit/parts.js";
import { across, least, most } from "../kit/series.js";

const CAPS_SHOWN = 5;

/** At the forecast, once any curtailment is taken off. */
export const deliveredMw = (fan) => fan.forecast_mw.map((mw, step) => mw - fan.curtailed_mw[step]);

export function windCard({ dispatch: { wind, wind_farms: farms }, time }) {
  const title = "Wind, MW";
  if (!wind) return card("wind", title, null, placeholder("This grid has no wind farm."));
  const ids = farms.map((farm) => farm.id);
  return cardWithMenu("wind", title, "All farms", ids, (index) => {
    const fan = farms[index] ?? wind;
    const curtailed = fan.curtailed_mw.some(Boolean);
    const capped = fan.cap_mw.some((mw) => mw !== null);
    const layers = [
      { look: "green", low: fan.low_mw, high: fan.high_mw, name: "Range covered" },
      capped && { look: "red", values: fan.cap_mw },
      curtailed && { look: "orange", values: deliveredMw(fan), name: "After curtailment" },
      { look: "green", values: fan.forecast_mw, name: "Forecast" },
    ].filter(Boolean);
    const remark = (step) =>
      (farms[index] ? [fan] : farms)
        .filter((farm) => farm.cap_mw[step] !== null)
        .slice(0, CAPS_SHOWN)
        .map((farm) => [`Cap on ${farm.id}`, `${number(farm.cap_mw[step])} MW`]);
    const key = legend(
      ["line green", "Forecast"],
      ["band green", curtailed || capped ? "Range" : "Range covered"],
      curtailed && ["line orange", "Used"],
      capped && ["line red", "Cap"],
    );
    return [chart({ title, time, layers, remark, unit: "MW" }), key];
  });
}

export function pricesCard({ dispatch, time }) {
  const title = "Prices, $/MWh";
  const prices = dispatch.capped_prices ?? dispatch.prices;
  const cutOff = new Set(dispatch.cut_off_buses);
  const buses = Object.keys(prices).filter((bus) => !cutOff.has(bus));
  const series = buses.map((bus) => prices[bus]);
  const median = (values) => values.sort((a, b) => a - b)[values.length >> 1];
  const [low, middle, high] = [least, median, most].map((pick) => across(series, pick));
  return cardWithMenu("prices", title, "All buses", buses, (index) => {
    const name = buses[index] ?? "Median";
    const layers = [
      { look: "purple", low, high, name: "All buses" },
      { look: "purple", values: series[index] ?? middle, name },
    ];
    const how = dispatch.capped_prices ? "capped" : "with penalties";
    const all = dispatch.status === "short" ? `All buses, ${how}` : "All buses";
    const key = legend(["line purple", index < 0 ? name : "This bus"], ["band purple", all]);
    return [chart({ title, time, layers, unit: "$/MWh", digits: 2 }), key];
  });
}

/** `body` takes the index of the chosen id, or -1 for the whole. */
function cardWithMenu(name, title, whole, ids, body) {
  const onchange = () => swap(made, made.firstChild, body(menu.selectedIndex - 1));
  const options = [whole, ...ids].map((text) => html("option", {}, text));
  const label = `${title}: what to show`;
  const menu = html("select", { id: `${name}-menu`, "aria-label": label, onchange }, options);
  const made = card(name, title, ids.length > 1 && menu, body(-1));
  return made;
}
