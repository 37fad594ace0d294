"""A generating unit that is running."""

from collections.abc import Iterator

import numpy as np
from pyomo.core import ConcreteModel as Model

from eps_service.arrays import Floats
from eps_service.case.elements import Unit, Window
from eps_service.dispatch.costs import cost_lines, exact_cost_per_h
from eps_service.dispatch.devices.device import Device, ramp_mw
from eps_service.dispatch.program import Expression
from eps_service.dispatch.schedule import Schedule
from eps_service.wind.boxes import WindBoxes

_TANGENT_SPACING_MW = 0.005  # finer than any plant's controls


class UnitDevice(Device):
    """A curved cost is a variable that rests on lines below it, so the program stays linear.

    Those of a quadratic term are tangents, added wherever a solution finds none near.
    """

    def __init__(self, unit: Unit, place: int, window: Window) -> None:
        super().__init__(unit, place, window)
        self._unit, self._cost_lines = unit, cost_lines(unit)
        self._tangents_mw: list[list[float]] = [[] for _ in range(window.steps)]
        self.agc = unit.agc
        self.output_mw = self.reading(unit.output_mw, min(unit.min_mw, 0), unit.max_mw, "MW")
        self.ramp_up_mw = ramp_mw(unit.ramp_up_mw_per_min, window)
        self.ramp_down_mw = ramp_mw(unit.ramp_down_mw_per_min, window)
        reach_mw = self.output_mw + self.ramp_up_mw * np.arange(1, window.steps + 1)
        self.min_mw = np.minimum(unit.min_mw, reach_mw)
        self.max_mw = np.full(window.steps, float(unit.max_mw))
        self.reserve_up_cost, self.reserve_down_cost = unit.reserve_up_cost, unit.reserve_down_cost
        self.regulation_cost = unit.regulation_cost
        if self.output_mw < unit.min_mw:
            self.notes.append(
                f"{unit.id} is at {self.output_mw:g} MW, below its minimum of {unit.min_mw:g} MW,"
                " and rises to that as fast as it can. If it has tripped, declare it out of"
                " service."
            )
        if self.output_mw > 0 or unit.min_mw <= 0:  # or else it may not be synchronised yet
            self.inertia_mws = unit.inertia_s * max(unit.max_mw, 0)
            self.max_response_mw = unit.max_response_mw

    def energy_cost_per_h(self, model: Model, t: int) -> Iterator[Expression]:
        base_mw = model.base_mw[self.place, t]
        if len(self._cost_lines) == 1:
            ((slope, fixed),) = self._cost_lines
            yield from (slope * base_mw, fixed)
        else:
            curve_per_h = model.curve_cost_per_h[self.place, t]
            for slope, fixed in self._cost_lines:
                model.cost_rows.add(curve_per_h - slope * base_mw >= fixed)
            yield curve_per_h
        if self._unit.quadratic_cost:
            yield self._unit.quadratic_cost * model.square_mw2[self.place, t]

    def exact_energy_cost_per_h(self, base_mw: Floats) -> Floats:
        return exact_cost_per_h(self._unit, base_mw)

    @property
    def dearest_price(self) -> float:
        unit = self._unit
        bend = 2 * unit.quadratic_cost * max(abs(unit.min_mw), abs(unit.max_mw))
        return max(super().dearest_price, *(abs(slope) + bend for slope, _ in self._cost_lines))

    def add_limits(self, model: Model, wind: WindBoxes) -> None:
        super().add_limits(model, wind)
        for t in model.steps if self._unit.quadratic_cost else ():
            for mw in sorted({self._unit.min_mw, self._unit.max_mw}):
                self._add_tangent(model, t, mw)

    def add_violated(self, model: Model, wind: WindBoxes, schedule: Schedule) -> int:
        if not self._unit.quadratic_cost:
            return 0
        far = [
            (t, mw)
            for t, mw in enumerate(schedule.base_mw[self.place].tolist())
            if min(abs(mw - near_mw) for near_mw in self._tangents_mw[t]) > _TANGENT_SPACING_MW
        ]
        for t, mw in far:
            self._add_tangent(model, t, mw)
        return len(far)

    def _add_tangent(self, model: Model, t: int, mw: float) -> None:
        cell = (self.place, t)
        model.cost_rows.add(model.square_mw2[cell] - 2 * mw * model.base_mw[cell] >= -(mw**2))
        self._tangents_mw[t].append(mw)
