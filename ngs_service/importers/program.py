"""A mixed-integer linear program, written a variable and a row at a time."""

import math
from collections.abc import Mapping

import highspy
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ngs_service.physics.arrays import Floats

Terms = Mapping[int, float]
"""A coefficient for each variable in a sum."""

_GAP = 0.05
_WHOLE = 1e-6
_STUMBLED = (
    highspy.HighsModelStatus.kUnknown,
    highspy.HighsModelStatus.kSolveError,
    highspy.HighsModelStatus.kNotset,
)
_SLIGHT_COST = 0.5
_ROUNDING_S = 600.0
_BRANCHING_S = 30.0
_SETTINGS: dict[str, bool | int | float] = {
    "output_flag": False,
    "mip_rel_gap": _GAP,
    "mip_max_nodes": 200,
    "mip_allow_restart": False,
    "simplex_iteration_limit": 1_000_000,
}


class Program:
    def __init__(self) -> None:
        self._columns: list[tuple[float, float, float]] = []
        self._guesses: dict[int, bool] = {}
        self._rows: list[tuple[float, float]] = []
        self._entries: list[tuple[float, int, int]] = []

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

    def solve(self, *, good_enough: float | None) -> Floats | None:
        """A cheap solution, or None. With no `good_enough`, binaries may be fractions.

        The guesses, else rounding, are far quicker than branching. They are kept if they cost
        no more than `good_enough` beyond the fractions.
        """
        highs = self._relaxation()
        if highs is None or math.isinf(bound := _cost(highs)):
            return None
        if good_enough is None or not self._guesses:
            return _values(highs)
        binaries, count = np.array(list(self._guesses), np.int32), len(self._guesses)
        guesses = np.array(list(self._guesses.values()), float)
        acceptable = bound * (1 + _GAP) + good_enough
        highs.changeColsBounds(count, binaries, guesses, guesses)
        if _cost(highs) <= acceptable:
            return _values(highs)
        highs.changeColsBounds(count, binaries, np.zeros(count), np.ones(count))
        if _round_off(highs, binaries) <= acceptable:
            return _values(highs)
        rounded = highs.getSolution()
        highs.changeColsBounds(count, binaries, np.zeros(count), np.ones(count))
        highs.changeColsIntegrality(count, binaries, np.ones(count, np.uint8))
        highs.setSolution(rounded)
        highs.setOptionValue("time_limit", highs.getRunTime() + _BRANCHING_S)
        return None if math.isinf(_cost(highs)) else _values(highs)

    def _relaxation(self) -> highspy.Highs | None:
        low, high, cost = np.array(self._columns, float).T.copy()
        row_low, row_high = np.array(self._rows, float).T.copy()
        values, rows, columns = zip(*self._entries, strict=True)
        matrix = sparse.csr_array((values, (rows, columns)), shape=(len(row_low), len(cost)))
        highs = highspy.Highs()
        for name, setting in _SETTINGS.items():
            highs.setOptionValue(name, setting)
        highs.addVars(len(cost), low, high)
        highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)
        entries = matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        status = highs.addRows(len(row_low), row_low, row_high, *entries)
        return None if status == highspy.HighsStatus.kError else highs


def _cost(highs: highspy.Highs) -> float:
    """Solve. With no solution the cost is infinite."""
    highs.run()
    if highs.getModelStatus() in _STUMBLED:  # on a warm start, so try a cold one
        highs.clearSolver()
        highs.run()
    info = highs.getInfo()
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    return info.objective_function_value if found else math.inf


def _values(highs: highspy.Highs) -> Floats:
    return np.array(highs.getSolution().col_value)


def _round_off(highs: highspy.Highs, binaries: NDArray[np.int32]) -> float:
    """Fix the largest fraction at 1, or at 0 where that is cheaper, until none is left."""

    def cost_with(column: int, value: int) -> float:
        highs.changeColBounds(column, value, value)
        return _cost(highs)

    cost = _cost(highs)
    while math.isfinite(cost) and highs.getRunTime() < _ROUNDING_S:
        values = _values(highs)[binaries]
        fractions = np.where(values < 1 - _WHOLE, values, 0)
        if fractions.max() < _WHOLE:
            return cost
        column, before = binaries[fractions.argmax()], cost
        if (cost := cost_with(column, 1)) > before + _SLIGHT_COST:
            at_one, cost = cost, cost_with(column, 0)
            if at_one <= cost:
                cost = cost_with(column, 1)
    return math.inf
