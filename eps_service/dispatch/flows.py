"""The worst flows that a dispatch causes over the wind boxes, with or without an outage."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eps_service.arrays import Floats, Indices
from eps_service.dispatch.shortfalls import TOLERANCE_MW
from eps_service.grid.grid import Grid
from eps_service.wind.boxes import WindBoxes


class Watch(NamedTuple):
    """A flow to keep within a limit: a line's own, plus `factor` times that of a lost line."""

    line: int
    limit_mw: float
    lost: int | None = None
    factor: float = 0


@dataclass(frozen=True)
class Worst:
    """Watched flows at their worst, each [direction, watch, step]; forward comes first."""

    flow_mw: Floats
    """Counted in that direction."""
    wind_flow_mw: Floats
    """What the farms' errors add to the forward flow there."""
    shortfall_mw: Floats
    """ξ there."""


class Flows:
    """A line carries forecast + Σ_f (PTDF[f] − response) ζ[f]; response = Σ_i PTDF[i] χ[i]."""

    def __init__(self, grid: Grid, wind: WindBoxes, base_mw: Floats, participation: Floats) -> None:
        self._grid, self._wind = grid, wind
        self._forecast_mw = grid.idle_flow_mw + grid.unit_flows(base_mw)
        self._response = grid.unit_flows(participation)
        self._spread_mw = np.zeros_like(self._forecast_mw)
        """No box moves a flow further than this from the forecast."""
        error_mw = np.maximum(wind.highest_mw, -wind.lowest_mw)
        for farm, ptdf in enumerate(grid.farm_ptdf.T):
            self._spread_mw += np.abs(ptdf[:, None] - self._response) * error_mw[farm]

    def near_limit(self) -> list[Watch]:
        """The lines that a quick, cautious estimate cannot clear."""
        return self._watches((self._loading(self._spread_mw) > 1).nonzero()[0])

    def most_loaded(self, count: int) -> list[Watch]:
        """A few limited lines, among which are the `count` most loaded."""
        surely = np.sort(self._loading(0))[-count:].min(initial=np.inf)
        limited = np.isfinite(self._grid.limit_mw)
        return self._watches((limited & (self._loading(self._spread_mw) >= surely)).nonzero()[0])

    def near_limit_after_outage(self, excess_mw: Floats) -> Iterator[list[Watch]]:
        """The pairs of a line and an outage that a cautious estimate cannot clear.

        Each line's likeliest outage comes first, as one batch, and then all of them.
        """
        outages, limit_mw = self._grid.outages, self._grid.emergency_limit_mw
        forward_mw, backward_mw = self.worst(self._watches(np.arange(len(limit_mw)))).flow_mw
        middle_mw, half_mw = (forward_mw - backward_mw) / 2, (forward_mw + backward_mw) / 2
        size, over_mw = np.abs(outages.factors), np.full(outages.factors.shape, -np.inf)
        for middle, half, excess in zip(middle_mw.T, half_mw.T, excess_mw.T, strict=True):
            step_mw = np.abs(middle[:, None] + outages.factors * middle[outages.lines])
            step_mw += size * half[outages.lines] + (half - excess - limit_mw)[:, None]
            np.maximum(over_mw, step_mw, out=over_mw)
        likeliest = np.arange(len(outages.lines)) == over_mw.argmax(axis=1)[:, None]
        for wanted in (likeliest, True):
            yield [
                Watch(line, limit_mw[line], int(outages.lines[k]), float(outages.factors[line, k]))
                for line, k in np.argwhere(wanted & (over_mw > TOLERANCE_MW)).tolist()
            ]

    def worst(self, watches: list[Watch]) -> Worst:
        lines = np.array([watch.line for watch in watches], dtype=np.intp)
        lost = np.array([watch.lost or 0 for watch in watches], dtype=np.intp)
        factors = np.array([watch.factor for watch in watches])[:, None]
        forecast_mw, response, farm_ptdf = (
            by_line[lines] + factors * by_line[lost]
            for by_line in (self._forecast_mw, self._response, self._grid.farm_ptdf)
        )
        signs = np.array([1, -1])[:, None, None]
        wind_flow_mw, shortfall_mw = np.zeros((2, 2, *forecast_mw.shape))
        for t in range(forecast_mw.shape[1]):
            weights = signs * (farm_ptdf - response[:, [t]])
            errors_mw = self._wind.worst_errors(np.concatenate(weights), t).reshape(weights.shape)
            wind_flow_mw[..., t] = (farm_ptdf * errors_mw).sum(axis=2)
            shortfall_mw[..., t] = -errors_mw.sum(axis=2)
        flow_mw = signs * (forecast_mw + wind_flow_mw + response * shortfall_mw)
        return Worst(flow_mw, wind_flow_mw, shortfall_mw)

    def _loading(self, spread_mw: Floats | float) -> Floats:
        return (np.abs(self._forecast_mw) + spread_mw).max(axis=1) / self._grid.limit_mw

    def _watches(self, lines: Indices) -> list[Watch]:
        return [Watch(line, self._grid.limit_mw[line]) for line in lines.tolist()]
