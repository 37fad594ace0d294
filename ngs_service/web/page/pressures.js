// The pressures of one simulation, with the tightest nodes named.

import { chart } from "../kit/chart.js";
import { html } from "../kit/dom.js";
import { number } from "../kit/format.js";

const LOOKS = ["orange thick", "blue", "purple"];
const MOST_LINES = 30;

export function pressureChart(simulation, tightest, { start }, caveat) {
  const [worst] = tightest;
  const lines = tightest.slice(0, MOST_LINES).map(({ id }, rank) => {
    const values = simulation.pressure_mpa[id];
    if (rank >= LOOKS.length) return { values, look: "grey faint" };
    return { values, look: LOOKS[rank], name: id, label: id };
  });
  const limit = {
    level: worst.limitMpa,
    look: "red",
    name: `Limit at ${worst.id}`,
    label: "limit",
  };
  const time = { start, minutes: simulation.minutes };
  const side = worst.worstMpa < worst.limitMpa ? "below" : "above";
  const words =
    `${worst.id} reaches ${number(worst.worstMpa, 3)}:` +
    ` ${number(Math.abs(worst.roomMpa), 3)} ${side} its ${worst.limit}.`;
  return [
    html("p", { class: "muted" }, words, caveat),
    chart({
      title: "Pressures",
      time,
      layers: [limit, ...lines.reverse()],
      unit: "MPa",
      digits: 3,
    }),
  ];
}
