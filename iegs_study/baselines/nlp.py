"""A nonlinear program for IPOPT, made of parts that remember their last solution.

CasADi supplies sparse, exact first and second derivatives. Since each part keeps its own values
and duals, every solve starts from the last.
"""

import time
from collections.abc import Sequence
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ngs_service.physics.arrays import Floats
from service_kit.errors import SolverError

_OPTIONS = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-5,
    "max_iter": 500,
    "nlp_scaling_method": "none",
}
_WARM_OPTIONS = {
    "mu_strategy": "adaptive",  # from cold it can take four times the iterations
    "warm_start_init_point": "yes",
    "warm_start_bound_push": 1e-6,
    "warm_start_slack_bound_push": 1e-6,
    "warm_start_mult_bound_push": 1e-6,
}
_RESULTS = {"values": "x", "duals": "lam_x", "row_values": "g", "row_duals": "lam_g"}


class OutOfTimeError(SolverError):
    """The time limit came first."""


class Part:
    """Some variables, with the rows and the cost that come with them. Limits may change."""

    def __init__(self, start: Floats, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf):
        self.variables = ca.MX.sym("x", start.size)
        self.values = np.array(start, float)
        self.lower, self.upper = (np.full(start.shape, limit, float) for limit in (lower, upper))
        self.duals = np.zeros(start.size)
        self.is_solved = False
        self.cost = ca.MX(0)
        self.rows = ca.MX(0, 1)
        self.row_lower = self.row_upper = self.row_values = self.row_duals = np.zeros(0)

    def require(self, rows: ca.MX, lower: ArrayLike = 0, upper: ArrayLike = 0) -> slice:
        first, count = self.rows.numel(), rows.numel()
        self.rows = ca.vertcat(self.rows, ca.vec(rows))
        self.row_lower = np.append(self.row_lower, np.broadcast_to(lower, count))
        self.row_upper = np.append(self.row_upper, np.broadcast_to(upper, count))
        self.row_values, self.row_duals = np.zeros((2, first + count))
        return slice(first, first + count)


class Solver:
    """Minimises the parts' costs. It is compiled anew only when the parts are others."""

    def __init__(self, deadline: float) -> None:
        self._deadline = deadline
        self._compiled: tuple[list[Part], bool] | None = None
        self._ipopt: ca.Function
        self._watch: _Watch

    def solve(self, parts: Sequence[Part]) -> None:
        if time.monotonic() >= self._deadline:
            raise OutOfTimeError
        # Duals help only once every part has them.
        is_warm = all(part.is_solved for part in parts)
        if (list(parts), is_warm) != self._compiled:
            self._compile(parts, is_warm)

        def joined(name: str) -> Floats:
            return np.concatenate([getattr(part, name).ravel() for part in parts])

        found = self._ipopt(
            **{"x0": joined("values"), "lbx": joined("lower"), "ubx": joined("upper")},
            **{"lbg": joined("row_lower"), "ubg": joined("row_upper")},
            **{"lam_x0": joined("duals"), "lam_g0": joined("row_duals")},
        )
        status = self._ipopt.stats()["return_status"]
        if status == "User_Requested_Stop":
            raise OutOfTimeError
        if not self._ipopt.stats()["success"]:
            raise SolverError(f"IPOPT stopped: {status.replace('_', ' ').lower()}")
        for name, key in _RESULTS.items():
            old = [getattr(part, name) for part in parts]
            new = np.split(found[key].full().ravel(), np.cumsum([each.size for each in old]))
            for part, before, after in zip(parts, old, new, strict=False):
                setattr(part, name, after.reshape(before.shape))
        for part in parts:
            part.is_solved = True

    def _compile(self, parts: Sequence[Part], is_warm: bool) -> None:
        problem: dict[str, Any] = {
            "x": ca.vertcat(*(part.variables for part in parts)),
            "f": sum(part.cost for part in parts),
            "g": ca.vertcat(*(part.rows for part in parts)),
        }
        self._compiled, self._watch = (list(parts), is_warm), _Watch(self._deadline)
        options: dict[str, Any] = {
            "ipopt": _OPTIONS | _WARM_OPTIONS if is_warm else _OPTIONS,
            "iteration_callback": self._watch,
            "print_time": False,
            "calc_lam_p": False,
        }
        self._ipopt = ca.nlpsol("nlp", "ipopt", problem, options)


class _Watch(ca.Callback):
    """Stops IPOPT at a deadline; its own time limit would start afresh with each solve."""

    def __init__(self, deadline: float) -> None:
        super().__init__()
        self._deadline = deadline
        self.construct("watch", {})

    def get_n_in(self) -> int:
        return ca.nlpsol_n_out()

    def get_sparsity_in(self, index: int) -> ca.Sparsity:
        return ca.Sparsity(0, 0)

    def eval(self, iterate: Sequence[ca.DM]) -> list[int]:
        return [int(time.monotonic() >= self._deadline)]


def constant(matrix: sparse.sparray) -> ca.DM:
    """A SciPy matrix as CasADi's, still sparse."""
    return ca.DM(sparse.csc_matrix(matrix).sorted_indices())
