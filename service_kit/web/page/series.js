// Lists of numbers and of records. They may be too long to spread into Math.max.

export const most = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
export const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
export const sum = (values) => values.reduce((a, b) => a + b, 0);
export const range = (length) => Array.from({ length }, (_, index) => index);

/** One value per step, from that step's value in each of several series. */
export const across = (series, combine) =>
  series[0].map((_, step) => combine(series.map((values) => values[step])));

/** Lists of the items that agree in these fields, in the order of their first. */
export function groups(items, ...fields) {
  const found = new Map();
  for (const item of items) {
    const key = JSON.stringify(fields.map((field) => item[field]));
    if (!found.has(key)) found.set(key, []);
    found.get(key).push(item);
  }
  return [...found.values()];
}

/** The least of 1, 2, 5, 10, 20... that is at least `value`. */
export function roundUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * [1, 2, 5, 10].find((factor) => factor * decade >= value * (1 - 1e-9));
}
