"""Sparse Gaussian elimination of many matrices with one pattern, a matrix to a lane.

The order of work is planned once, so the kernels are straight loops.
A matrix is an array [slot, lane] whose first slots hold the diagonal. The diagonal outweighs the
rest of its column, so no pivoting is needed.
"""

import heapq
from typing import NamedTuple

import numpy as np

from ngs_service.physics.arrays import Floats, Ints
from ngs_service.physics.compiled import inlined


class Elimination(NamedTuple):
    slots: int
    edge_slots: Ints
    """Per edge (i, j): the slots of the entries [i, j] and [j, i]."""
    pivots: Ints
    """In order: a pivot, and where its `updates` end."""
    updates: Ints
    """The slots of [row, column], [row, pivot] and [pivot, column]."""
    pairs: Ints
    """A pivot, a later row, and the slots of [row, pivot] and [pivot, row]."""


def plan_elimination(size: int, edges: list[tuple[int, int]]) -> Elimination:
    """Plan for a symmetric pattern, taking the pivot with the fewest neighbours first."""
    neighbours: dict[int, set[int]] = {row: set() for row in range(size)}
    slots: dict[tuple[int, int], int] = {}

    def slot(row: int, column: int) -> int:
        if row == column:
            return row
        neighbours[row].add(column)
        return slots.setdefault((row, column), size + len(slots))

    edge_slots = [(slot(i, j), slot(j, i)) for i, j in edges]
    pivots, updates, pairs = [], [], []
    queue = sorted((len(others), row) for row, others in neighbours.items())
    while queue:
        degree, pivot = heapq.heappop(queue)
        if pivot not in neighbours or degree != len(neighbours[pivot]):
            continue
        later = sorted(neighbours.pop(pivot))
        for row in later:
            below = slots[row, pivot]
            pairs.append((pivot, row, below, slots[pivot, row]))
            updates += [(slot(row, other), below, slots[pivot, other]) for other in later]
            neighbours[row].discard(pivot)
            heapq.heappush(queue, (len(neighbours[row]), row))
        pivots.append((pivot, len(updates)))
    tables = zip((edge_slots, pivots, updates, pairs), (2, 2, 3, 4), strict=True)
    return Elimination(size + len(slots), *(np.array(t, int).reshape(-1, n) for t, n in tables))


@inlined
def solve(plan: Elimination, matrix: Floats, values: Floats, transposed: np.bool_) -> None:
    """Overwrite the right-hand sides in `values` with the solutions, using up `matrix`."""
    first = 0
    for n in range(len(plan.pivots)):
        pivot, last = plan.pivots[n, 0], plan.pivots[n, 1]
        matrix[pivot] = inverse = 1 / matrix[pivot]
        for m in range(first, last):
            target, below, beside = plan.updates[m, 0], plan.updates[m, 1], plan.updates[m, 2]
            matrix[target] -= matrix[below] * matrix[beside] * inverse
        first = last
    forward, backward = (3, 2) if transposed else (2, 3)
    for n in range(len(plan.pairs)):
        pivot, row, entry = plan.pairs[n, 0], plan.pairs[n, 1], plan.pairs[n, forward]
        values[row] -= matrix[entry] * matrix[pivot] * values[pivot]
    for row in range(len(values)):
        values[row] *= matrix[row]
    for n in range(len(plan.pairs) - 1, -1, -1):
        pivot, row, entry = plan.pairs[n, 0], plan.pairs[n, 1], plan.pairs[n, backward]
        values[pivot] -= matrix[entry] * matrix[pivot] * values[row]
