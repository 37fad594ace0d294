"""What all devices share."""

from collections.abc import Iterator

import numpy as np
from pyomo.core import ConcreteModel as Model

from eps_service.arrays import Floats
from eps_service.case.elements import Sited, Window
from eps_service.dispatch.program import Expression
from eps_service.dispatch.schedule import Schedule
from eps_service.dispatch.variables import lowest_mw, with_response_mw
from eps_service.wind.boxes import WindBoxes
from shared_schemas import UnitBounds

TIE_BREAK_COST = 1e-3
"""In $/MWh: a tenth of a cent decides only between equals, yet HiGHS can see it."""


class Device:
    """Injects ``base_mw + participation · ξ`` at its bus when the wind's deficit is ξ (3).

    As it stands here it is out of service: it does nothing, at no cost. Each kind sets the range
    of its injection, and adds whatever variables, limits and costs are its own.
    """

    def __init__(self, item: Sited, place: int, window: Window) -> None:
        self.id, self.bus = item.id, item.bus
        self.place = place
        """Its first index in the model's variables."""
        self.min_mw: Floats = np.zeros(window.steps)
        self.max_mw: Floats = np.zeros(window.steps)
        self.gas_min_mw: Floats = np.full(window.steps, -np.inf)
        self.gas_max_mw: Floats = np.full(window.steps, np.inf)
        self.agc = False
        self.output_mw = 0.0
        self.ramp_up_mw = self.ramp_down_mw = np.inf
        """In one step."""
        self.inertia_mws = self.max_response_mw = 0.0
        self.energy_cost = self.regulation_cost = 0.0
        self.reserve_up_cost = self.reserve_down_cost = 0.0
        self.notes: list[str] = []

    def reading(self, value: float, low: float, high: float, unit: str) -> float:
        """A present value, held to the range that a meter's error may have put it outside."""
        if (taken := min(max(value, low), high)) != value:
            self.notes.append(f"{self.id} reads {value:g} {unit}, which is taken as {taken:g}.")
        return taken

    def bind(self, bounds: UnitBounds | None) -> None:
        """Take the gas operator's bounds, if there are any."""
        if bounds:
            self.gas_min_mw, self.gas_max_mw = np.array(bounds.min_mw), np.array(bounds.max_mw)

    @property
    def range_mw(self) -> tuple[Floats, Floats]:
        """Its own range, which gives way where the gas bounds have nothing in common with it."""
        return np.minimum(self.min_mw, self.gas_max_mw), np.maximum(self.max_mw, self.gas_min_mw)

    def allow_shortfalls(self, model: Model) -> None:
        """Let those of its own limits give way that may."""

    def add_limits(self, model: Model, wind: WindBoxes) -> None:
        self.hold_reserves(model, wind)  # (4e), (4g)
        self.respect_gas_bounds(model, wind)  # (23)

    def hold_reserves(self, model: Model, wind: WindBoxes) -> None:
        """min ≤ P − R_down and P + R_up ≤ max, and the reserves cover χξ in every box."""
        i, add = self.place, model.device_limits.add
        series = (values.tolist() for values in (*self.range_mw, wind.up_mw, wind.down_mw))
        for t, (low_mw, high_mw, up_mw, down_mw) in enumerate(zip(*series, strict=True)):
            base, share = model.base_mw[i, t], model.participation[i, t]
            up, down = model.reserve_up_mw[i, t], model.reserve_down_mw[i, t]
            add(base + up <= high_mw)
            add(base - down >= low_mw)
            add(up - up_mw * share >= 0)
            add(down - down_mw * share >= 0)

    def respect_gas_bounds(self, model: Model, wind: WindBoxes) -> None:
        """min ≤ P + χξ, and P + χξ + response ≤ max, where that is tighter than its range."""
        i, (low_mw, high_mw) = self.place, self.range_mw
        for t in np.flatnonzero(self.gas_max_mw < high_mw).tolist():
            model.gas_max[i, t] = with_response_mw(model, wind, i, t) <= float(self.gas_max_mw[t])
        for t in np.flatnonzero(self.gas_min_mw > low_mw).tolist():
            model.gas_min[i, t] = lowest_mw(model, wind, i, t) >= float(self.gas_min_mw[t])

    def add_violated(self, model: Model, wind: WindBoxes, schedule: Schedule) -> int:
        """Add those of its own rows that wait until a solution breaks them. Returns how many."""
        return 0

    def add_restrictions(self, model: Model, wind: WindBoxes, schedule: Schedule) -> int:
        """Likewise, for rows that ask more than its limits do, and so wait for all the others."""
        return 0

    def cost_per_h(self, model: Model, wind: WindBoxes) -> Iterator[Expression]:
        """The terms of energy(P) + c_up R_up + c_down R_down + c_regulation χ ξ̄."""
        i = self.place
        for t, mean_mw in enumerate(wind.mean_deficit_mw.tolist()):
            yield from self.energy_cost_per_h(model, t)
            yield self.reserve_up_cost * model.reserve_up_mw[i, t]
            yield self.reserve_down_cost * model.reserve_down_mw[i, t]
            yield self.regulation_cost * mean_mw * model.participation[i, t]

    def energy_cost_per_h(self, model: Model, t: int) -> Iterator[Expression]:
        yield self.energy_cost * model.base_mw[self.place, t]

    def tie_breaks_per_h(self, model: Model) -> Iterator[Expression]:
        """Terms of the objective that are no part of the cost or the prices."""
        return iter(())

    def exact_cost_per_h(self, schedule: Schedule, wind: WindBoxes) -> Floats:
        """By step: `cost_per_h` of a solution, with no curve replaced by lines."""
        i = self.place
        return (
            self.exact_energy_cost_per_h(schedule.base_mw[i])
            + self.reserve_up_cost * schedule.reserve_up_mw[i]
            + self.reserve_down_cost * schedule.reserve_down_mw[i]
            + self.regulation_cost * wind.mean_deficit_mw * schedule.participation[i]
        )

    def exact_energy_cost_per_h(self, base_mw: Floats) -> Floats:
        return self.energy_cost * base_mw

    @property
    def dearest_price(self) -> float:
        """The highest price of anything that it supplies, in $/MWh."""
        costs = (self.energy_cost, self.regulation_cost)
        return max(*map(abs, costs), self.reserve_up_cost, self.reserve_down_cost)


def ramp_mw(mw_per_min: float | None, window: Window) -> float:
    return np.inf if mw_per_min is None else mw_per_min * window.step_minutes
