// What limits the dispatch: lines, gas bounds, and constraints that give way.

import { html } from "../kit/dom.js";
import { dollars, during, few, number } from "../kit/format.js";
import { card, icon, placeholder, scroller, some, table } from "../kit/parts.js";
import { groups, most, sum } from "../kit/series.js";
import { shortfalls } from "./shortfalls.js";

const aside = (text) => html("span", { class: "muted" }, text);

export function linesCard({ dispatch: { lines, skipped_outages: skipped } }) {
  const title = "Most loaded lines";
  if (!lines.length) return card("lines", title, null, placeholder("No line has a limit."));
  const rows = lines.map(({ id, outage, limit_mw: limitMw, worst_flow_mw: flowsMw }) => {
    const share = most(flowsMw) / limitMw;
    const tone = share > 1.0001 ? "bad" : share > 0.9999 ? "warn" : null;
    return {
      name: outage === null ? id : `${id} without ${outage}`,
      hint: `${number(most(flowsMw))} of ${number(limitMw)} MW`,
      figure: [tone && icon(tone), `${number(100 * share)}%`],
      look: tone ?? "grey",
      share,
    };
  });
  const note = skipped.length > 0 && aside(`Outages not covered: ${few(skipped)}`);
  return card("lines", title, aside("% of limit"), scroller(title, bars(rows), note));
}

export function boundCostsCard({ dispatch, time }) {
  const title = "What gas bounds cost";
  const rows = groups(dispatch.binding_bounds, "unit", "limit")
    .map((steps) => ({ steps, cost: sum(steps.map((bound) => bound.cost_per_mw)) }))
    .sort((a, b) => b.cost - a.cost)
    .map(({ steps, cost }, _, [dearest]) => ({
      name: `${steps[0].unit} ${steps[0].limit === "max_mw" ? "upper" : "lower"}`,
      note: during(
        steps.map((bound) => bound.step),
        time,
      ),
      figure: dollars(cost),
      look: "orange",
      share: cost / dearest.cost,
    }));
  if (!rows.length) return card("bound-costs", title, null, placeholder("No gas bound binds."));
  const penalties = dispatch.status === "short" && " Penalties included.";
  const saved = "Saved by 1 MW more room at those times.";
  const meaning = html("p", { class: "legend" }, saved, penalties);
  return card("bound-costs", title, aside("$ per MW"), scroller(title, bars(rows)), meaning);
}

export function shortfallsCard({ dispatch, time }) {
  const rows = shortfalls(dispatch, time).map((row) => [row.what, row.amount, row.when, row.todo]);
  const [title, headings] = ["What falls short", ["What", "By up to", "When", "What to do"]];
  return rows.length > 0 && card("shortfalls", title, null, table(title, headings, rows));
}

function bars(rows) {
  const bar = ({ name, hint, note, figure, look, share }) => {
    const fill = html("i", { class: look });
    fill.style.width = `${100 * Math.min(share, 1)}%`;
    return html(
      "li",
      { title: hint ? `${name}: ${hint}` : name },
      html("span", { class: "label" }, name),
      html("span", { class: "track" }, fill),
      html("b", {}, figure),
      note && html("small", { class: "muted" }, note),
    );
  };
  return some(html("ul", { class: "bars" }), rows, bar, 30);
}
