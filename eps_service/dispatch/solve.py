"""From a case to its dispatch."""

import time
from typing import NamedTuple

from eps_service.arrays import Floats
from eps_service.case.model import PowerCase
from eps_service.dispatch.caps import caps_for_shortfalls, caps_for_withholding
from eps_service.dispatch.problem import DispatchProblem
from eps_service.dispatch.program import Solution
from eps_service.dispatch.report import report
from eps_service.dispatch.result import Dispatch
from service_kit.errors import SolverError
from shared_schemas import Bounds

# A shortfall that outlasts the cuts that should have ended it gets ever larger ones.
_BOLDNESS = (1, 1, 2, 4, 16, 1e6)
# On RTS-GMLC each round that turns withholding into caps saves a tenth or less of the one before.
_MOST_ROUNDS_OF_CAPS = 3
_WORTH_A_ROUND = 0.005  # of the cost, saved by the last round


class _Solved(NamedTuple):
    problem: DispatchProblem
    solution: Solution


def dispatch(case: PowerCase, bounds: Bounds | None) -> Dispatch:
    """The cheapest dispatch that holds in every wind box, or else the one that falls least short.

    With `bounds` None, the gas network is ignored. Caps on curtailed farms come from a short
    search, so other caps may do better.
    """
    started = time.perf_counter()
    best = _solve(case, bounds, None)
    if best.problem.fleet.farms:
        best = _cap_in_place_of_withholding(_cap_to_end_shortfalls(best))
    return report(*best, started)


def _cap_to_end_shortfalls(best: _Solved) -> _Solved:
    last = best
    for boldness in _BOLDNESS:
        if (caps_mw := caps_for_shortfalls(*last, boldness)) is None:
            break
        last = _solve(last.problem.case, last.problem.bounds, caps_mw)
        if _saving(best, last) > 0:
            best = last
    return best


def _cap_in_place_of_withholding(best: _Solved) -> _Solved:
    for _ in range(_MOST_ROUNDS_OF_CAPS):
        if (caps_mw := caps_for_withholding(*best)) is None:
            break
        last = _solve(best.problem.case, best.problem.bounds, caps_mw)
        if (saving := _saving(best, last)) > 0:
            best = last
        if saving < _WORTH_A_ROUND * abs(best.solution.objective):
            break
    return best


def _saving(old: _Solved, new: _Solved) -> float:
    """In dollars, with penalties. No saving is worth a shortfall, however small."""
    if old.problem.may_fall_short != new.problem.may_fall_short:
        return -float("inf") if new.problem.may_fall_short else float("inf")
    return old.solution.objective - new.solution.objective


def _solve(case: PowerCase, bounds: Bounds | None, caps_mw: Floats | None) -> _Solved:
    for may_fall_short in (False, True):
        problem = DispatchProblem(case, bounds, caps_mw, may_fall_short=may_fall_short)
        if solution := problem.solve():
            return _Solved(problem, solution)
    raise SolverError(
        "HiGHS found no dispatch; look for numbers of very different size in the case"
    )
