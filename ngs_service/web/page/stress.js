// Drawing a graph so that distances on the page match hops between nodes, by stochastic
// gradient descent on the stress. The same graph always gives the same drawing.

import { range, sum } from "../kit/series.js";

const ROUNDS = 40;
const MOST_PAIRS = 250_000;
const LANDMARKS = 30;

/** `neighbours` lists each node's. Gives [x, y] for each node, about 1 apart. */
export function leastStress(neighbours) {
  const random = seededRandom();
  joinIslands(neighbours);
  const pairs = pairsToKeep(neighbours, random);
  // Where a descent ends depends on its start, and a small graph can afford several.
  const starts = Math.max(1, Math.min(8, Math.floor(20_000 / pairs.length)));
  const tries = range(starts).map(() => descend(neighbours.length, pairs, random));
  const [{ x, y }] = tries.sort((a, b) => a.stress - b.stress);
  return neighbours.map((_, node) => [x[node], y[node]]);
}

function descend(nodes, pairs, random) {
  const [x, y] = range(2).map(() => Float64Array.from({ length: nodes }, random));
  const longest = pairs.reduce((most, pair) => Math.max(most, pair.hops), 1);
  for (let round = 0; round < ROUNDS; round++) {
    const rate = longest ** 2 * (0.02 / longest ** 2) ** (round / (ROUNDS - 1));
    for (const { a, b, hops, weight, mutual } of pairs) {
      const dx = x[a] - x[b];
      const dy = y[a] - y[b];
      const distance = Math.sqrt(dx * dx + dy * dy) || 1e-9;
      const pull = (Math.min(rate * weight, 1) * (distance - hops)) / (2 * distance);
      x[a] -= pull * dx;
      y[a] -= pull * dy;
      x[b] += mutual * pull * dx;
      y[b] += mutual * pull * dy;
    }
  }
  const strain = ({ a, b, hops }) => (Math.hypot(x[a] - x[b], y[a] - y[b]) / hops - 1) ** 2;
  return { x, y, stress: sum(pairs.map(strain)) };
}

/** Every pair, shuffled. In a large graph, only near pairs, and each node with a few landmarks. */
function pairsToKeep(neighbours, random) {
  const nodes = neighbours.length;
  const reach = Math.max(12, MOST_PAIRS / nodes);
  const pairs = [];
  const keep = (a, b, hops, share, mutual) => {
    const place = Math.floor(random() * (pairs.length + 1));
    pairs.push(pairs[place]);
    pairs[place] = { a, b, hops, weight: share / hops ** 2, mutual };
  };
  for (let a = 0; a < nodes; a++) {
    for (const [b, hops] of hopsFrom(a, neighbours, reach)) {
      if (reach < nodes ? a !== b : a < b) keep(a, b, hops, 1, 1);
    }
  }
  for (let count = 0; reach < nodes && count < LANDMARKS; count++) {
    const landmark = Math.floor(random() * nodes);
    for (const [a, hops] of hopsFrom(landmark, neighbours, nodes)) {
      if (hops) keep(a, landmark, hops, Math.min(hops, nodes / LANDMARKS), 0);
    }
  }
  return pairs;
}

/** The hops to about the `reach` nearest nodes. */
function hopsFrom(source, neighbours, reach) {
  const found = new Map([[source, 0]]);
  for (const [node, hops] of found) {
    if (found.size >= reach) break;
    for (const next of neighbours[node]) if (!found.has(next)) found.set(next, hops + 1);
  }
  return found;
}

/** Separate networks are tied end to end, unseen, so that they lie side by side. */
function joinIslands(neighbours) {
  const seen = new Set();
  let shore = null;
  for (let node = 0; node < neighbours.length; node++) {
    if (seen.has(node)) continue;
    const island = [...hopsFrom(node, neighbours, Infinity).keys()];
    for (const member of island) seen.add(member);
    if (shore !== null) {
      neighbours[shore].push(node);
      neighbours[node].push(shore);
    }
    shore = island.at(-1);
  }
}

function seededRandom() {
  let state = 20260101;
  return () => (state = (state * 48271) % 2147483647) / 2147483647;
}
