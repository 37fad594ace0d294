// The gas operator's page.

import { get } from "../kit/api.js";
import { button, noteList } from "../kit/parts.js";
import { start } from "../kit/start.js";
import { bandsCard } from "./bands.js";
import { coversCard, limitsCard, urgencyCard } from "./limits.js";
import { messageCard } from "./message.js";
import { openRunForm } from "./run.js";
import { standing, verdicts } from "./verdict.js";
import { whatIf } from "./what-if.js";
import { rejections } from "./words.js";

// A region changes only if its start is withdrawn and used again, so its cards outlive each new attempt at delivery.
let drawn = null;

async function regionCards({ window_start: start, region, alarm }) {
  const gasCase = await get(`v1/windows/${start}/case`);
  const { steps = 12 } = gasCase.window ?? {};
  const time = { start, steps, stepMinutes: region.step_minutes };
  const assessed = { gasCase, region, time, hasBox: region.plans.length > 0, alarm };
  const { network, pressures, plan, flows, pick } = whatIf(assessed);
  const limits = limitsCard(assessed, pick);
  const cards = assessed.hasBox
    ? [network, bandsCard(assessed), pressures, plan, limits, flows, urgencyCard(assessed, pick)]
    : [network, pressures, limits, flows];
  if (assessed.hasBox) cards.push(coversCard(assessed));
  return { assessed, cards };
}

async function view(win) {
  if (!win.region) return { panels: [verdicts(win), noteList(win.notes)] };
  const key = JSON.stringify([win.window_start, win.region, win.alarm]);
  if (drawn?.key !== key) drawn = { key, ...(await regionCards(win)) };
  const { assessed, cards } = drawn;
  return {
    panels: [
      verdicts(win, assessed),
      noteList([...rejections(win.region), ...win.notes, ...win.region.notes]),
      cards,
      messageCard(win),
    ],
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
    kinds: [
      { field: "open_leaks", title: "Known to leak", lists: ["pipes"] },
      {
        field: "out_of_service",
        title: "Out of service",
        lists: ["gas_units", "power_to_gas", "compressors", "wells", "supplies", "pipes"],
      },
    ],
    about:
      "Tick what has happened, and untick what is mended. It holds at once and until further" +
      " notice. Unless the clock runs the windows, run one next.",
  },
  standing,
  view,
  actions: (_, history) =>
    button("Run a window", () => openRunForm(history), { id: "run", class: "primary" }),
});
