"""Sparse Gaussian elimination of many matrices with one pattern, a matrix to a lane.

The order of work is planned once, so the kernels are straight loops that vectorise over lanes.
A matrix is an array [slot, lane] whose first slots hold the diagonal.
"""

import heapq
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ngs_service.physics.arrays import Floats, Ints
from ngs_service.physics.compiled import kernel


class Elimination(NamedTuple):
    slots: int
    rows: Ints
    """Those that take part. The kernels leave the others as they are."""
    edge_slots: Ints
    """Per edge (i, j): the slots of the entries [i, j] and [j, i]."""
    pairs: Ints
    """A pivot, a later row, and the slots of [row, pivot] and [pivot, row]."""
    updates: Ints
    """The slots of [row, column], [row, pivot] and [pivot, column], and the pivot."""


def plan_elimination(size: int, rows: Ints, edges: list[tuple[int, int]]) -> Elimination:
    """Plan for a symmetric pattern, taking the pivot with the fewest neighbours first."""
    neighbours: dict[int, set[int]] = defaultdict(set)
    slots: dict[tuple[int, int], int] = {}

    def slot(row: int, column: int) -> int:
        if row == column:
            return row
        neighbours[row].add(column)
        return slots.setdefault((row, column), size + len(slots))

    edge_slots = [(slot(i, j), slot(j, i)) for i, j in edges]
    pairs, updates = [], []
    queue = sorted((len(others), point) for point, others in neighbours.items())
    while queue:
        degree, pivot = heapq.heappop(queue)
        if pivot not in neighbours or degree != len(neighbours[pivot]):
            continue
        later = sorted(neighbours.pop(pivot))
        for row in later:
            below = slots[row, pivot]
            pairs.append((pivot, row, below, slots[pivot, row]))
            updates += [(slot(row, other), below, slots[pivot, other], pivot) for other in later]
            neighbours[row].discard(pivot)
            heapq.heappush(queue, (len(neighbours[row]), row))
    return Elimination(
        size + len(slots),
        rows,
        np.array(edge_slots, int).reshape(-1, 2),
        np.array(pairs, int).reshape(-1, 4),
        np.array(updates, int).reshape(-1, 4),
    )


@kernel
def solve(plan: Elimination, matrix: Floats, values: Floats, transposed: bool) -> None:
    """Overwrite the right-hand sides in `values` with the solutions, using up `matrix`."""
    lanes = range(values.shape[1])
    for n in range(len(plan.updates)):
        target, below, beside, pivot = plan.updates[n]
        for k in lanes:
            matrix[target, k] -= matrix[below, k] * matrix[beside, k] / matrix[pivot, k]
    for n in range(len(plan.pairs)):
        pivot, row, below, beside = plan.pairs[n]
        entry = beside if transposed else below
        for k in lanes:
            values[row, k] -= matrix[entry, k] * values[pivot, k] / matrix[pivot, k]
    for n in range(len(plan.pairs) - 1, -1, -1):
        pivot, row, below, beside = plan.pairs[n]
        entry = below if transposed else beside
        for k in lanes:
            values[pivot, k] -= matrix[entry, k] * values[row, k] / matrix[row, k]
    for i in plan.rows:
        for k in lanes:
            values[i, k] /= matrix[i, k]
