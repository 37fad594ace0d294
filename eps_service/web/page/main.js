// The power operator's page.

import { button, noteList } from "../kit/parts.js";
import { start } from "../kit/start.js";
import { csvControls } from "./csv.js";
import { gasUnitsCard } from "./gas-units.js";
import { generationCard } from "./generation.js";
import { boundCostsCard, linesCard, shortfallsCard } from "./limits.js";
import { pricesCard, windCard } from "./fans.js";
import { openRedispatchForm } from "./redispatch.js";
import { standing, verdicts } from "./verdict.js";

const CARDS = [
  shortfallsCard,
  generationCard,
  gasUnitsCard,
  windCard,
  pricesCard,
  linesCard,
  boundCostsCard,
];

async function view(win) {
  const { window_start: start, dispatch, bounds } = win;
  if (!dispatch) return { panels: [verdicts(win), noteList(win.notes)] };
  const steps = dispatch.units[0].base_mw.length;
  const time = { start, steps, stepMinutes: dispatch.step_minutes };
  return {
    panels: [
      verdicts(win, time),
      noteList([...dispatch.notes, ...win.notes]),
      CARDS.map((make) => make({ dispatch, bounds, time })),
    ],
    minutes: steps * time.stepMinutes,
  };
}

start({
  title: "Power operator",
  tokenSetting: "EPS_OPERATOR_TOKEN",
  empty: {
    title: "No window yet",
    text: "A dispatch appears here as soon as the gas operator's bounds arrive.",
    todo: "If none come, check that the gas operator has this service's address and EPS_GAS_TOKEN.",
  },
  lapsed: "Stale: this window is over, and no later one has begun. Call the gas operator.",
  conditions: {
    kinds: [
      {
        field: "out_of_service",
        title: "Out of service",
        lists: ["units", "storage", "power_to_gas", "wind_farms", "lines"],
      },
    ],
    about:
      "Tick what is out, and untick what is back. It holds at once and until further notice," +
      " in place of what any forecast has declared.",
  },
  standing,
  view,
  actions: (win, history) => [
    win && button("Redispatch", () => openRedispatchForm(history), { id: "redispatch" }),
    win?.dispatch && csvControls(win.window_start),
  ],
});
