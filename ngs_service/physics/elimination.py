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
    """In order: a pivot, and where its `pairs` start and end."""
    pairs: Ints
    """A later row, and the slots of [row, pivot] and [pivot, row]."""
    updates: Ints
    """For each two of a pivot's pairs, the slot of [row, other row]."""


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
            pairs.append((row, slots[row, pivot], slots[pivot, row]))
            updates += [slot(row, other) for other in later]
            neighbours[row].discard(pivot)
            heapq.heappush(queue, (len(neighbours[row]), row))
        pivots.append((pivot, len(pairs) - len(later), len(pairs)))
    widths = zip((edge_slots, pivots, pairs), (2, 3, 3), strict=True)
    tables = [np.array(table, int).reshape(-1, width) for table, width in widths]
    return Elimination._make([size + len(slots), *tables, np.array(updates, int)])


@inlined
def solve(plan: Elimination, matrix: Floats, values: Floats) -> None:
    """Overwrite the right-hand sides in `values` with the solutions.

    This uses up the diagonal of `matrix`, and clears the rest for the next assembly.
    """
    update = 0
    for n in range(len(plan.pivots)):
        pivot, first, last = plan.pivots[n, 0], plan.pivots[n, 1], plan.pivots[n, 2]
        matrix[pivot] = inverse = 1 / matrix[pivot]
        for m in range(first, last):
            row, below = plan.pairs[m, 0], plan.pairs[m, 1]
            factor, matrix[below] = matrix[below] * inverse, 0.0
            values[row] -= factor * values[pivot]
            for other in range(first, last):
                matrix[plan.updates[update]] -= factor * matrix[plan.pairs[other, 2]]
                update += 1
    for n in range(len(plan.pivots) - 1, -1, -1):
        pivot = plan.pivots[n, 0]
        value = values[pivot]
        for m in range(plan.pivots[n, 1], plan.pivots[n, 2]):
            row, beside = plan.pairs[m, 0], plan.pairs[m, 2]
            value, matrix[beside] = value - matrix[beside] * values[row], 0.0
        values[pivot] = value * matrix[pivot]
