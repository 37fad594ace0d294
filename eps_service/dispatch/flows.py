"""The worst flows that a dispatch causes over the wind boxes, with or without an outage."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eps_service.arrays import Floats, Indices
from eps_service.dispatch.schedule import TOLERANCE_MW, Schedule
from eps_service.grid.grid import Grid
from eps_service.wind.boxes import WindBoxes

_DIRECTIONS = np.array([1, -1])[:, None, None]


class Flowgate(NamedTuple):
    """A flow to keep within a limit: a line's own, plus `factor` times that of a lost line."""

    line: int
    limit_mw: float
    lost: int | None = None
    factor: float = 0

    @property
    def constraint(self) -> str:
        return "line" if self.lost is None else "line_after_outage"


@dataclass(frozen=True)
class Worst:
    """Flowgates at their worst, each [direction, gate, step]; forward comes first."""

    flow_mw: Floats
    """Counted in that direction."""
    error_flow_mw: Floats
    """What the farms' errors add to the forward flow there."""
    deficit_mw: Floats
    """ξ there."""


class Flows:
    """A line carries its flow at the forecast, plus Σ_f (PTDF[f] − Σ_i PTDF[i] χ[i]) ζ[f]."""

    def __init__(self, grid: Grid, wind: WindBoxes, schedule: Schedule) -> None:
        self._grid, self._wind = grid, wind
        self._forecast_mw = grid.idle_flow_mw + grid.device_flows(schedule.base_mw)
        self._regulation_ptdf = grid.device_flows(schedule.participation)
        self._spread_mw = np.zeros_like(self._forecast_mw)
        """No box moves a flow further than this from the forecast."""
        error_mw = np.maximum(wind.highest_mw, -wind.lowest_mw)
        for farm, ptdf in enumerate(grid.farm_ptdf.T):
            self._spread_mw += np.abs(ptdf[:, None] - self._regulation_ptdf) * error_mw[farm]

    def near_limit(self) -> list[Flowgate]:
        """The lines that a quick, cautious estimate cannot clear."""
        return self._flowgates((self._loading(self._spread_mw + TOLERANCE_MW) > 1).nonzero()[0])

    def most_loaded(self, count: int) -> list[Flowgate]:
        """A few limited lines, among which are the `count` most loaded."""
        surely = np.sort(self._loading(0))[-count:].min(initial=np.inf)
        limited = np.isfinite(self._grid.limit_mw)
        return self._flowgates((limited & (self._loading(self._spread_mw) >= surely)).nonzero()[0])

    def near_limit_after_outage(self, excess_mw: Floats) -> Iterator[list[Flowgate]]:
        """The pairs of a line and an outage that a cautious estimate cannot clear.

        Each line's likeliest outage comes first, as one batch, and then all of them.
        """
        outages, limit_mw = self._grid.outages, self._grid.emergency_limit_mw
        forward_mw, backward_mw = self.worst(self._flowgates(np.arange(len(limit_mw)))).flow_mw
        middle_mw, half_mw = (forward_mw - backward_mw) / 2, (forward_mw + backward_mw) / 2
        size, over_mw = np.abs(outages.factors), np.full(outages.factors.shape, -np.inf)
        for middle, half, excess in zip(middle_mw.T, half_mw.T, excess_mw.T, strict=True):
            step_mw = np.abs(middle[:, None] + outages.factors * middle[outages.lines])
            step_mw += size * half[outages.lines] + (half - excess - limit_mw)[:, None]
            np.maximum(over_mw, step_mw, out=over_mw)
        likeliest = np.arange(len(outages.lines)) == over_mw.argmax(axis=1)[:, None]
        for wanted in (likeliest, True):
            yield [
                Flowgate(
                    line, limit_mw[line], int(outages.lines[k]), float(outages.factors[line, k])
                )
                for line, k in np.argwhere(wanted & (over_mw > -TOLERANCE_MW)).tolist()
            ]

    def worst(self, gates: list[Flowgate]) -> Worst:
        forecast_mw, regulation_ptdf, farm_ptdf = self._by_gate(gates)
        error_flow_mw, deficit_mw = np.zeros((2, 2, *forecast_mw.shape))
        for t in range(forecast_mw.shape[1]):
            weights = _DIRECTIONS * (farm_ptdf - regulation_ptdf[:, [t]])
            errors_mw, _ = self._wind.worst_corners(np.concatenate(weights), t)
            errors_mw = errors_mw.reshape(weights.shape)
            error_flow_mw[..., t] = (farm_ptdf * errors_mw).sum(axis=2)
            deficit_mw[..., t] = -errors_mw.sum(axis=2)
        flow_mw = _DIRECTIONS * (forecast_mw + error_flow_mw + regulation_ptdf * deficit_mw)
        return Worst(flow_mw, error_flow_mw, deficit_mw)

    def error_weights(self, gates: list[Flowgate], t: int) -> Floats:
        """[direction, gate, farm]: the flow per MW of a farm's error, once it is made up."""
        _, regulation_ptdf, farm_ptdf = self._by_gate(gates)
        return _DIRECTIONS * (farm_ptdf - regulation_ptdf[:, [t]])

    def _by_gate(self, gates: list[Flowgate]) -> Iterator[Floats]:
        lines = np.array([gate.line for gate in gates], dtype=np.intp)
        lost = np.array([gate.lost or 0 for gate in gates], dtype=np.intp)
        factors = np.array([gate.factor for gate in gates])[:, None]
        for by_line in (self._forecast_mw, self._regulation_ptdf, self._grid.farm_ptdf):
            yield by_line[lines] + factors * by_line[lost]

    def _loading(self, spread_mw: Floats | float) -> Floats:
        return (np.abs(self._forecast_mw) + spread_mw).max(axis=1) / self._grid.limit_mw

    def _flowgates(self, lines: Indices) -> list[Flowgate]:
        return [Flowgate(line, self._grid.limit_mw[line]) for line in lines.tolist()]
