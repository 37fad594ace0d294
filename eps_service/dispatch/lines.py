"""Line limits (4d), intact and after outages, added only when violated.

A flowgate is a line's limit, with or without another line's outage. Each round finds those that
the solution overloads, and gives each a row per step at the corner of a box that is worst for it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyomo.core as pyo
from pyomo.core import ConcreteModel as Model
from pyomo.core.expr import LinearExpression

from eps_service.arrays import Floats
from eps_service.dispatch.flows import Flowgate, Flows
from eps_service.dispatch.program import Expression
from eps_service.dispatch.schedule import TOLERANCE_MW, Schedule, needs_rows
from eps_service.dispatch.variables import short_mw
from eps_service.grid.grid import Grid
from eps_service.wind.boxes import WindBoxes

_NEW_LINES_PER_ROUND = 10  # relieving the worst lines relieves many others
_FLOWGATES_AT_ONCE = 2_000  # bounds the memory that the search through the boxes takes
_LEAST_PTDF = 1e-12  # anything less is the factorisation's rounding


class Corner(NamedTuple):
    """All that a flowgate's row needs to know about one corner of a box."""

    direction: int
    """1 from the line's from bus to its to bus, or −1."""
    step: int
    error_flow_mw: float
    """What the farms' errors add to the forward flow."""
    deficit_mw: float


class LineLimits:
    """±(flow + what the farms' errors add + what regulation adds) ≤ limit."""

    def __init__(self, model: Model, grid: Grid, wind: WindBoxes) -> None:
        self._model, self._grid, self._wind = model, grid, wind
        self.flows = FlowVariables(model, grid)
        self.corners: dict[Flowgate, set[Corner]] = {}
        """Those that have a row."""

    def add_violated(self, schedule: Schedule) -> int:
        flows, lines = Flows(self._grid, self._wind, schedule), len(self._grid.limit_mw)
        added = self._add_overloaded(flows, flows.near_limit(), schedule.short_mw("line", lines))
        if len(self._grid.outages.lines):
            excess_mw = schedule.short_mw("line_after_outage", lines)
            for batch in flows.near_limit_after_outage(excess_mw):
                if more := self._add_overloaded(flows, batch, excess_mw):
                    return added + more
        return added

    def _add_overloaded(self, flows: Flows, suspects: list[Flowgate], excess_mw: Floats) -> int:
        """`excess_mw[line, step]` is how far the limits have given way."""
        chosen = self._choose(self._overloaded(flows, suspects, excess_mw))
        added = 0
        for gate, corner in _worst_corners(flows, chosen):
            if corner not in self.corners.setdefault(gate, set()):
                self._add_row(gate, corner)
                added += 1
        return added

    def _overloaded(self, flows: Flows, gates: list[Flowgate], excess_mw: Floats) -> list[Flowgate]:
        """The most loaded first."""
        loading, limited = {}, {gate.line for gate in self.corners}
        for start in range(0, len(gates), _FLOWGATES_AT_ONCE):
            some = gates[start : start + _FLOWGATES_AT_ONCE]
            flow_mw = flows.worst(some).flow_mw.max(axis=0) - excess_mw[[g.line for g in some]]
            for gate, most_mw in zip(some, flow_mw.max(axis=1).tolist(), strict=True):
                if needs_rows(most_mw - gate.limit_mw, has_rows=gate.line in limited):
                    loading[gate] = most_mw / gate.limit_mw
        return sorted(loading, key=lambda gate: -loading[gate])

    def _choose(self, worst_first: list[Flowgate]) -> list[Flowgate]:
        """All that already have rows, and a few new lines, each with its worst outage alone."""
        known = [gate for gate in worst_first if gate in self.corners]
        new: dict[int, Flowgate] = {}
        for gate in worst_first:
            if gate not in self.corners and len(new) < _NEW_LINES_PER_ROUND:
                new.setdefault(gate.line, gate)
        return [*known, *new.values()]

    def _add_row(self, gate: Flowgate, corner: Corner) -> None:
        direction, t, error_flow_mw, deficit_mw = corner
        flow_mw = self.flows.regulated_mw(gate.line, t, deficit_mw)
        if gate.lost is not None:
            flow_mw += gate.factor * self.flows.regulated_mw(gate.lost, t, deficit_mw)
        excess_mw = short_mw(self._model, gate.constraint, t, gate.line)
        room_mw = float(gate.limit_mw - direction * error_flow_mw)
        self._model.line_rows.add(direction * flow_mw - excess_mw <= room_mw)
        self.corners[gate].add(corner)


def _worst_corners(flows: Flows, gates: list[Flowgate]) -> Iterator[tuple[Flowgate, Corner]]:
    """In a direction that is overloaded, those of every step: the others would be next."""
    if not gates:
        return
    worst = flows.worst(gates)
    for k, gate in enumerate(gates):
        for way, direction in enumerate((1, -1)):
            if worst.flow_mw[way, k].max() > gate.limit_mw - TOLERANCE_MW:
                series = worst.error_flow_mw[way, k].tolist(), worst.deficit_mw[way, k].tolist()
                for t, (error_flow_mw, deficit_mw) in enumerate(zip(*series, strict=True)):
                    yield gate, Corner(direction, t, error_flow_mw, deficit_mw)


class FlowVariables:
    """A line's flow, and the share of regulation that it carries, are dense sums over the devices.

    Each is written once, as a variable, so that any number of rows cost a few entries each.
    """

    def __init__(self, model: Model, grid: Grid) -> None:
        self._model, self._grid = model, grid
        model.flow_mw = pyo.Var(pyo.Any, dense=False)
        model.regulation_ptdf = pyo.Var(pyo.Any, dense=False)
        model.power_flow = pyo.Constraint(pyo.Any)
        model.line_rows = pyo.ConstraintList()
        self.ptdf: dict[int, Floats] = {}
        """By line, for those in the model."""

    def regulated_mw(self, line: int, t: int, deficit_mw: float) -> Expression:
        """The line's flow once the devices have made up a deficit, without the farms' errors."""
        if line not in self.ptdf:
            self._define(line)
        return self._model.flow_mw[line, t] + deficit_mw * self._model.regulation_ptdf[line, t]

    def _define(self, line: int) -> None:
        """flow − Σ PTDF · P = the flow with every device idle; regulation_ptdf − Σ PTDF · χ = 0."""
        model, grid = self._model, self._grid
        self.ptdf[line] = grid.network.ptdf(line)
        by_device = self.ptdf[line][grid.device_bus]
        devices = np.flatnonzero(np.abs(by_device) > _LEAST_PTDF).tolist()
        weights = [1.0, *(-by_device[devices]).tolist()]

        def less_its_parts(total: pyo.Var, parts: pyo.Var, t: int) -> Expression:
            variables = [total[line, t], *(parts[i, t] for i in devices)]
            return LinearExpression(linear_coefs=weights, linear_vars=variables)

        for t, idle_mw in enumerate(grid.idle_flow_mw[line].tolist()):
            model.power_flow[line, t] = less_its_parts(model.flow_mw, model.base_mw, t) == idle_mw
            model.line_rows.add(less_its_parts(model.regulation_ptdf, model.participation, t) == 0)
