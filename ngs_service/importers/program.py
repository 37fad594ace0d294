"""A mixed-integer linear program, written a variable and a row at a time."""

import math
import time
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from itertools import pairwise

import highspy
import numpy as np
from scipy import sparse

from ngs_service.highs import OutOfTimeError, new_solver, run_solver
from ngs_service.physics.arrays import Floats

Terms = Mapping[int, float]
"""A coefficient for each variable in a sum."""

_GAP = 0.05  # the costs only express preferences, so the last few percent mean nothing
_WHOLE = 1e-6  # HiGHS's own tolerance for an integer
_SLIGHT_COST = 0.5  # that of turning a station round: not worth a second solve to avoid
_SETTINGS: dict[str, float] = {
    "mip_rel_gap": _GAP,
    # Branching finds what it will find early, and then only tries to prove it best.
    "mip_max_nodes": 200,
    "mip_allow_restart": False,
    "simplex_iteration_limit": 1_000_000,  # ends the cycling that absurd coefficients can cause
}


class Program:
    """Its solves raise `OutOfTimeError` at the `deadline`, a time of the monotonic clock."""

    def __init__(self, deadline: float) -> None:
        self._deadline = deadline
        self._columns: list[tuple[float, float, float]] = []
        self._guesses: dict[int, bool] = {}
        self._rows: list[tuple[float, float]] = []
        self._entries: list[tuple[float, int, int]] = []
        self._wishes: dict[int, list[tuple[float, float, float]]] = defaultdict(list)
        self._fixed_cost = 0.0
        self.unbeaten_gap = 0.0
        """What a solution that branching failed to better costs beyond the fractions."""

    def variable(self, low: float = -math.inf, high: float = math.inf, cost: float = 0) -> int:
        self._columns.append((low, high, cost))
        return len(self._columns) - 1

    def binary(self, cost: float, *, guess: bool) -> int:
        self._guesses[column := self.variable(0, 1, cost)] = guess
        return column

    def require(self, terms: Terms, low: float = -math.inf, high: float = math.inf) -> None:
        self._entries += [(value, len(self._rows), column) for column, value in terms.items()]
        self._rows.append((low, high))

    def prefer(self, terms: Terms, low: float, high: float, cost: float) -> None:
        """Pay `cost` for each unit by which the sum is outside its range."""
        sides = [sign for sign, bound in ((1, low), (-1, high)) if math.isfinite(bound)]
        self.require({**terms, **{self.variable(0, cost=cost): sign for sign in sides}}, low, high)

    def prefer_value(self, column: int, low: float, high: float, cost: float) -> None:
        """`prefer`, for one variable. All its ranges then share a row, which is far quicker."""
        self._wishes[column].append((low, high, cost))

    def solve_relaxed(self) -> Floats | None:
        """The cheapest solution in which binaries may be fractions, or None."""
        highs = self._solver()
        return _values(highs) if math.isfinite(self._cost(highs)) else None

    def solve_as_guessed(self) -> Floats | None:
        highs = self._solver()
        return _values(highs) if math.isfinite(self._cost_as_guessed(highs)) else None

    def solve(self, good_enough: float) -> Floats | None:
        """A cheap solution, or None.

        The guesses, else rounding, are far quicker than branching. They are kept if they cost
        no more than `good_enough` beyond the fractions.
        """
        highs = self._solver()
        if math.isinf(bound := self._cost(highs)):
            return None
        if not self._guesses:
            return _values(highs)
        best: tuple[float, Floats | None] = math.inf, None
        with suppress(OutOfTimeError):
            for attempt in (self._cost_as_guessed, self._cost_rounded):
                if (cost := attempt(highs)) < best[0]:
                    best = cost, _values(highs)
                if cost <= bound * (1 + _GAP) + good_enough:
                    return best[1]
        cost, values = self._branch(*best)
        if cost > best[0] - good_enough:
            self.unbeaten_gap = cost - bound
        return values

    def _write_wishes(self) -> None:
        """A variable is its cheapest value plus bounded steps, each dearer than the last."""
        while self._wishes:
            column, wishes = self._wishes.popitem()
            if not (kinks := sorted({x for wish in wishes for x in wish[:2] if math.isfinite(x)})):
                continue
            paid = {x: sum(c * max(low - x, x - high, 0) for low, high, c in wishes) for x in kinks}
            best, terms = min(paid, key=paid.__getitem__), {column: 1.0}
            for start, end in pairwise([-math.inf, *kinks, math.inf]):
                slope = sum(c * (start >= high) - c * (end <= low) for low, high, c in wishes)
                sign = 1 if start >= best else -1
                terms[self.variable(0, end - start, sign * slope)] = -sign
            self.require(terms, best, best)
            self._fixed_cost += paid[best]

    def _solver(self) -> highspy.Highs:
        self._write_wishes()
        low, high, cost = np.array(self._columns, float).T.copy()
        row_low, row_high = np.array(self._rows, float).T.copy()
        values, rows, columns = zip(*self._entries, strict=True)
        matrix = sparse.csr_array((values, (rows, columns)), shape=(len(row_low), len(cost)))
        highs = new_solver(**_SETTINGS)
        highs.addVars(len(cost), low, high)
        highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)
        highs.changeObjectiveOffset(self._fixed_cost)
        entries = matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        if highs.addRows(len(row_low), row_low, row_high, *entries) == highspy.HighsStatus.kError:
            highs.changeColBounds(0, 1, 0)  # it refuses absurd numbers, so there is no solution
        return highs

    def _bound_binaries(self, highs: highspy.Highs, low: Floats, high: Floats) -> None:
        highs.changeColsBounds(len(low), np.array(list(self._guesses), np.int32), low, high)

    def _cost(self, highs: highspy.Highs) -> float:
        """Solve. With no solution the cost is infinite."""
        run_solver(highs, self._deadline - time.monotonic())
        return highs.getObjectiveValue() if _has_solution(highs) else math.inf

    def _cost_as_guessed(self, highs: highspy.Highs) -> float:
        guesses = np.array(list(self._guesses.values()), float)
        self._bound_binaries(highs, guesses, guesses)
        return self._cost(highs)

    def _cost_rounded(self, highs: highspy.Highs) -> float:
        """Fix the largest fraction at 1, or at 0 where that is cheaper, until none is left."""

        def cost_with(column: int, value: int) -> float:
            highs.changeColBounds(column, value, value)
            return self._cost(highs)

        binaries = list(self._guesses)
        self._bound_binaries(highs, np.zeros(len(binaries)), np.ones(len(binaries)))
        cost = self._cost(highs)
        while math.isfinite(cost):
            values = _values(highs)[binaries]
            fractions = np.where(values < 1 - _WHOLE, values, 0)
            if fractions.max() < _WHOLE:
                break
            column, before = binaries[fractions.argmax()], cost
            if (cost := cost_with(column, 1)) > before + _SLIGHT_COST:
                at_one, cost = cost, cost_with(column, 0)
                if at_one <= cost:
                    cost = cost_with(column, 1)
        return cost

    def _branch(self, cost: float, start: Floats | None) -> tuple[float, Floats | None]:
        """On a new solver, since HiGHS times each run of branching from zero."""
        highs, binaries = self._solver(), np.array(list(self._guesses), np.int32)
        highs.changeColsIntegrality(len(binaries), binaries, np.ones(len(binaries), np.uint8))
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        try:
            self._cost(highs)
        except OutOfTimeError:
            if start is None and not _has_solution(highs):
                raise
        return (
            (highs.getObjectiveValue(), _values(highs)) if _has_solution(highs) else (cost, start)
        )


def _has_solution(highs: highspy.Highs) -> bool:
    return highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible


def _values(highs: highspy.Highs) -> Floats:
    return np.array(highs.getSolution().col_value)
