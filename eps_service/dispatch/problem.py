"""Solving the dispatch: solve, add the rows that the solution violates, and solve again."""

import time

import numpy as np
import pyomo.core as pyo

from eps_service.arrays import Floats
from eps_service.case.bounds import check_bounds
from eps_service.case.model import PowerCase
from eps_service.dispatch.costs import Tangents
from eps_service.dispatch.lines import LineLimits
from eps_service.dispatch.model import build_model
from eps_service.dispatch.program import LinearProgram, Solution
from eps_service.dispatch.ramps import Ramps
from eps_service.dispatch.report import report
from eps_service.dispatch.result import Dispatch
from eps_service.grid.fleet import Fleet
from eps_service.grid.grid import Grid
from eps_service.wind.boxes import WindBoxes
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


class DispatchProblem:
    """The model, with what it takes to solve it.

    To extend it, add variables and constraints to `model`, or terms to ``model.objective``,
    before or between solves. To use another solver, take ``program.matrices()``, and take them
    again until `add_violated_rows` finds nothing to add for that solver's solution.
    """

    def __init__(
        self, case: PowerCase, bounds: Bounds | None, *, may_fall_short: bool = False
    ) -> None:
        if bounds is not None:
            check_bounds(case, bounds)
        self.case, self.bounds = case, bounds
        self.grid, self.fleet, self.wind = Grid(case), Fleet(case, bounds), WindBoxes(case)
        self.model = build_model(
            case, self.grid, self.fleet, self.wind, may_fall_short=may_fall_short
        )
        self.lines = LineLimits(self.model, self.grid, self.wind)
        self._ramps = Ramps(self.model, self.fleet, self.wind)
        self._tangents = Tangents(self.model, case.units)
        self.program = LinearProgram(self.model)

    def solve(self) -> Solution | None:
        """The optimum over all rows, or None if there is none. Rows are finite, so this ends."""
        while (solution := self.program.solve()) and self.add_violated_rows(solution):
            pass
        return solution

    def add_violated_rows(self, solution: Solution) -> int:
        base_mw = self.by_unit(solution, self.model.base_mw)
        participation = self.by_unit(solution, self.model.participation)
        excess_mw = np.zeros((2, *self.grid.idle_flow_mw.shape))
        for (constraint, line, t), mw in self.shortfalls_mw(solution).items():
            if constraint.startswith("line"):
                excess_mw[int(constraint == "line_after_outage"), line, t] = mw
        return (
            self._ramps.add_violated(base_mw, participation)
            + self.lines.add_violated(base_mw, participation, excess_mw)
            + self._tangents.add_violated(base_mw)
        )

    def by_unit(self, solution: Solution, variable: pyo.Var) -> Floats:
        """[unit, step]: the values of one of the model's families of variables."""
        return self.program.values(solution, variable.values()).reshape(self.fleet.min_mw.shape)

    def shortfalls_mw(self, solution: Solution) -> dict[tuple[str, int, int], float]:
        """By constraint, element and step."""
        short = self.model.short_mw
        values = self.program.values(solution, short.values()).tolist()
        return {key: mw for key, mw in zip(short, values, strict=True) if mw > 0}
