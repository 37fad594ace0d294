// The gas operator's page.

import { get } from "../kit/api.js";
import { button, noteList } from "../kit/parts.js";
import { start } from "../kit/start.js";
import { bandsCard } from "./bands.js";
import { limitsCard } from "./limits.js";
import { messageCard } from "./message.js";
import { openRunForm } from "./run.js";
import { standing, verdicts } from "./verdict.js";
import { whatIf } from "./what-if.js";

// A region never changes, so its cards outlive each new attempt at delivery.
let drawn = null;

async function regionCards({ window_start: start, region }) {
  const gasCase = await get(`v1/windows/${start}/case`);
  const { steps = 12 } = gasCase.window ?? {};
  const time = { start, steps, stepMinutes: region.step_minutes };
  const assessed = { gasCase, region, time, hasBox: region.plans.length > 0 };
  const { network, pressures, plan, pick } = whatIf(assessed);
  const limits = limitsCard(assessed, pick);
  const cards = assessed.hasBox
    ? [network, bandsCard(assessed), pressures, plan, limits]
    : [network, pressures, limits];
  return { assessed, cards };
}

async function view(win) {
  if (!win.region) return { panels: [verdicts(win), noteList(win.notes)] };
  const key = JSON.stringify([win.window_start, win.region]); // a start may be withdrawn and reused
  if (drawn?.key !== key) drawn = { key, ...(await regionCards(win)) };
  const { assessed, cards } = drawn;
  return {
    panels: [verdicts(win, assessed), noteList(win.notes), cards, messageCard(win)],
    minutes: assessed.time.steps * assessed.time.stepMinutes,
    name: assessed.gasCase.name,
  };
}

start({
  title: "Gas operator",
  tokenSetting: "NGS_OPERATOR_TOKEN",
  empty: {
    title: "No window yet",
    text: "A window finds what each gas unit may safely produce, and sends those bounds.",
    todo: "Press “Run a window”, or start the service with --every 15m.",
  },
  lapsed: "Stale: this window is over, and no later one has begun. Run a window.",
  conditions: {
    kinds: [{ field: "open_leaks", title: "Known to leak", lists: ["pipes"] }],
    about:
      "Tick what has happened, and untick what is mended. It holds at once and until further" +
      " notice. Unless the clock runs the windows, run one next.",
  },
  standing,
  view,
  actions: (_, history) =>
    button("Run a window", () => openRunForm(history), { id: "run", class: "primary" }),
});
