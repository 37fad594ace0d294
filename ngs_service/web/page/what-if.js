// Picking a leak, and showing it in three cards: the network, its pressures and its plan.

import { get } from "../kit/api.js";
import { html, swap } from "../kit/dom.js";
import { sentence } from "../kit/format.js";
import { button, card, placeholder } from "../kit/parts.js";
import { networkMap } from "./map.js";
import { planBody } from "./plan.js";
import { pressureChart } from "./pressures.js";
import { grades, rooms } from "./room.js";
import { mapLegend } from "./symbols.js";
import { condition, findings } from "./words.js";

const OUTPUTS = { high: "upper bounds", present: "present outputs", low: "lower bounds" };
const PATIENCE_MS = 600_000;

// The operator's own choice carries over to the next window.
let chosen = null;

export function whatIf(assessed) {
  const { gasCase, time, hasBox } = assessed;
  const leaks = possibleLeaks(assessed);
  let shown;

  const leakMenu = menu(
    "leak",
    leaks.map((leak) => leak ?? "none"),
    (index) => pick({ leak: leaks[index] }),
  );
  const outputsMenu = menu("outputs", Object.values(OUTPUTS), (index) =>
    pick({ outputs: Object.keys(OUTPUTS)[index] }),
  );
  outputsMenu.disabled = !hasBox;
  const map = networkMap(gasCase, new Set(leaks), (leak) =>
    pick({ leak: leak === shown.leak ? null : leak }),
  );
  const menus = [labelled("What if a leak in", leakMenu), labelled("with units at", outputsMenu)];
  const key = mapLegend(grades(gasCase), gasCase.compressors?.length > 0);
  const network = card("network", "Network", menus, map.element, key);
  const pressures = card("pressures", "");
  const plan = card("plan", "");

  function fill(target, title, ...body) {
    target.querySelector("h2").textContent = title;
    swap(target, target.firstChild, body);
  }

  function pick(change) {
    chosen = { ...shown, ...change };
    show(chosen);
  }

  async function show(wish) {
    const leak = leaks.includes(wish.leak) ? wish.leak : null;
    const outputs = hasBox ? wish.outputs : "present";
    const mine = (shown = { leak, outputs });
    leakMenu.selectedIndex = leaks.indexOf(leak);
    outputsMenu.selectedIndex = Object.keys(OUTPUTS).indexOf(outputs);
    const title = `${condition(leak)}: pressures, MPa`;
    map.show(leak, []);
    if (hasBox) fill(plan, `${condition(leak)}: the plan`, planBody(assessed, leak));
    fill(pressures, title, placeholder("Simulating…", "busy"));
    try {
      const simulation = await simulate(time.start, mine, () => shown === mine);
      if (shown !== mine) return;
      const tightest = rooms(gasCase, simulation, outputs);
      map.show(leak, tightest);
      fill(pressures, title, pressureChart(simulation, tightest, time));
    } catch (error) {
      if (error.status === undefined) throw error;
      if (shown !== mine) return;
      const again = button("Try again", () => show(mine));
      fill(
        pressures,
        title,
        placeholder(`No simulation: ${sentence(error.message)}`, "warn"),
        again,
      );
    }
  }

  show(chosen ?? findings(assessed)[0] ?? { leak: null, outputs: "high" });
  return { network, pressures, plan, pick };
}

/** Null, for no leak, then every pipe that was assessed and is not leaking already. */
function possibleLeaks({ gasCase, region, hasBox }) {
  const { open = [], pipes } = gasCase.leaks;
  const listed = hasBox ? region.plans.map((plan) => plan.leak) : pipes;
  const ids = listed ?? gasCase.pipes.map((pipe) => pipe.id);
  return [null, ...ids.filter((id) => id !== null && !open.includes(id))];
}

let queue = Promise.resolve();

/** One at a time, and only if still wanted: arrowing through the menu must not flood the service. */
function simulate(start, { leak, outputs }, isWanted) {
  const query = new URLSearchParams(leak === null ? { outputs } : { outputs, leak });
  const path = `v1/windows/${start}/simulation?${query}`;
  const turn = queue.then(() => isWanted() && get(path, { timeoutMs: PATIENCE_MS }));
  queue = turn.catch(() => {});
  return turn;
}

function menu(id, labels, onPick) {
  const onchange = (event) => onPick(event.target.selectedIndex);
  return html(
    "select",
    { id, onchange },
    labels.map((label) => html("option", {}, label)),
  );
}

const labelled = (text, control) =>
  html("span", { class: "choice" }, html("label", { for: control.id }, text), control);
