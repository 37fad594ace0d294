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

_BOXES_PER_ROUND = 4  # a few boxes are the worst for every schedule, and each takes 25 rows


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

    Its energy is concave in its outputs. So the lower limit along a box is exactly linear, and
    is added for the boxes that break it. The upper limit is kept by tangents, which overstate the
    energy: they are safe, but settle in which steps the store discharges.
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
        self._boxes: set[int] = set()
        self._tangents: set[tuple[int, bytes]] = set()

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
        add, efficiency = model.device_limits.add, self.store.efficiency
        before_mwh = self._energy_mwh
        for t in model.steps:
            charge_mw = model.charge_mw[self.place, t]
            energy_mwh = model.energy_mwh[self.place, "forecast", t]
            discharge_mw = model.base_mw[self.place, t] + charge_mw
            gain_mw = efficiency * charge_mw - discharge_mw / efficiency
            add(discharge_mw >= 0)
            add(charge_mw + discharge_mw <= self.store.max_mw)
            add(energy_mwh - before_mwh - self._hours * gain_mw == 0)
            energy_mwh.setub(self.store.capacity_mwh)
            before_mwh = energy_mwh
        add(before_mwh >= self._final_mwh(model))

    def add_violated(self, model: Model, wind: WindBoxes, schedule: Schedule) -> int:
        """It is emptiest along a box's most deficit."""
        lacking_mw = schedule.short_mw("final_energy", len(model.devices))[self.place]
        outputs_mw = self._outputs_mw(schedule, wind.most_deficit_mw)
        energy_mwh = energies_mwh(self.store, outputs_mw, self._hours)
        under_mwh = (self._least_mwh - self._hours * lacking_mw - energy_mwh).max(axis=1)
        under_mwh[list(self._boxes)] = 0
        worst = np.argsort(-under_mwh, kind="stable")[:_BOXES_PER_ROUND].tolist()
        boxes = [box for box in worst if under_mwh[box] > TOLERANCE_MW]
        for box in boxes:
            self._hold_least_energy(model, box, wind.most_deficit_mw[box])
        return len(boxes)

    def _hold_least_energy(self, model: Model, box: int, deficit_mw: Floats) -> None:
        """least ≤ E[t] ≤ E[t−1] − τ · max(output / η, η · output)."""
        self._boxes.add(box)
        add, before_mwh = model.device_limits.add, self._energy_mwh
        for t in model.steps:
            energy_mwh = model.energy_mwh[self.place, box, t]
            mw = output_mw(model, self.place, t, deficit_mw[t])
            for drain in sorted({self.store.efficiency, 1 / self.store.efficiency}):
                add(energy_mwh - before_mwh + self._hours * drain * mw <= 0)
            before_mwh = energy_mwh
        add(before_mwh >= self._final_mwh(model))

    def add_restrictions(self, model: Model, wind: WindBoxes, schedule: Schedule) -> int:
        """It is fullest along a box's least deficit, or at the forecast."""
        deficits_mw = np.pad(wind.least_deficit_mw, ((0, 1), (0, 0)))
        outputs_mw, before = self._outputs_mw(schedule, deficits_mw), len(self._tangents)
        over_mwh = energies_mwh(self.store, outputs_mw, self._hours) - self.store.capacity_mwh
        for t in np.flatnonzero(over_mwh.max(axis=0) > TOLERANCE_MW).tolist():
            box = int(over_mwh[:, t].argmax())
            drains = self._hours * drain_per_mw(self.store, outputs_mw[box, : t + 1])
            if (box, drains.tobytes()) not in self._tangents:
                self._tangents.add((box, drains.tobytes()))
                drained_mwh = pyo.quicksum(
                    drain * output_mw(model, self.place, step, deficits_mw[box, step])
                    for step, drain in enumerate(drains.tolist())
                )
                model.device_limits.add(self._energy_mwh - drained_mwh <= self.store.capacity_mwh)
        return len(self._tangents) - before

    def _outputs_mw(self, schedule: Schedule, deficits_mw: Floats) -> Floats:
        return schedule.base_mw[self.place] + schedule.participation[self.place] * deficits_mw

    def _final_mwh(self, model: Model) -> Expression:
        lacking_mw = short_mw(model, "final_energy", model.steps[-1], self.place)
        return float(self._least_mwh[-1]) - self._hours * lacking_mw

    def tie_breaks_per_h(self, model: Model) -> Iterator[Expression]:
        """It rests where nothing is gained, but takes wind that would be curtailed."""
        for t in model.steps:
            either_way_mw = model.base_mw[self.place, t] + 2 * model.charge_mw[self.place, t]
            yield TIE_BREAK_COST / 4 * either_way_mw
