"""Frequency security after the loss of any one unit or store, at its highest output P.

With H the others' inertia in MW·s, and R their response, which rises steadily for T seconds:

    P ≤ 2 H · RoCoF / f₀        R ≥ P        f₀ T P² / (4 H R) ≤ Δf

The last two apply where the case limits the deviation Δf. Rows are added only when violated.
"""

import numpy as np
import pyomo.core as pyo
from pyomo.core import ConcreteModel as Model

from eps_service.arrays import Floats
from eps_service.case.elements import Frequency
from eps_service.dispatch.devices.fleet import Fleet
from eps_service.dispatch.schedule import TOLERANCE_MW, Schedule
from eps_service.dispatch.variables import highest_mw, response_mw, short_mw, with_response_mw
from eps_service.wind.boxes import WindBoxes


def needs_response(frequency: Frequency | None) -> bool:
    """The rate of change rests on inertia alone."""
    return frequency is not None and frequency.max_deviation_hz is not None


def hold_response(model: Model, frequency: Frequency | None, fleet: Fleet, wind: WindBoxes) -> None:
    """A unit's response lies above its regulation, and within its range and its gas bounds."""
    if not needs_response(frequency):
        return
    model.total_response_mw = pyo.Var(model.steps)
    model.response_rows = rows = pyo.ConstraintList()
    units = np.flatnonzero(fleet.max_response_mw).tolist()
    for t in model.steps:
        for i in units:
            model.response_mw[i, t].setub(float(fleet.max_response_mw[i]))
            rows.add(with_response_mw(model, wind, i, t) <= float(fleet.max_mw[i, t]))
        total_mw = pyo.quicksum(model.response_mw[i, t] for i in units)
        rows.add(model.total_response_mw[t] - total_mw == 0)


def available_response_mw(fleet: Fleet, highest_mw: Floats) -> Floats:
    """[device, step]: all that each governor can add above that output."""
    return np.clip(fleet.ceiling_mw - highest_mw, 0, fleet.max_response_mw[:, None])


class FrequencyLimits:
    def __init__(self, model: Model, frequency: Frequency, fleet: Fleet, wind: WindBoxes) -> None:
        self._model, self._fleet, self._wind = model, fleet, wind
        model.frequency_rows = pyo.ConstraintList()
        self._tangents_mw: dict[tuple[int, int], set[float]] = {}
        """By device and step, for those that have rows."""
        others_mws = (fleet.inertia_mws.sum() - fleet.inertia_mws).clip(min=0)
        self._largest_mw = np.full(len(others_mws), np.inf)
        """The largest loss that inertia alone allows."""
        self._nadir_mw: Floats | None = None
        """The nadir's limit is P² ≤ `_nadir_mw` · R."""
        if frequency.max_rocof_hz_s is not None:
            self._largest_mw = 2 * others_mws * frequency.max_rocof_hz_s / frequency.nominal_hz
        if frequency.max_deviation_hz is not None:
            per_mws = 4 * frequency.max_deviation_hz / (frequency.nominal_hz * frequency.response_s)
            self._nadir_mw = per_mws * others_mws
            self._largest_mw[others_mws == 0] = 0

    def add_violated(self, schedule: Schedule) -> int:
        top_mw = schedule.highest_mw(self._wind)
        loss_mw = top_mw - schedule.short_mw("frequency", len(top_mw))
        safe_mw = self._safe_loss_mw(top_mw)
        reached = (loss_mw > safe_mw - TOLERANCE_MW) & (self._fleet.max_mw > 0)
        before = len(self._model.frequency_rows)
        for i, t in np.argwhere(reached).tolist():
            if (i, t) not in self._tangents_mw:
                self._add_linear_rows(i, t)
            elif loss_mw[i, t] <= safe_mw[i, t] + TOLERANCE_MW:
                continue
            # The optimum lies between the two, and three tangents close in on it faster than one.
            for mw in np.linspace(safe_mw[i, t], loss_mw[i, t], 3).tolist():
                self._add_tangent(i, t, mw)
        return len(self._model.frequency_rows) - before

    def _safe_loss_mw(self, top_mw: Floats) -> Floats:
        """[device, step]: the largest loss of each that the others can answer."""
        safe_mw = np.broadcast_to(self._largest_mw[:, None], top_mw.shape)
        if self._nadir_mw is None:
            return safe_mw
        own_mw = available_response_mw(self._fleet, top_mw)
        others_mw = (own_mw.sum(axis=0) - own_mw).clip(min=0)
        return np.min([safe_mw, others_mw, np.sqrt(self._nadir_mw[:, None] * others_mw)], axis=0)

    def _add_linear_rows(self, i: int, t: int) -> None:
        self._tangents_mw[i, t] = set()
        if np.isfinite(self._largest_mw[i]):
            self._limit_loss(i, t, float(self._largest_mw[i]), 0)
        if self._nadir_mw is not None:
            self._limit_loss(i, t, 0, 1)

    def _add_tangent(self, i: int, t: int, mw: float) -> None:
        """To P ≤ √(k R) at P = `mw`. Below k, R ≥ P is the tighter limit."""
        k_mw = 0 if self._nadir_mw is None else float(self._nadir_mw[i])
        if 0 < k_mw < mw and mw not in self._tangents_mw[i, t]:
            self._tangents_mw[i, t].add(mw)
            self._limit_loss(i, t, mw / 2, k_mw / (2 * mw))

    def _limit_loss(self, i: int, t: int, mw: float, per_response_mw: float) -> None:
        """P ≤ `mw` + `per_response_mw` · R."""
        model = self._model
        uncovered_mw = highest_mw(model, self._wind, i, t) - short_mw(model, "frequency", t, i)
        if per_response_mw:
            others_mw = model.total_response_mw[t] - response_mw(model, i, t)
            uncovered_mw -= per_response_mw * others_mw
        model.frequency_rows.add(uncovered_mw <= mw)
