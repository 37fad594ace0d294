// How near each node comes to a pressure limit, and the grade that it is drawn in.

import { most, roundUp } from "../kit/series.js";

/** Worst first. They scale with the wells' pressure, so they suit a town's mains too. */
export function grades(gasCase) {
  const unitMpa = roundUp(most(gasCase.wells.map((well) => well.pressure_mpa)) / 100);
  const [tight, near, fair] = [0.4, 2, 6].map((n) => Number((n * unitMpa).toPrecision(1)));
  return [
    { belowMpa: -1e-6, look: "red", shape: "cross", leastRem: 0.28, words: "broken" },
    { belowMpa: tight, look: "orange", shape: "diamond", leastRem: 0.28, words: `< ${tight}` },
    { belowMpa: near, look: "yellow", shape: "square", words: `< ${near}` },
    { belowMpa: fair, look: "green", shape: "dot", words: `< ${fair}` },
    { belowMpa: Infinity, look: "blue", shape: "speck", words: "more" },
  ];
}

/**
 * One for each node, the tightest first. High outputs face the minimum pressure and low ones
 * the maximum, but a broken limit always counts.
 */
export function rooms(gasCase, simulation, outputs) {
  const scale = grades(gasCase);
  const ofNode = ({ id, min_pressure_mpa: minMpa, max_pressure_mpa: maxMpa }) => {
    const [low, high] = [simulation.lowest_pressure_mpa[id], simulation.highest_pressure_mpa[id]];
    const floor = { limit: "min", limitMpa: minMpa, worstMpa: low, roomMpa: low - minMpa };
    const ceiling = { limit: "max", limitMpa: maxMpa, worstMpa: high, roomMpa: maxMpa - high };
    const nearer = floor.roomMpa <= ceiling.roomMpa ? floor : ceiling;
    const faced = { high: floor, low: ceiling, present: nearer }[outputs];
    const room = nearer.roomMpa < scale[0].belowMpa ? nearer : faced;
    return { id, ...room, grade: scale.find((grade) => room.roomMpa < grade.belowMpa) };
  };
  return gasCase.nodes
    .filter(({ id }) => id in simulation.pressure_mpa)
    .map(ofNode)
    .sort((a, b) => a.roomMpa - b.roomMpa);
}
