"""What makes one safe box better than another: present outputs, nominations, then volume.

Each goal is a convex, piecewise-linear cost, far steeper than the next. The master and the
comparison of boxes read the same pieces. Withdrawals here are shares of each unit's range.
"""

from dataclasses import dataclass

import numpy as np

from ngs_service.physics.arrays import Floats
from ngs_service.physics.network import Network
from ngs_service.region.certified.problem import Candidate
from service_kit.documents import per_step

# Per whole range. Volume costs 100 at the most, and each goal outweighs the next many times over,
# within what HiGHS can tell apart.
_DEPARTURE_COST, _SHORTAGE_COST = 1e6, 2e3
_SHORTAGE_PIECES = 20  # so a shortage is shared to a twentieth of each request
_EVENNESS = 0.5  # how much more the last kg/s of a request counts than the first
_TOLERANCE = 2e-3  # of the mean width, and of the goals before it

# Chords of the logarithm. They end near 1% of the range, so that no width stays feasible.
_WIDTHS = np.concatenate([[0], np.geomspace(0.01, 0.1, 7)[:-1], np.geomspace(0.1, 1, 25)])
_LOG_WIDTHS = np.concatenate([[np.log(_WIDTHS[1]) - 1], np.log(_WIDTHS[1:])])


@dataclass(frozen=True)
class Pieces:
    """A cost that rises piece by piece: [..., piece] lengths, and the slope along each."""

    length: Floats
    slope: Floats

    def cost(self, amount: Floats) -> float:
        before = np.cumsum(self.length, axis=-1) - self.length
        return float((np.clip(amount[..., None] - before, 0, self.length) * self.slope).sum())


class Goals:
    """`range_kg_s` [least or most, step, unit] is where the box may lie, if not everywhere."""

    def __init__(self, network: Network, range_kg_s: Floats | None = None) -> None:
        self.units = units = network.units
        self.scale_kg_s = np.where(units.range_kg_s > 0, units.range_kg_s, 1)
        own_kg_s = np.array([network.held(units.min_kg_s), network.held(units.max_kg_s)])
        self.range_kg_s = own_kg_s if range_kg_s is None else range_kg_s
        self.is_held_back = (self.range_kg_s != own_kg_s).any(axis=(0, 1))
        self.least, self.most = self.share(self.range_kg_s)
        self.whole = self.share(own_kg_s[1])
        self.least_gain = _TOLERANCE * max(self.whole.size, 1)
        self.holds = network.case.window.hold_outputs
        self.present = np.clip(self.share(units.present_kg_s), self.least, self.most) * self.holds
        """Zero if the present outputs are not held, so that a nomination counts in full."""
        self.nominated = np.minimum(
            self.share(units.burn_kg_s(_nominations_mw(network))), self.most
        )
        size = network.held(self.scale_kg_s / self.scale_kg_s.max(initial=0))[..., None]

        self.narrowing = Pieces(
            self.whole[..., None] * np.diff(_WIDTHS)[::-1],
            (np.diff(_LOG_WIDTHS) / np.diff(_WIDTHS))[::-1],
        )
        """Of the width that is missing from the whole range: less the width's logarithm."""
        self.departure = Pieces(np.ones_like(size), _DEPARTURE_COST * size)
        """Of the distance to the present output, alike for every kg/s."""
        asked = np.maximum(self.nominated - self.present, 0)[..., None]
        lost_share = (np.arange(_SHORTAGE_PIECES) + 0.5) / _SHORTAGE_PIECES
        self.shortage = Pieces(
            np.repeat(asked / _SHORTAGE_PIECES, _SHORTAGE_PIECES, axis=-1),
            _SHORTAGE_COST * size * (1 + _EVENNESS * lost_share),
        )
        """Of the nomination left uncovered: a kg/s costs more, the more of a request is lost."""

    def share(self, burn_kg_s: Floats) -> Floats:
        return (burn_kg_s - self.units.min_kg_s) / self.scale_kg_s

    def burn_kg_s(self, share: Floats) -> Floats:
        return self.units.min_kg_s + share * self.scale_kg_s

    def departures(self, candidate: Candidate) -> Floats:
        low, high = self.share(candidate.low_kg_s), self.share(candidate.high_kg_s)
        outside = np.maximum(low - self.present, self.present - high)
        return outside * (outside > 1e-9) * self.holds

    def cost_before_volume(self, candidate: Candidate) -> float:
        shortage = self.nominated - self.share(candidate.high_kg_s)
        return self.departure.cost(self.departures(candidate)) + self.shortage.cost(shortage)

    def tolerance(self, candidate: Candidate) -> float:
        return self.least_gain + _TOLERANCE * self.cost_before_volume(candidate)

    def move_tolerance(self, candidate: Candidate) -> float:
        return self.least_gain + _TOLERANCE * self.departure.cost(self.departures(candidate))

    def cost(self, candidate: Candidate) -> float:
        narrowing = self.whole - candidate.width_kg_s / self.scale_kg_s
        return self.cost_before_volume(candidate) + self.narrowing.cost(narrowing)


def _nominations_mw(network: Network) -> Floats:
    table = network.held(network.units.min_mw)
    for index, unit in enumerate(network.case.gas_units):
        if unit.nomination_mw is not None:
            table[:, index] = per_step(unit.nomination_mw, network.steps)
    return np.clip(table, network.units.min_mw, network.units.max_mw)
