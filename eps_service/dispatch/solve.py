"""From a case to its dispatch."""

import time

from eps_service.case.model import PowerCase
from eps_service.dispatch.problem import DispatchProblem
from eps_service.dispatch.report import report
from eps_service.dispatch.result import Dispatch
from service_kit.errors import SolverError
from shared_schemas import Bounds


def dispatch(case: PowerCase, bounds: Bounds | None) -> Dispatch:
    """The cheapest dispatch that holds in every wind box, or else the one that falls least short.

    With `bounds` None, the gas network is ignored.
    """
    started = time.perf_counter()
    for may_fall_short in (False, True):
        problem = DispatchProblem(case, bounds, may_fall_short=may_fall_short)
        if solution := problem.solve():
            return report(problem, solution, started)
    raise SolverError(
        "HiGHS found no dispatch; look for numbers of very different size in the case"
    )
