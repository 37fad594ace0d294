// Picking a leak or an outage, and showing it in the network, its pressures, flows and plan.

import { get } from "../kit/api.js";
import { html, swap } from "../kit/dom.js";
import { sentence } from "../kit/format.js";
import { button, card, placeholder } from "../kit/parts.js";
import { flowView } from "./flows.js";
import { networkMap } from "./map.js";
import { planBody } from "./plan.js";
import { pressureChart } from "./pressures.js";
import { grades, rooms } from "./room.js";
import { mapLegend } from "./symbols.js";
import { NO_EVENT, condition, coversMidpointsOnly, eventOf, findings, isSame } from "./words.js";

const OUTPUTS = { high: "upper bounds", present: "present outputs", low: "lower bounds" };
const PATIENCE_MS = 600_000;

// The operator's own choice carries over to the next window.
let chosen = null;

/** A wish is an event with {outputs, at}. `at` is the hole's share of its pipe; null, the worst. */
export function whatIf(assessed) {
  const { gasCase, time, hasBox } = assessed;
  const events = possibleEvents(assessed);
  let shown;

  const eventMenu = menu("leak", events.map(eventName), (i) => pick({ ...events[i], at: null }));
  const outputsMenu = menu("outputs", Object.values(OUTPUTS), (index) =>
    pick({ outputs: Object.keys(OUTPUTS)[index] }),
  );
  outputsMenu.disabled = !hasBox;
  const place = placeSlider(assessed, (at) => pick({ at }));
  const map = networkMap(gasCase, events, (event, at) =>
    pick({ ...(event.outage !== null && isSame(event, shown) ? NO_EVENT : event), at }),
  );
  const menus = [labelled("What if", eventMenu), labelled("with units at", outputsMenu)];
  const key = mapLegend(grades(gasCase), gasCase);
  const network = card("network", "Network", menus, place.element, map.element, key);
  const flow = flowView(gasCase, time);
  const flows = card("flows", "Flows", flow.menu, flow.body);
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
    const event = events.find((other) => isSame(other, wish)) ?? events[0];
    const outputs = hasBox ? wish.outputs : "present";
    const mine = (shown = { ...event, outputs, at: wish.at ?? null });
    eventMenu.selectedIndex = events.indexOf(event);
    outputsMenu.selectedIndex = Object.keys(OUTPUTS).indexOf(outputs);
    const words = condition(event, assessed);
    const title = `${words}: pressures, MPa`;
    place.show(mine);
    map.show(mine, [], null);
    flow.show(null);
    if (hasBox) fill(plan, `${words}: the plan`, planBody(assessed, event));
    fill(pressures, title, placeholder("Simulating…", "busy"));
    try {
      const worst = await worstPlace(assessed, mine, () => shown === mine);
      if (shown !== mine) return;
      const { at, simulation, tightest } = worst;
      place.show({ ...mine, at });
      map.show({ ...mine, at }, tightest, simulation);
      flow.show(simulation, event.leak ?? event.outage);
      fill(pressures, title, pressureChart(simulation, tightest, time, milder(gasCase)));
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

  show(chosen ?? findings(assessed)[0] ?? { ...NO_EVENT, outputs: "high" });
  return { network, pressures, plan, flows, pick };
}

/** No event, then every one that was assessed and has not happened already. */
function possibleEvents({ gasCase, region, hasBox }) {
  const { open = [], pipes } = gasCase.leaks;
  const leaks = (pipes ?? gasCase.pipes.map((pipe) => pipe.id)).map((leak) => ({
    ...NO_EVENT,
    leak,
  }));
  const listed = hasBox ? region.plans : [...leaks, ...region.violations.filter((v) => v.outage)];
  const isNew = (event) => !isSame(event, NO_EVENT) && !open.includes(event.leak);
  const byName = new Map(listed.filter(isNew).map((event) => [eventName(event), eventOf(event)]));
  return [NO_EVENT, ...byName.values()];
}

function eventName({ leak, outage }) {
  if (leak !== null) return `${leak} leaks`;
  return outage === null ? "none" : `${outage} is lost`;
}

/** Where in its pipe the hole is. */
function placeSlider(assessed, onPick) {
  const onchange = () => onPick(slider.valueAsNumber / 100);
  const slider = html("input", { id: "at", type: "range", min: 0, max: 100, step: 5, onchange });
  const [from, to, remark] = ["span", "span", "span"].map((tag) => html(tag));
  const label = html("label", { for: "at" }, "The hole, between");
  const element = html("p", { class: "choice place" }, label, from, slider, to, remark);
  remark.className = "muted";
  function show({ leak, at }) {
    const pipe = assessed.gasCase.pipes.find(({ id }) => id === leak);
    element.classList.toggle("unused", !pipe);
    [from.textContent, to.textContent] = [pipe?.from, pipe?.to];
    if (at !== null) slider.value = 100 * at;
    const isBeyond = coversMidpointsOnly(assessed) && at !== null && at !== 0.5;
    remark.textContent = isBeyond ? "The bounds allow for the midpoint only." : "";
  }
  return { element, show };
}

/** The simulation at the wished place; or at the worse end, as the certificate has it. */
async function worstPlace(assessed, wish, isWanted) {
  const { gasCase, time } = assessed;
  const places = coversMidpointsOnly(assessed) ? [0.5] : [0, 1];
  const tried = [];
  for (const at of wish.leak === null || wish.at !== null ? [wish.at] : places) {
    const simulation = await simulate(time.start, { ...wish, at }, isWanted);
    if (!simulation) return null;
    tried.push({ at, simulation, tightest: rooms(gasCase, simulation, wish.outputs) });
  }
  return tried.sort((a, b) => a.tightest[0].roomMpa - b.tightest[0].roomMpa)[0];
}

/** Where a what-if is kinder than the runs behind the bounds. */
function milder({ leaks, loads = [], load_error_pu: errorPu, state }) {
  const isUnplaced = (pipe) => leaks.position !== "midpoint" && !(pipe in (leaks.open_at ?? {}));
  const ways = [
    state?.lower && "the likeliest start",
    loads.some((load) => load.error_pu ?? errorPu) && "loads as forecast",
    leaks.open?.some(isUnplaced) && "known leaks at midpoints",
  ].filter(Boolean);
  return ways.length ? ` With ${new Intl.ListFormat("en-GB").format(ways)}; it can be worse.` : "";
}

let queue = Promise.resolve();

/** One at a time, and only if still wanted: arrowing through the menu must not flood the service. */
function simulate(start, { leak, outage, at, outputs }, isWanted) {
  const given = Object.entries({ outputs, leak, outage, at: leak === null ? null : at });
  const query = new URLSearchParams(given.filter(([, value]) => value !== null));
  const path = `v1/windows/${start}/simulation?${query}`;
  const turn = queue.then(() => isWanted() && get(path, { timeoutMs: PATIENCE_MS }));
  queue = turn.catch(() => {});
  return turn;
}

function menu(id, labels, onPick) {
  const onchange = (event) => onPick(event.target.selectedIndex);
  const options = labels.map((label) => html("option", {}, label));
  return html("select", { id, onchange }, options);
}

const labelled = (text, control) =>
  html("span", { class: "choice" }, html("label", { for: control.id }, text), control);
