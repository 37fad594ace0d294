"""A linear Pyomo model kept alive in HiGHS while rows are added to it.

Pyomo's own interfaces look for changes in the whole model and pass rows one at a time, which
takes several times as long as HiGHS needs to solve a dispatch.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import highspy
import numpy as np
import pyomo.core as pyo
from pyomo.repn import generate_standard_repn
from scipy import sparse

from eps_service.arrays import Floats

Expression = Any
"""A number, a Pyomo variable, or a linear expression of them."""


@dataclass(frozen=True)
class Solution:
    x: Floats
    duals: Floats | None = None
    """By row: the objective's slope in its bound. None where another solver found `x`."""
    objective: float = np.nan


@dataclass(frozen=True)
class Matrices:
    """Minimise ``cost @ x + offset`` with ``row_low ≤ rows @ x ≤ row_high``, ``low ≤ x ≤ high``."""

    cost: Floats
    offset: float
    rows: sparse.csc_array
    row_low: Floats
    row_high: Floats
    low: Floats
    high: Floats


def _new_highs() -> highspy.Highs:
    """With no presolve, each solve goes on from the last basis."""
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("presolve", "off")
    return highs


def started_like(highs: highspy.Highs, lp: highspy.HighsLp) -> highspy.Highs:
    """Another solver, for a program of the same shape, that starts from this one's basis."""
    other = _new_highs()
    other.passModel(lp)
    other.setBasis(highs.getBasis())
    return other


def _optimum(highs: highspy.Highs) -> Solution | None:
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    found = highs.getSolution()
    return Solution(np.array(found.col_value), np.array(found.row_dual), highs.getObjectiveValue())


class LinearProgram:
    """Follows new variables, new constraints and a new objective, but no edit of old ones."""

    def __init__(self, model: pyo.ConcreteModel) -> None:
        self._model = model
        self.highs = _new_highs()
        self._column: dict[int, int] = {}
        self._row: dict[int, int] = {}
        self._passed: dict[str, int] = {}
        self._objective: Expression = None

    def solve(self) -> Solution | None:
        """The optimum, or None if HiGHS finds none."""
        self._catch_up()
        self.highs.run()
        settled = (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible)
        if self.highs.getModelStatus() not in settled:
            # The old basis may trouble it, or a pool of threads that other code started.
            self.highs.resetGlobalScheduler(True)
            self.highs.clearSolver()
            self.highs.setOptionValue("presolve", "on")
            self.highs.run()
        return _optimum(self.highs)

    def solve_with_lower_bounds(
        self, variables: Iterable[Expression], low: Floats
    ) -> Solution | None:
        """The optimum of a copy in which these variables have other lower bounds."""
        lp, columns = self.highs.getLp(), [self._column[id(variable)] for variable in variables]
        col_low = np.array(lp.col_lower_)
        col_low[columns] = low
        lp.col_lower_ = col_low
        (copy := started_like(self.highs, lp)).run()
        return _optimum(copy)

    def values(self, solution: Solution, variables: Iterable[Expression]) -> Floats:
        return solution.x[[self._column[id(variable)] for variable in variables]]

    def row(self, constraint: Any) -> int:
        return self._row[id(constraint)]

    def dual(self, solution: Solution, constraint: Any) -> float:
        return 0.0 if solution.duals is None else solution.duals[self.row(constraint)]

    def matrices(self) -> Matrices:
        """The model as it stands, for another solver."""
        self._catch_up()
        lp = self.highs.getLp()
        entries = (lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_)
        by_row = lp.a_matrix_.format_ == highspy.MatrixFormat.kRowwise
        layout = sparse.csr_array if by_row else sparse.csc_array
        rows = layout(entries, shape=(lp.num_row_, lp.num_col_)).tocsc()
        limits = map(np.array, (lp.row_lower_, lp.row_upper_, lp.col_lower_, lp.col_upper_))
        return Matrices(np.array(lp.col_cost_), lp.offset_, rows, *limits)

    def coefficients(self, expressions: Iterable[Expression]) -> tuple[sparse.csr_array, Floats]:
        """`A` and `b` such that the expressions are ``A @ x + b``."""
        self._pass_variables()
        starts, columns, values, constants = [0], [], [], []
        for expression in expressions:
            terms = generate_standard_repn(expression, quadratic=False)
            if not terms.is_linear():
                raise ValueError(f"{expression} is not linear")
            columns += [self._column[id(variable)] for variable in terms.linear_vars]
            values += terms.linear_coefs
            starts.append(len(columns))
            constants.append(terms.constant)
        entries = (np.array(values, dtype=float), np.array(columns, dtype=np.int32), starts)
        shape = (len(constants), len(self._column))
        return sparse.csr_array(entries, shape=shape), np.array(constants, dtype=float)

    def _catch_up(self) -> None:
        self._pass_variables()
        self._pass_constraints()
        if (objective := self._model.objective.expr) is not self._objective:
            self._objective = objective
            cost, offset = self.coefficients([objective])
            self.highs.changeColsCost(cost.shape[1], np.arange(cost.shape[1]), cost.toarray()[0])
            self.highs.changeObjectiveOffset(offset[0])

    def _pass_variables(self) -> None:
        if new := list(self._new(pyo.Var, self._column)):
            self.highs.addVars(len(new), *_limits(variable.bounds for variable in new))

    def _pass_constraints(self) -> None:
        if new := [row.to_bounded_expression() for row in self._new(pyo.Constraint, self._row)]:
            rows, constants = self.coefficients(body for _, body, _ in new)
            low, high = _limits((low, high) for low, _, high in new) - constants
            self.highs.addRows(len(new), low, high, rows.nnz, rows.indptr, rows.indices, rows.data)

    def _new(self, kind: type, numbers: dict[int, int]) -> Iterator[Any]:
        """The model's variables or constraints that HiGHS lacks, numbered as they pass."""
        for family in self._model.component_objects(kind):
            passed = self._passed.get(family.name, 0)
            if len(family) > passed:
                self._passed[family.name] = len(family)
                for member in islice(family.values(), passed, None):
                    numbers[id(member)] = len(numbers)
                    yield member


def _limits(pairs: Iterable[tuple[float | None, float | None]]) -> Floats:
    """The lower limits and the upper ones, with infinity for none."""
    limits = np.array(list(pairs), dtype=float).T
    return np.ascontiguousarray(np.where(np.isnan(limits), [[-np.inf], [np.inf]], limits))
