// The wind and the prices: each a line within its range, for the whole grid or for one part.

import { chart } from "../kit/chart.js";
import { html, swap } from "../kit/dom.js";
import { card, legend, placeholder } from "../kit/parts.js";
import { across, least, most } from "../kit/series.js";

export function windCard({ dispatch: { wind, wind_farms: farms }, time }) {
  const title = "Wind, MW";
  if (!wind) return card("wind", title, null, placeholder("This grid has no wind farm."));
  const ids = farms.map((farm) => farm.id);
  return cardWithMenu("wind", title, "All farms", ids, (index) => {
    const { low_mw: low, high_mw: high, forecast_mw: values } = farms[index] ?? wind;
    const layers = [
      { look: "green", low, high, name: "Range covered" },
      { look: "green", values, name: "Forecast" },
    ];
    const key = legend(["line green", "Forecast"], ["band green", "Range covered"]);
    return [chart({ title, time, layers, unit: "MW" }), key];
  });
}

export function pricesCard({ dispatch: { prices, status }, time }) {
  const title = "Prices, $/MWh";
  const [buses, series] = [Object.keys(prices), Object.values(prices)];
  const median = (values) => values.sort((a, b) => a - b)[values.length >> 1];
  const [low, middle, high] = [least, median, most].map((pick) => across(series, pick));
  return cardWithMenu("prices", title, "All buses", buses, (index) => {
    const name = buses[index] ?? "Median";
    const layers = [
      { look: "purple", low, high, name: "All buses" },
      { look: "purple", values: series[index] ?? middle, name },
    ];
    const all = status === "short" ? "All buses, with penalties" : "All buses";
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
