"""Line limits (4d), intact and after outages, added only when violated."""

from collections.abc import Iterator

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import LinearExpression

from eps_service.arrays import Floats
from eps_service.dispatch.flows import Flows, Watch
from eps_service.dispatch.program import Expression
from eps_service.dispatch.shortfalls import TOLERANCE_MW, short_mw
from eps_service.grid.grid import Grid
from eps_service.wind.boxes import WindBoxes

_NEW_LINES_PER_ROUND = 10  # relieving the worst lines relieves many others
_WATCHES_AT_ONCE = 2_000  # bounds the memory that the search through the boxes takes


class LineLimits:
    """±(flow + what the farms' errors add + response · ξ) ≤ limit, at the worst corner of a box.

    A line's flow and its response to regulation are dense sums over the units. Each is written
    once, as a variable, so that any number of corners and outages cost a few entries each.
    """

    def __init__(self, model: pyo.ConcreteModel, grid: Grid, wind: WindBoxes) -> None:
        self._model, self._grid, self._wind = model, grid, wind
        model.flow_mw = pyo.Var(pyo.Any, dense=False)
        model.response = pyo.Var(pyo.Any, dense=False)
        model.power_flow = pyo.Constraint(pyo.Any)
        model.line_rows = pyo.ConstraintList()
        self.ptdf: dict[int, Floats] = {}
        """By line, for those in the model."""
        self._corners: dict[Watch, set[tuple[int, int, float, float]]] = {}

    @property
    def watched(self) -> list[Watch]:
        return list(self._corners)

    def add_violated(self, base_mw: Floats, participation: Floats, excess_mw: Floats) -> int:
        """`excess_mw[after outage?, line, step]` is how far the limits have given way."""
        flows = Flows(self._grid, self._wind, base_mw, participation)
        added = self._add_worst(flows, flows.near_limit(), excess_mw[0])
        if len(self._grid.outages.lines):
            for watches in flows.near_limit_after_outage(excess_mw[1]):
                if more := self._add_worst(flows, watches, excess_mw[1]):
                    return added + more
        return added

    def _add_worst(self, flows: Flows, watches: list[Watch], excess_mw: Floats) -> int:
        overloaded = sorted(_overloads(flows, watches, excess_mw), key=lambda pair: -pair[0])
        chosen = [watch for _, watch in overloaded if watch in self._corners]
        new: dict[int, Watch] = {}  # by line, with its worst outage
        for _, watch in overloaded:
            if watch not in self._corners and len(new) < _NEW_LINES_PER_ROUND:
                new.setdefault(watch.line, watch)
        if not (chosen := [*chosen, *new.values()]):
            return 0
        worst, added = flows.worst(chosen), 0
        for k, watch in enumerate(chosen):
            corners = self._corners.setdefault(watch, set())
            for way in np.flatnonzero(worst.flow_mw[:, k].max(axis=1) > watch.limit_mw).tolist():
                for t in self._model.steps:
                    at = (way, k, t)
                    corner = (1 - 2 * way, t, worst.wind_flow_mw[at], worst.shortfall_mw[at])
                    if corner not in corners:
                        corners.add(corner)
                        self._add_row(watch, *corner)
                        added += 1
        return added

    def _add_row(
        self, watch: Watch, sign: int, t: int, wind_flow_mw: float, shortfall_mw: float
    ) -> None:
        flow_mw = self._flow_mw(watch.line, t, float(shortfall_mw))
        if watch.lost is not None:
            flow_mw += watch.factor * self._flow_mw(watch.lost, t, float(shortfall_mw))
        name = "line" if watch.lost is None else "line_after_outage"
        room_mw = float(watch.limit_mw - sign * wind_flow_mw)
        excess_mw = short_mw(self._model, name, t, watch.line)
        self._model.line_rows.add(sign * flow_mw - excess_mw <= room_mw)

    def _flow_mw(self, line: int, t: int, shortfall_mw: float) -> Expression:
        """The line's flow once the units have made up a shortfall, without the farms' errors."""
        if line not in self.ptdf:
            self._define(line)
        return self._model.flow_mw[line, t] + shortfall_mw * self._model.response[line, t]

    def _define(self, line: int) -> None:
        model, grid = self._model, self._grid
        self.ptdf[line] = grid.network.ptdf(line)
        by_unit = self.ptdf[line][grid.unit_bus]
        units = np.flatnonzero(np.abs(by_unit) > 1e-12).tolist()
        weights = [1.0, *(-by_unit[units]).tolist()]

        def rest(total: pyo.Var, parts: pyo.Var, t: int) -> Expression:
            variables = [total[line, t], *(parts[i, t] for i in units)]
            return LinearExpression(linear_coefs=weights, linear_vars=variables)

        for t, idle_flow_mw in enumerate(grid.idle_flow_mw[line].tolist()):
            model.power_flow[line, t] = rest(model.flow_mw, model.base_mw, t) == idle_flow_mw
            model.line_rows.add(rest(model.response, model.participation, t) == 0)


def _overloads(
    flows: Flows, watches: list[Watch], excess_mw: Floats
) -> Iterator[tuple[float, Watch]]:
    """The watches that are violated, each with its overload as a share of its limit."""
    for start in range(0, len(watches), _WATCHES_AT_ONCE):
        some = watches[start : start + _WATCHES_AT_ONCE]
        flow_mw = flows.worst(some).flow_mw.max(axis=0) - excess_mw[[w.line for w in some]]
        for watch, most_mw in zip(some, flow_mw.max(axis=1).tolist(), strict=True):
            if most_mw > watch.limit_mw + TOLERANCE_MW:
                yield most_mw / watch.limit_mw, watch
