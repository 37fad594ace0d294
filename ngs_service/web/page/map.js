// The network, coloured by each node's room to its pressure limit.

import { drawing, svg } from "../kit/dom.js";
import { number, shorten } from "../kit/format.js";
import { groups } from "../kit/series.js";
import { Labels } from "./labels.js";
import { layOut } from "./layout.js";
import { symbol } from "./symbols.js";
import { addZoomAndPan, project, viewOf } from "./viewport.js";

const UNKNOWN = { look: "grey", shape: "dot" };
const HELP = "The network. Plus and minus zoom, and the arrows pan.";

/**
 * `show(event, rooms, simulation)` marks an event, colours the nodes and points the flows. With no
 * rooms they are grey. `onPick(event, at)` is called for a press on one of `events`.
 */
export function networkMap(gasCase, events, onPick) {
  const { nodes, pipes, links = [], compressors = [], wells, supplies = [] } = gasCase;
  const units = [...(gasCase.gas_units ?? []), ...(gasCase.power_to_gas ?? [])];
  const tag = (kind) => (item) => ({ ...item, kind });
  const edges = [
    pipes.map(tag("pipe")),
    links.map(tag("link")),
    compressors.map(tag("compressor")),
  ].flat();
  const plant = groups([...wells.map(tag("well")), ...units.map(tag("unit"))], "node");
  const plantAt = new Map(plant.map((items) => [items[0].node, items]));
  const layout = layOut(nodes, edges, wells);
  const pickable = {
    pipe: new Map(events.map((event) => [event.leak, event])),
    compressor: new Map(events.map((event) => [event.outage, event])),
  };
  const declared = { open: gasCase.leaks.open ?? [], out: gasCase.out_of_service ?? [] };
  const losable = [...wells, ...supplies, ...units];
  const scene = { nodes, edges, plantAt, losable, pickable, onPick, ...declared };

  const attributes = { class: "map", tabindex: 0, role: "group", "aria-label": HELP };
  let places;
  const { element, redraw } = drawing(attributes, (size) => {
    places = project(layout, size);
    return draw(scene, places, size);
  });
  addZoomAndPan(element, viewOf(layout), redraw, () => places.get(tightestFirst(scene)[0]));
  const show = ({ leak, outage, at }, rooms, simulation) => {
    Object.assign(scene, {
      leak,
      outage,
      at,
      simulation,
      rooms: new Map(rooms.map((room) => [room.id, room])),
    });
    redraw();
  };
  return { element, show };
}

const tightestFirst = ({ rooms, nodes }) => [
  ...new Set([...rooms.keys(), ...nodes.map(({ id }) => id)]),
];

function draw(scene, places, size) {
  const edges = withEnds(scene.edges, places, size.rem);
  const lengths = edges.map((edge) => edge.length).sort((a, b) => a - b);
  const radius = Math.max(
    0.17 * size.rem,
    Math.min(0.55 * size.rem, lengths[lengths.length >> 1] / 7.5),
  );
  const labels = new Labels(size);
  const pen = { ...scene, places, radius, labels, rem: size.rem };
  for (const edge of edges) labels.avoidLine(edge.a, edge.b);
  for (const [id, place] of places) labels.avoidSpot(place, reach(id, pen));

  const tightest = tightestFirst(scene);
  const leaking = edges.filter((edge) => isLeaking(edge, pen));
  const lost = [...edges.filter((edge) => edge.kind !== "link"), ...scene.losable].filter((item) =>
    isLost(item, pen),
  );
  const urgent = tightest.slice(0, 1);
  const named = new Set([...urgent, ...scene.plantAt.keys(), ...tightest]);
  return [
    edges.map((edge, index) => drawEdge(edge, index, pen)),
    tightest.toReversed().map((id) => drawNode(id, pen)),
    leaking.map((edge) => drawLeak(edge, pen)),
    lost.map((item) => drawLoss(item, pen)),
    [...named].map((id) => labelNode(id, urgent.includes(id), pen)),
    edges
      .filter((edge) => !leaking.includes(edge) && !lost.includes(edge))
      .map((edge) => labelEdge(edge, pen)),
  ];
}

/** Edges between the same two nodes are set side by side. */
function withEnds(edges, places, rem) {
  const paired = edges.map((edge) => ({ ...edge, pair: [edge.from, edge.to].sort() }));
  return groups(paired, "pair").flatMap((twins) =>
    twins.map((edge, index) => {
      const [[x1, y1], [x2, y2]] = edge.pair.map((id) => places.get(id));
      const length = Math.hypot(x2 - x1, y2 - y1);
      const aside = (index - (twins.length - 1) / 2) * Math.min((0.6 * rem) / (length || 1), 0.25);
      const shift = ([x, y]) => [x - aside * (y2 - y1), y + aside * (x2 - x1)];
      const [a, b] = [shift(places.get(edge.from)), shift(places.get(edge.to))];
      return { ...edge, a, b, length, middle: shift([(x1 + x2) / 2, (y1 + y2) / 2]) };
    }),
  );
}

const gradeOf = (id, { rooms }) => rooms.get(id)?.grade ?? UNKNOWN;
const ringRadius = ({ radius, rem }) => Math.max(radius, 0.24 * rem);
const reach = (id, pen) => (pen.plantAt.has(id) ? 2.1 * ringRadius(pen) : 1.2 * pen.radius);
const isLeaking = ({ id, kind }, { leak, open }) =>
  kind === "pipe" && (id === leak || open.includes(id));

const isLost = ({ id, kind }, { outage, out }) =>
  (kind !== "pipe" && id === outage) || out.includes(id);
const along = (a, b, share) => [a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])];

/** How far from `a` to `b` a press on the map lies, in the steps of the hole's slider. */
function shareOf(press, a, b) {
  const { left, top } = press.currentTarget.ownerSVGElement.getBoundingClientRect();
  const [dx, dy] = [b[0] - a[0], b[1] - a[1]];
  const share =
    ((press.clientX - left - a[0]) * dx + (press.clientY - top - a[1]) * dy) /
    (dx ** 2 + dy ** 2 || 1);
  return Math.round(20 * Math.min(Math.max(share, 0), 1)) / 20;
}

function drawEdge({ id, kind, from, to, a, b, middle, length }, index, pen) {
  const ends = { x1: a[0], y1: a[1], x2: b[0], y2: b[1] };
  const stop = (node, offset) => svg("stop", { class: gradeOf(node, pen).look, offset });
  const blend = { id: `blend-${index}`, gradientUnits: "userSpaceOnUse", ...ends };
  const width = pen.radius * (kind === "pipe" ? 0.7 : 0.35);
  const pickable = pen.pickable[kind]?.get(id);
  const kg_s = pen.simulation?.[`${kind}_flow_kg_s`]?.[id]?.at(-1);
  const flow = kg_s === undefined ? "" : `, ${number(kg_s, 1)} kg/s at the end of the window`;
  const hasArrow = kind === "pipe" && Math.abs(kg_s) >= 0.05 && length > 3.5 * pen.rem;
  const degrees = (Math.atan2(b[1] - a[1], b[0] - a[0]) * 180) / Math.PI;
  const look = `${kind}${pickable ? " pickable" : ""}${pickable && id === pen.leak ? " picked" : ""}`;
  return svg(
    "g",
    {
      class: `edge ${look}`,
      onclick: (press) => pickable && pen.onPick(pickable, shareOf(press, a, b)),
    },
    svg("title", {}, `${id}: ${kind} from ${from} to ${to}${flow}`),
    svg("linearGradient", blend, stop(from, 0.25), stop(to, 0.75)),
    svg("line", { class: "halo", ...ends, "stroke-width": Math.max(3.2 * width, 0.6 * pen.rem) }),
    svg("line", { ...ends, stroke: `url(#${blend.id})`, "stroke-width": width }),
    hasArrow &&
      symbol("arrow", "ink", along(a, b, 0.27), 0.33 * pen.rem, degrees + (kg_s < 0 ? 180 : 0)),
    kind === "compressor" && symbol("compressor", "ink", middle, ringRadius(pen), degrees),
  );
}

function drawNode(id, pen) {
  const [place, room] = [pen.places.get(id), pen.rooms.get(id)];
  const { shape, look, leastRem = 0 } = gradeOf(id, pen);
  const plant = pen.plantAt.get(id) ?? [];
  const words = room && `: ${number(room.worstMpa, 3)} MPa, ${room.limit}imum ${room.limitMpa}`;
  return svg(
    "g",
    { class: "node" },
    svg(
      "title",
      {},
      id,
      words,
      plant.map((item) => `\n${item.kind} ${item.id}`),
    ),
    [...new Set(plant.map((item) => item.kind))].map((kind) =>
      symbol(kind, "", place, ringRadius(pen)),
    ),
    symbol(shape, look, place, Math.max(pen.radius, leastRem * pen.rem)),
  );
}

function drawLeak({ id, a, b }, { open, at, radius, rem, labels }) {
  // A hole at an end is drawn just short of it, or it would hide the node.
  const middle = along(a, b, open.includes(id) ? 0.5 : 0.2 + 0.6 * (at ?? 0.5));
  const size = Math.max(radius, 0.38 * rem);
  const [look, words] = open.includes(id) ? ["red", "known leak"] : ["ink", "what-if leak"];
  labels.avoidSpot(middle, 1.7 * size);
  const lines = [
    [shorten(id, 14), `name ${look}`],
    [words, "tick"],
  ];
  return [symbol("leak", look, middle, size), labels.place(middle, 1.7 * size, lines, true)];
}

function drawLoss({ id, middle, node }, { out, places, radius, rem, labels }) {
  const size = Math.max(0.7 * radius, 0.3 * rem);
  const [look, words] = out.includes(id) ? ["red", "out of service"] : ["ink", "what-if outage"];
  const spot = middle ?? places.get(node).map((pixels) => pixels - 2.6 * size);
  labels.avoidSpot(spot, 1.7 * size);
  const lines = [
    [shorten(id, 14), `name ${look}`],
    [words, "tick"],
  ];
  return [symbol("lost", look, spot, size), labels.place(spot, 1.7 * size, lines, true)];
}

function labelNode(id, urgent, pen) {
  const room = pen.rooms.get(id);
  const plant = pen.plantAt.get(id) ?? [];
  if (!urgent && !plant.length && pen.radius < 0.2 * pen.rem) return null; // too dense to read
  const name = [shorten(id, 14), shorten(plant.map((item) => item.id).join(" "), 14)];
  const lines = [[name.filter(Boolean).join(" · "), "name ink"]];
  const roomy = urgent || pen.radius > 0.4 * pen.rem;
  if (room && roomy) lines.push([`${number(room.worstMpa, 2)} MPa`, "tick"]);
  const put = (text) => pen.labels.place(pen.places.get(id), reach(id, pen), text, urgent);
  return put(lines) ?? put(lines.slice(0, 1));
}

function labelEdge({ id, kind, middle, length }, { labels, radius, rem }) {
  if (length < 3.5 * rem) return null;
  if (kind !== "compressor") return labels.placeOnLine(middle, shorten(id, 14));
  return labels.place(middle, 1.3 * radius, [[shorten(id, 14), "tick"]]);
}
