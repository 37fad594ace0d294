"""A mixed-integer linear program, written a variable and a row at a time."""

import math
from collections.abc import Mapping

import highspy
import numpy as np
from scipy import sparse

from ngs_service.physics.arrays import Floats

Terms = Mapping[int, float]
"""A coefficient for each variable in a sum."""

_SETTINGS: dict[str, bool | int | float] = {
    "output_flag": False,
    "mip_rel_gap": 0.05,
    "mip_abs_gap": 2.0,
    "mip_max_nodes": 200,
    "mip_allow_restart": False,
    "time_limit": 60.0,
}


class Program:
    def __init__(self) -> None:
        self._columns: list[tuple[float, float, float, bool]] = []
        self._rows: list[tuple[float, float]] = []
        self._entries: list[tuple[float, int, int]] = []

    def variable(self, low: float = -math.inf, high: float = math.inf, cost: float = 0) -> int:
        self._columns.append((low, high, cost, False))
        return len(self._columns) - 1

    def binary(self, cost: float) -> int:
        self._columns.append((0, 1, cost, True))
        return len(self._columns) - 1

    def require(self, terms: Terms, low: float = -math.inf, high: float = math.inf) -> None:
        self._entries += [(value, len(self._rows), column) for column, value in terms.items()]
        self._rows.append((low, high))

    def prefer(self, terms: Terms, low: float, high: float, cost: float) -> None:
        """Pay `cost` for each unit by which the sum is outside its range."""
        sides = [sign for sign, bound in ((1, low), (-1, high)) if math.isfinite(bound)]
        self.require({**terms, **{self.variable(0, cost=cost): sign for sign in sides}}, low, high)

    def solve(self, *, relaxed: bool = False) -> Floats | None:
        """A solution near the cheapest, or None. If `relaxed`, binaries may be fractions."""
        low, high, cost, is_binary = np.array(self._columns, float).T.copy()
        values, rows, columns = zip(*self._entries, strict=True)
        matrix = sparse.csr_array((values, (rows, columns)), shape=(len(self._rows), len(cost)))
        highs = highspy.Highs()
        for name, setting in _SETTINGS.items():
            highs.setOptionValue(name, setting)
        every = np.arange(len(cost), dtype=np.int32)
        highs.addVars(len(cost), low, high)
        highs.changeColsCost(len(cost), every, cost)
        highs.changeColsIntegrality(len(cost), every, (is_binary * (not relaxed)).astype(np.uint8))
        row_low, row_high = np.array(self._rows, float).T.copy()
        entries = matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        if (
            highs.addRows(len(self._rows), row_low, row_high, *entries)
            == highspy.HighsStatus.kError
        ):
            return None
        highs.run()
        found = highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
        return np.array(highs.getSolution().col_value) if found else None
