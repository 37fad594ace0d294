// Where each node goes: at its own coordinates if all have them, or else by least stress.

import { range, sum } from "../kit/series.js";
import { leastStress } from "./stress.js";

let last = { key: null };

/** {points: [x, y] by node id, with y down; free: whether they may be stretched}. */
export function layOut(nodes, edges, wells) {
  const key = JSON.stringify([
    nodes.map((n) => [n.id, n.x, n.y]),
    edges.map((e) => [e.from, e.to]),
  ]);
  if (key === last.key) return last; // the same object, by which the map keeps its zoom
  const free = nodes.some((node) => node.x == null || node.y == null);
  const points = free ? arrange(nodes, edges, wells) : nodes.map(({ x, y }) => [x, -y]);
  last = { key, free, points: new Map(nodes.map((node, index) => [node.id, points[index]])) };
  return last;
}

function arrange(nodes, edges, wells) {
  const index = new Map(nodes.map((node, place) => [node.id, place]));
  const neighbours = range(nodes.length).map(() => []);
  for (const { from, to } of edges) {
    neighbours[index.get(from)].push(index.get(to));
    neighbours[index.get(to)].push(index.get(from));
  }
  return layFlat(leastStress(neighbours), index.get(wells[0].node));
}

/** Turned so that the long side lies across the screen, with the first well on the left. */
function layFlat(points, well) {
  const mean = (axis) => sum(points.map((point) => point[axis])) / points.length;
  const [meanX, meanY] = [mean(0), mean(1)];
  const centred = points.map(([x, y]) => [x - meanX, y - meanY]);
  const moment = (term) => sum(centred.map(([x, y]) => term(x, y)));
  const angle =
    Math.atan2(
      moment((x, y) => 2 * x * y),
      moment((x, y) => x * x - y * y),
    ) / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  const turned = centred.map(([x, y]) => [x * cos + y * sin, y * cos - x * sin]);
  const flip = turned[well][0] > 0 ? -1 : 1;
  return turned.map(([x, y]) => [flip * x, y]);
}
