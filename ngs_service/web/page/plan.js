// What the control room does in one event: the controls to move, and the load to shed.

import { chart } from "../kit/chart.js";
import { html } from "../kit/dom.js";
import { clock, number } from "../kit/format.js";
import { icon, scroller, some, table } from "../kit/parts.js";
import { range } from "../kit/series.js";
import { isSame, onset, shedWords } from "./words.js";

const STILL = 5e-4; // what three decimals do not show

const SETTINGS = [
  ["boost_mpa", "MPa boost"],
  ["ratio", "ratio"],
  ["outlet_pressure_mpa", "MPa at its outlet"],
];

const warning = (text) => html("p", { class: "shed" }, icon("bad"), text);

export function planBody({ gasCase, region, time }, event) {
  const plan = region.plans.find((item) => isSame(item, event));
  const minutes = range(time.steps + 1).map((step) => step * time.stepMinutes);
  const times = minutes.map((minute) => clock(time.start, minute));
  const idle = [event.outage, ...(gasCase.out_of_service ?? [])];
  const all = controls(gasCase, plan).filter(({ id }) => !idle.includes(id));
  const moved = all.filter(({ values }) => values.some((v) => Math.abs(v - values[0]) > STILL));

  const shed = region.shedding
    .filter((item) => isSame(item, event))
    .map((item) => warning(`Shed ${shedWords(item, time)}.`));
  const course = ({ id, unit, values }) => {
    const layers = [{ values, look: "blue", name: id, label: id }];
    const instants = { start: time.start, minutes };
    return chart({ title: `Plan for ${id}`, time: instants, layers, unit, digits: 3 });
  };
  const hold = moved.length
    ? moved.length < all.length && html("p", { class: "muted" }, "Hold every other control.")
    : html("p", {}, "Hold every control where it is.");
  const rows = times.map((at, step) => [at, ...all.map(({ values }) => number(values[step], 3))]);
  const headings = ["At", ...all.map(({ id, unit }) => `${id}, ${unit}`)];
  const setPoints = html(
    "details",
    {},
    html("summary", { class: "muted" }, "Set points"),
    table("Set points", headings, rows),
  );
  const moves = moved.map((control) => html("p", {}, moveWords(control, times)));
  const courses = some(html("div", { class: "courses" }), moved, course, 10);
  const left = plan.minutes_to_act;
  const isInVain = !shed.length && region.violations.some((item) => isSame(item, event));
  const vain = isInVain && warning("Limits break even with this plan.");
  const haste =
    !isInVain && left != null && html("p", {}, `Without it, a limit breaks ${onset(left)}.`);
  return scroller("The plan", vain, shed, moves, hold, haste, courses, setPoints);
}

/** Each control's present value, then its value at each step's end. */
function controls({ wells, compressors = [] }, plan) {
  const control = (id, unit, present, planned) => ({
    id,
    unit,
    values: [present, ...(planned[id] ?? [])],
  });
  return [
    ...wells.map((well) => control(well.id, "MPa", well.pressure_mpa, plan.wells)),
    ...compressors.map((item) => {
      const [field, unit] = SETTINGS.find(([name]) => item[name] != null);
      return control(item.id, unit, item[field], plan.compressors);
    }),
  ].filter(({ values }) => values.length > 1);
}

function moveWords({ id, unit, values }, times) {
  const away = values.map((value) => Math.abs(value - values[0]));
  const farthest = Math.max(...away);
  const step = away.findIndex((distance) => distance > farthest - STILL);
  const stays = values.slice(step).every((value) => Math.abs(value - values[step]) <= 2 * STILL);
  return [
    html("b", {}, `${values[step] > values[0] ? "Raise" : "Lower"} ${id}`),
    ` from ${number(values[0], 3)} to ${number(values[step], 3)} ${unit} by ${times[step]}`,
    stays ? "." : ", then follow the curve.",
  ];
}
