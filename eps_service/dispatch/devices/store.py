"""A store of energy, such as a battery."""

from collections.abc import Iterator

import numpy as np
import pyomo.core as pyo
from pyomo.core import ConcreteModel as Model

from eps_service.arrays import Floats
from eps_service.case.elements import Store, Window
from eps_service.dispatch.devices.device import TIE_BREAK_COST, Device
from eps_service.dispatch.program import Expression
from eps_service.dispatch.schedule import TOLERANCE_MW, Schedule
from eps_service.dispatch.variables import output_mw, short_mw
from eps_service.wind.boxes import WindBoxes


def drain_per_mw(store: Store, output_mw: Floats) -> Floats:
    """The MW that leave the store per MW at its bus: 1/η while it discharges, η as it charges."""
    return np.where(output_mw > TOLERANCE_MW, 1 / store.efficiency, store.efficiency)


def present_energy_mwh(store: Store) -> float:
    return min(max(store.energy_mwh, 0), store.capacity_mwh)


def energies_mwh(store: Store, output_mw: Floats, hours: float) -> Floats:
    """At the end of each step, from outputs [..., step]."""
    drain_mw = drain_per_mw(store, output_mw) * output_mw
    return present_energy_mwh(store) - hours * drain_mw.cumsum(axis=-1)


class StoreDevice(Device):
    """It has one output in a step, so it never charges and discharges at once.

    Its energy is concave in its outputs, so a tangent overstates it. Tangents are added where a
    box's energy leaves its limits. For the lower limit they are exact. For the upper one they are
    safe, but settle in which steps the store discharges.
    """

    def __init__(self, store: Store, place: int, window: Window) -> None:
        super().__init__(store, place, window)
        self.store, self._hours = store, window.step_minutes / 60
        self.max_mw = np.full(window.steps, float(store.max_mw))
        self.min_mw = -self.max_mw
        self.agc = True
        self._energy_mwh = self.reading(store.energy_mwh, 0, store.capacity_mwh, "MWh")
        final_mwh = self._energy_mwh if store.final_energy_mwh is None else store.final_energy_mwh
        self._least_mwh = np.append(np.zeros(window.steps - 1), final_mwh)
        self._tangents: set[tuple[bool, int, bytes]] = set()

    def allow_shortfalls(self, model: Model) -> None:
        last = model.short_mw.add(("final_energy", self.place, model.steps[-1]))
        last.setub(self._least_mwh[-1] / self._hours)

    def add_limits(self, model: Model, wind: WindBoxes) -> None:
        super().add_limits(model, wind)
        self._hold_regulation_only(model, wind)
        self._hold_energy_at_forecast(model)

    def _hold_regulation_only(self, model: Model, wind: WindBoxes) -> None:
        """R ≤ χξ, since no energy is set aside for any further reserve."""
        for t in model.steps:
            share = model.participation[self.place, t]
            for reserve_mw, error_mw in (
                (model.reserve_up_mw, wind.up_mw),
                (model.reserve_down_mw, wind.down_mw),
            ):
                model.device_limits.add(reserve_mw[self.place, t] - float(error_mw[t]) * share <= 0)

    def _hold_energy_at_forecast(self, model: Model) -> None:
        """least ≤ E₀ + τ Σ (η charge − discharge / η) ≤ capacity.

        Here it may still waste energy by doing both at once; the tangents end that.
        """
        efficiency, add, before_mwh = (
            self.store.efficiency,
            model.device_limits.add,
            self._energy_mwh,
        )
        for t in model.steps:
            charge_mw, energy_mwh = model.charge_mw[self.place, t], model.energy_mwh[self.place, t]
            discharge_mw = model.base_mw[self.place, t] + charge_mw
            gain_mw = efficiency * charge_mw - discharge_mw / efficiency
            add(discharge_mw >= 0)
            add(charge_mw + discharge_mw <= self.store.max_mw)
            add(energy_mwh - before_mwh - self._hours * gain_mw == 0)
            energy_mwh.setub(self.store.capacity_mwh)
            before_mwh = energy_mwh
        add(before_mwh >= self._floor_mwh(model, model.steps[-1]))

    def add_violated(self, model: Model, wind: WindBoxes, schedule: Schedule) -> int:
        """It is emptiest along a box's most deficit."""
        lacking_mw = schedule.short_mw("final_energy", len(model.devices))[self.place]
        floor_mwh = self._least_mwh - self._hours * lacking_mw
        return self._add_tangents(model, schedule, wind.most_deficit_mw, floor_mwh, is_floor=True)

    def add_restrictions(self, model: Model, wind: WindBoxes, schedule: Schedule) -> int:
        """It is fullest along a box's least deficit, or at the forecast."""
        deficits_mw = np.pad(wind.least_deficit_mw, ((0, 1), (0, 0)))
        return self._add_tangents(model, schedule, deficits_mw, self.store.capacity_mwh)

    def _add_tangents(
        self,
        model: Model,
        schedule: Schedule,
        deficits_mw: Floats,
        limit_mwh: Floats | float,
        *,
        is_floor: bool = False,
    ) -> int:
        """A row for the worst of `deficits_mw[box, step]` in each step that passes the limit."""
        i, before = self.place, len(self._tangents)
        outputs_mw = schedule.base_mw[i] + schedule.participation[i] * deficits_mw
        above_mwh = energies_mwh(self.store, outputs_mw, self._hours) - limit_mwh
        beyond_mwh = -above_mwh if is_floor else above_mwh
        for t in np.flatnonzero(beyond_mwh.max(axis=0) > TOLERANCE_MW).tolist():
            box = int(beyond_mwh[:, t].argmax())
            drains = self._hours * drain_per_mw(self.store, outputs_mw[box, : t + 1])
            if (tangent := (is_floor, box, drains.tobytes())) not in self._tangents:
                self._tangents.add(tangent)
                energy_mwh = self._energy_mwh - pyo.quicksum(
                    drain * output_mw(model, i, step, deficits_mw[box, step])
                    for step, drain in enumerate(drains.tolist())
                )
                model.device_limits.add(
                    energy_mwh >= self._floor_mwh(model, t)
                    if is_floor
                    else energy_mwh <= self.store.capacity_mwh
                )
        return len(self._tangents) - before

    def _floor_mwh(self, model: Model, t: int) -> Expression:
        lacking_mw = short_mw(model, "final_energy", t, self.place)
        return float(self._least_mwh[t]) - self._hours * lacking_mw

    def tie_breaks_per_h(self, model: Model) -> Iterator[Expression]:
        """It rests where nothing is gained, but takes wind that would be curtailed."""
        for t in model.steps:
            either_way_mw = model.base_mw[self.place, t] + 2 * model.charge_mw[self.place, t]
            yield TIE_BREAK_COST / 4 * either_way_mw
