"""The wind's part in each shortfall."""

from dataclasses import dataclass

import numpy as np

from eps_service.arrays import Floats
from eps_service.dispatch.flows import Flows
from eps_service.dispatch.prices import dual_prices
from eps_service.dispatch.problem import DispatchProblem
from eps_service.dispatch.program import Solution
from eps_service.dispatch.schedule import TOLERANCE_MW, Schedule

# A price this many times the dearest is a penalty's: congestion alone does not come near.
_PENALTY_SIZED = 50


@dataclass(frozen=True)
class Cause:
    """One shortfall at its worst corner. Arrays are by farm."""

    mw: float
    weights: Floats
    """What one more MW from a farm adds to the shortfall."""
    errors_mw: Floats
    box: int | None
    """None at the forecast."""
    farm: int | None
    """The farm that adds the most, if the wind is to blame."""


class Causes:
    def __init__(self, problem: DispatchProblem, solution: Solution) -> None:
        self._problem, self._schedule = problem, problem.schedule(solution)
        prices = dual_prices(problem, solution)[problem.grid.farm_bus]
        self.in_excess = prices < -_PENALTY_SIZED * problem.fleet.dearest_price
        self.in_need = prices > _PENALTY_SIZED * problem.fleet.dearest_price
        """[farm, step]: where less wind, or more, would lessen the shortfalls."""
        self.by_shortfall = dict(self._find(self._schedule))
        """By constraint, element and step, for those that the wind bears on."""

    def _find(self, schedule: Schedule) -> list[tuple[tuple[str, int, int], Cause]]:
        short = {key: mw for key, mw in schedule.shortfalls_mw.items() if mw > TOLERANCE_MW}
        if not (short and self._problem.case.wind_farms):
            return []
        flows, found = Flows(self._problem.grid, self._problem.wind, schedule), []
        for (constraint, element, t), mw in short.items():
            if constraint in ("line", "line_after_outage"):
                weights = self._line_weights(flows, constraint, element, t)
            elif constraint in ("balance", "surplus", "regulation", "reserve_down"):
                weights = self._system_weights(constraint, t)
            else:
                continue
            found.append(((constraint, element, t), self._cause(mw, weights, t)))
        return found

    def _line_weights(self, flows: Flows, constraint: str, line: int, t: int) -> Floats:
        """A line that is as short either way is taken at its windier corner, which a cap cuts."""
        corners = self._problem.lines.corners
        gates = [gate for gate in corners if (gate.constraint, gate.line) == (constraint, line)]
        worst = flows.worst(gates)
        flow_mw, deficit_mw = worst.flow_mw[..., t], worst.deficit_mw[..., t]
        deficit_mw = np.where(flow_mw > flow_mw.max() - TOLERANCE_MW, deficit_mw, np.inf)
        way, k = np.unravel_index(deficit_mw.argmin(), deficit_mw.shape)
        return flows.error_weights(gates, t)[way, k]

    def _system_weights(self, constraint: str, t: int) -> Floats:
        """Regulation falls short upward or downward: prices tell which, or the larger error."""
        wind = self._problem.wind
        too_little = constraint == "balance"
        if constraint == "regulation" and not self.in_excess[:, t].any():
            too_little = bool(self.in_need[:, t].any()) or wind.up_mw[t] > wind.down_mw[t]
        return np.full(len(self.in_excess), -1.0 if too_little else 1.0)

    def _cause(self, mw: float, weights: Floats, t: int) -> Cause:
        """The wind is to blame if its errors add the whole shortfall, or it is in excess."""
        wind = self._problem.wind
        (errors_mw,), (box,) = wind.worst_corners(weights[None], t)
        added_mw = weights * errors_mw
        if added_mw.sum() < mw - TOLERANCE_MW:
            output_mw = wind.planned_mw[:, t] - self._problem.withheld_mw(self._schedule)[:, t]
            added_mw = self.in_excess[:, t] * weights.clip(min=0) * (output_mw + errors_mw)
        farm = int(added_mw.argmax()) if added_mw.max() > TOLERANCE_MW else None
        has_error = farm is not None and weights[farm] * errors_mw[farm] > TOLERANCE_MW
        return Cause(mw, weights, errors_mw, int(box) if has_error else None, farm)
