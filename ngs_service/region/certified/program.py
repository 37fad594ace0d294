"""A linear program on HiGHS, built from named blocks of arrays.

Each round builds a new program. Blocks carry their part of the basis over by name, so the
simplex method starts near where it last ended.
"""

import time
from collections.abc import Hashable
from dataclasses import dataclass, field

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ngs_service.highs import OutOfTimeError, new_solver, run_solver
from ngs_service.physics.arrays import Floats, Ints
from service_kit.errors import SolverError

_NOTHING = 1e-7  # HiGHS's own tolerance
_CONCESSION_PRICE = 1e6  # so that its duals outweigh any of the costs'

_Blocks = dict[Hashable, tuple[Ints, Ints]]
"""By name: a block's sorted keys, and its places among the columns or rows."""


@dataclass
class _Axis:
    """The columns, or the rows."""

    blocks: _Blocks = field(default_factory=dict)
    lower: list[Floats] = field(default_factory=list)
    upper: list[Floats] = field(default_factory=list)
    count: int = 0
    statuses: np.ndarray | None = None

    def add(self, name: Hashable, lower: Floats, upper: Floats, keys: Ints | None) -> Ints:
        places = self.count + np.arange(lower.size)
        self.blocks[name] = (np.arange(lower.size) if keys is None else keys, places)
        self.lower.append(lower.ravel())
        self.upper.append(upper.ravel())
        self.count += lower.size
        return places.reshape(lower.shape)

    def statuses_from(self, last: "_Axis", default: highspy.HighsBasisStatus) -> list:
        statuses = np.full(self.count, default, dtype=object)
        for name, (keys, places) in self.blocks.items():
            if name in last.blocks and last.statuses is not None:
                last_keys, last_places = last.blocks[name]
                _, new, old = np.intersect1d(keys, last_keys, True, return_indices=True)
                statuses[places[new]] = last.statuses[last_places[old]]
        return statuses.tolist()


@dataclass(frozen=True)
class Solution:
    values: Floats
    duals: Floats
    """Of the concession, if any is made."""


@dataclass(frozen=True)
class Concession:
    """Columns to keep at zero if that is feasible, and else as small in sum as may be."""

    columns: Ints
    means: Ints
    means_cost: float
    """What the `means` cost meanwhile, so that none is used for next to no gain."""
    leeway: float
    """The share by which the columns may then grow, for the sake of later goals."""


@dataclass(frozen=True)
class Budget:
    """Columns whose least total cost may grow by a share, for the sake of cheaper goals."""

    columns: Ints
    leeway: float
    settled: Ints
    """Columns that keep their values meanwhile."""
    may_spread: bool
    """Whether the growth may fall on columns that were zero."""


class Program:
    """Minimises the columns' costs, subject to rows ``least ≤ terms ≤ most``.

    A column of −1 is absent: it adds nothing to a row, and its value is 0.
    """

    def __init__(self, deadline: float = np.inf) -> None:
        self._deadline = deadline
        self._columns, self._rows = _Axis(), _Axis()
        self._costs: list[Floats] = []
        self._entries: list[tuple[Ints, Ints, Floats]] = []
        self._highs = new_solver(presolve="off")

    def columns(
        self,
        name: Hashable,
        lower: ArrayLike,
        upper: ArrayLike,
        cost: ArrayLike = 0.0,
        keys: Ints | None = None,
    ) -> Ints:
        lowers, uppers, costs = np.broadcast_arrays(lower, upper, cost)
        self._costs.append(costs.ravel())
        return self._columns.add(name, lowers, uppers, keys)

    def rows(
        self, name: Hashable, least: Floats, most: ArrayLike = np.inf, keys: Ints | None = None
    ) -> Ints:
        if time.monotonic() >= self._deadline:  # a large program takes seconds to build
            raise OutOfTimeError
        return self._rows.add(name, least, np.broadcast_to(most, least.shape), keys)

    def terms(self, rows: Ints, columns: Ints, factors: ArrayLike = 1.0) -> None:
        """Add ``factor · column`` to each row. The three arrays are broadcast together."""
        rows, columns, values = np.broadcast_arrays(rows, columns, factors)
        used = (values != 0) & (columns >= 0)
        self._entries.append((rows[used], columns[used], values[used]))

    def solve(
        self, last: "Program | None", concession: Concession, budgets: list[Budget]
    ) -> Solution:
        """Solve, from the basis of `last`. The `concession` comes before every cost."""
        costs, upper = np.concatenate(self._costs), np.concatenate(self._columns.upper)
        if not len(costs):
            return Solution(np.zeros(1), np.zeros(self._rows.count))
        closed = upper.copy()
        closed[concession.columns] = 0
        self._load(costs, closed, last)
        solution = self._run() or self._concede(costs, upper, concession)
        basis = self._highs.getBasis()
        if basis.valid:
            self._columns.statuses = np.array(basis.col_status, dtype=object)
            self._rows.statuses = np.array(basis.row_status, dtype=object)
        duals = solution.duals
        for budget in budgets:
            solution = self._spend(budget, costs, solution) or solution
        return Solution(np.append(solution.values, 0.0), duals)

    def cheapest(self) -> Floats:
        """The values, in a program that is always feasible and has no goal but its costs."""
        self._load(np.concatenate(self._costs), np.concatenate(self._columns.upper), None)
        if (solution := self._run()) is None:
            raise SolverError("HiGHS could not solve a linear program that has a solution")
        return solution.values

    def least_cost(self) -> float:
        return float(np.concatenate(self._costs) @ self.cheapest())

    def _spend(self, budget: Budget, costs: Floats, solution: Solution) -> Solution | None:
        columns = budget.columns.ravel()
        if not solution.values[columns].sum() > _NOTHING:
            return None
        weights = costs[columns] / costs[columns].max()
        most = (1 + budget.leeway) * weights @ solution.values[columns]
        self._highs.addRow(-np.inf, most, len(columns), columns, weights)
        self._highs.changeColsCost(len(columns), columns, weights)
        unused = columns[solution.values[columns] < (-np.inf if budget.may_spread else 1e-9)]
        fixed = np.union1d(budget.settled, unused)
        values = solution.values[fixed]
        self._highs.changeColsBounds(len(fixed), fixed, values, values)
        return self._run()

    def _concede(self, costs: Floats, upper: Floats, concession: Concession) -> Solution:
        every, columns, own_costs = np.arange(len(costs)), concession.columns, np.zeros(len(costs))
        own_costs[columns], own_costs[concession.means] = 1, concession.means_cost
        self._highs.changeColsBounds(len(columns), columns, np.zeros(len(columns)), upper[columns])
        self._highs.changeColsCost(len(every), every, own_costs)
        if (least := self._run()) is None:
            raise SolverError("HiGHS could not solve the master problem")
        most = np.maximum(least.values[columns], 0) * (1 + concession.leeway)
        self._highs.changeColsBounds(len(columns), columns, np.zeros(len(columns)), most)
        self._highs.changeColsCost(len(every), every, costs)
        solution = self._run() or least
        duals = least.duals * _CONCESSION_PRICE if most.sum() > _NOTHING else solution.duals
        return Solution(solution.values, duals)

    def _load(self, costs: Floats, upper: Floats, last: "Program | None") -> None:
        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        shape = self._rows.count, self._columns.count
        matrix = sparse.csc_array((values.astype(float), (rows, columns)), shape=shape)
        self._highs.passModel(
            shape[1],
            shape[0],
            matrix.nnz,
            int(highspy.MatrixFormat.kColwise),
            int(highspy.ObjSense.kMinimize),
            0.0,
            costs,
            np.concatenate(self._columns.lower),
            upper,
            np.concatenate(self._rows.lower),
            np.concatenate(self._rows.upper),
            matrix.indptr,
            matrix.indices,
            matrix.data,
            np.zeros(shape[1], np.int32),
        )
        if last is not None:
            basis, status = highspy.HighsBasis(), highspy.HighsBasisStatus
            basis.col_status = self._columns.statuses_from(last._columns, status.kLower)
            basis.row_status = self._rows.statuses_from(last._rows, status.kBasic)
            basis.alien = True  # HiGHS completes or trims it
            self._highs.setBasis(basis)

    def _run(self) -> Solution | None:
        left_s = self._deadline - time.monotonic()
        if run_solver(self._highs, left_s) != highspy.HighsModelStatus.kOptimal:
            return None
        solution = self._highs.getSolution()
        return Solution(np.array(solution.col_value), np.array(solution.row_dual))
