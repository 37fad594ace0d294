"""A linear or mixed-integer program on HiGHS, built from blocks and kept alive as it grows.

Pyomo is not used here: its HiGHS interface redirects the whole process's output while it solves,
which threads cannot share.
"""

import time

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ngs_service.physics.arrays import Floats, Ints
from service_kit.errors import SolverError

Term = tuple[sparse.sparray | Floats, Ints]
"""A matrix, and the variables that it multiplies."""

_Status = highspy.HighsModelStatus
_STUMBLED = _Status.kNotset, _Status.kUnknown, _Status.kSolveError, _Status.kUnbounded


class InfeasibleError(SolverError):
    """No values meet every row."""


class OutOfTimeError(SolverError):
    """The deadline came first."""


def new_solver(**options: float | str) -> highspy.Highs:
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(name, value)
    return highs


def run_solver(highs: highspy.Highs, left_s: float = np.inf) -> highspy.HighsModelStatus:
    """Run for at most `left_s`, and once more from cold if HiGHS stumbles.

    A carried basis can be ill-conditioned, or other code has sized HiGHS's thread pool.
    """
    if left_s <= 0:
        raise OutOfTimeError
    highs.setOptionValue("time_limit", highs.getRunTime() + left_s)
    highs.run()
    if highs.getModelStatus() in _STUMBLED:
        highs.resetGlobalScheduler(True)
        highs.clearSolver()
        highs.run()
    if highs.getModelStatus() == _Status.kTimeLimit:
        raise OutOfTimeError
    return highs.getModelStatus()


class Program:
    """Minimises."""

    def __init__(self, **options: float | str) -> None:
        self._highs = new_solver(**options)

    def variables(
        self, count: int, lower: ArrayLike = 0, upper: ArrayLike = np.inf, cost: ArrayLike = 0
    ) -> Ints:
        added = self._highs.getNumCol() + np.arange(count)
        self._highs.addVars(count, _spread(lower, count), _spread(upper, count))
        self._highs.changeColsCost(count, added.astype(np.int32), _spread(cost, count))
        return added

    def binaries(self, count: int, cost: ArrayLike = 0) -> Ints:
        added = self.variables(count, 0, 1, cost)
        self._highs.changeColsIntegrality(count, added.astype(np.int32), np.ones(count, np.uint8))
        return added

    def require(self, *terms: Term, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> Ints:
        """Rows that hold the sum of the terms between two bounds."""
        matrix = sparse.hstack([sparse.csr_array(block) for block, _ in terms], format="csr")
        columns = np.concatenate([variables for _, variables in terms])[matrix.indices]
        count, first = matrix.shape[0], self._highs.getNumRow()
        bounds = _spread(lower, count), _spread(upper, count)
        starts = matrix.indptr[:-1].astype(np.int32)
        self._highs.addRows(
            count, *bounds, matrix.nnz, starts, columns.astype(np.int32), matrix.data
        )
        return first + np.arange(count)

    def solve(self, deadline: float = np.inf) -> Floats:
        """The optimal values. The deadline is on the wall clock, which a cluster shares."""
        status = run_solver(self._highs, deadline - time.time())
        if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):
            raise InfeasibleError("a linear program is infeasible")
        if status not in (_Status.kOptimal, _Status.kModelEmpty):
            raise SolverError(f"HiGHS stopped: {self._highs.modelStatusToString(status)}")
        return np.array(self._highs.getSolution().col_value)

    @property
    def objective(self) -> float:
        return self._highs.getObjectiveValue()

    @property
    def prices(self) -> Floats:
        """Per row, how far the objective falls as its bound rises."""
        return -np.array(self._highs.getSolution().row_dual)


def identity(size: int) -> sparse.csr_array:
    return sparse.eye_array(size, format="csr")


def _spread(values: ArrayLike, count: int) -> Floats:
    return np.array(np.broadcast_to(values, count), float)
