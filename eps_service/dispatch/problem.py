"""One linear program: solve, add the rows that the solution violates, and solve again."""

import numpy as np

from eps_service.arrays import Floats
from eps_service.case.bounds import check_bounds
from eps_service.case.model import PowerCase
from eps_service.dispatch.devices.fleet import Fleet
from eps_service.dispatch.frequency import FrequencyLimits
from eps_service.dispatch.lines import LineLimits
from eps_service.dispatch.model import build_model
from eps_service.dispatch.program import LinearProgram, Solution
from eps_service.dispatch.ramps import Ramps
from eps_service.dispatch.schedule import Schedule
from eps_service.grid.grid import Grid
from eps_service.wind.boxes import WindBoxes
from shared_schemas import Bounds


class DispatchProblem:
    """The model, with what it takes to solve it.

    To extend it, add variables and constraints to `model`, or terms to ``model.objective``,
    before or between solves. To use another solver, take ``program.matrices()``, and take them
    again until `add_violated_rows` finds nothing to add for that solver's solution.
    """

    def __init__(
        self,
        case: PowerCase,
        bounds: Bounds | None,
        caps_mw: Floats | None = None,
        *,
        may_fall_short: bool = False,
    ) -> None:
        """`caps_mw[farm, step]` is the most that each farm may deliver."""
        if bounds is not None:
            check_bounds(case, bounds)
        self.case, self.bounds, self.may_fall_short = case, bounds, may_fall_short
        self.hours = case.window.step_minutes / 60
        self.wind = WindBoxes(case, caps_mw)
        self.fleet = Fleet(case, bounds, self.wind)
        self.grid = Grid(case, [device.bus for device in self.fleet.devices])
        self.model = build_model(
            case, self.grid, self.fleet, self.wind, may_fall_short=may_fall_short
        )
        self.lines = LineLimits(self.model, self.grid, self.wind)
        self._limits: list[Ramps | LineLimits | FrequencyLimits]
        self._limits = [Ramps(self.model, self.fleet, self.wind), self.lines]
        if case.frequency:
            self._limits.append(FrequencyLimits(self.model, case.frequency, self.fleet, self.wind))
        self.program = LinearProgram(self.model)

    def solve(self) -> Solution | None:
        """The optimum over all rows, or None if there is none."""
        while (solution := self.program.solve()) and self.add_violated_rows(solution):
            pass
        return solution

    def add_violated_rows(self, solution: Solution) -> int:
        schedule = self.schedule(solution)
        devices, found = self.fleet.devices, (self.model, self.wind, schedule)
        added = sum(limits.add_violated(schedule) for limits in self._limits)
        added += sum(device.add_violated(*found) for device in devices)
        return added or sum(device.add_restrictions(*found) for device in devices)

    def withheld_mw(self, schedule: Schedule) -> Floats:
        """[farm, step]: what the farms hold back below their caps."""
        withheld_mw = np.zeros_like(self.wind.forecast_mw)
        for farm in self.fleet.farms:
            withheld_mw[farm.index] = farm.withheld_mw(schedule.base_mw)
        return withheld_mw

    def schedule(self, solution: Solution) -> Schedule:
        model, values = self.model, self.program.values
        base_mw, participation, up_mw, down_mw = (
            values(solution, family.values()).reshape(self.fleet.min_mw.shape)
            for family in (
                model.base_mw,
                model.participation,
                model.reserve_up_mw,
                model.reserve_down_mw,
            )
        )
        short = zip(model.short_mw, values(solution, model.short_mw.values()).tolist(), strict=True)
        shortfalls_mw = {key: mw for key, mw in short if mw > 0}
        return Schedule(base_mw, participation, up_mw, down_mw, shortfalls_mw)
