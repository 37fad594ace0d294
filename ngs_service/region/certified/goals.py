"""What makes one safe box better than another: reach, nominations, margins, then volume.

Each goal is a convex, piecewise-linear cost, far steeper than the next. The master and the
comparison of boxes read the same pieces. Withdrawals here are shares of each unit's range.
"""

from dataclasses import dataclass

import numpy as np

from ngs_service.physics.arrays import Floats
from ngs_service.physics.fuel import Units
from ngs_service.physics.network import Network
from ngs_service.region.certified.margins import Margins
from ngs_service.region.certified.problem import Candidate
from ngs_service.region.reach import ramps_mw, reach_mw
from service_kit.documents import per_step

# Per whole range. Volume costs 100 at the most, and each goal outweighs the next many times over,
# within what HiGHS can tell apart.
_DEPARTURE_COST, _SHORTAGE_COST = 1e6, 2e3
_SHORTAGE_PIECES = 20  # so a shortage is shared to a twentieth of each request
_EVENNESS = 0.5  # how much more the last kg/s of a request counts than the first
_ROOM = 0.02  # of its range, to regulate in, however poor a unit's margin; as in the first box
_SURGES_ADD = 0.1  # more than those of a wide box add to a departure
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
    """`range_kg_s` [least or most, step, unit] is where the box may lie, if not everywhere.

    With `makes_up`, the gas units' total is held in place of each one's output.
    """

    def __init__(
        self, network: Network, range_kg_s: Floats | None = None, *, makes_up: bool = False
    ) -> None:
        self.makes_up, sustains = makes_up, bool(network.case.window.sustain)
        self.is_steady = sustains and not makes_up and not _can_follow_a_falling_top(network)
        self.units = units = network.units
        self.scale_kg_s = np.where(units.range_kg_s > 0, units.range_kg_s, 1)
        own_kg_s = np.array([network.held(units.min_kg_s), network.held(units.max_kg_s)])
        self.range_kg_s = own_kg_s if range_kg_s is None else range_kg_s
        self.is_held_back = (self.range_kg_s != own_kg_s).any(axis=(0, 1))
        self.least, self.most = self.share(self.range_kg_s)
        self.whole = self.share(own_kg_s[1])
        self.least_gain = _TOLERANCE * max(self.whole.size, 1)

        ramp_mw = ramps_mw(network)
        self.has_ramp = ~np.isnan(ramp_mw)
        self.is_tied = self.has_ramp | network.case.window.hold_outputs
        """Per unit, whether its bounds must be within its reach."""
        reach = np.clip(self.share(units.burn_kg_s(reach_mw(network))), self.least, self.most)
        self.least_high, self.most_low = reach * self.is_tied
        """Zero for a unit that is not tied, so that its nomination counts in full."""
        self.ramp = _least_change_kg_s(units, np.nan_to_num(ramp_mw)) / self.scale_kg_s

        nominated_mw, gas_units = _nominations_mw(network), np.s_[:, : len(network.case.gas_units)]
        if makes_up:
            nominated_mw[gas_units] = present_and_room_mw(network)[gas_units]
            self.least_high[gas_units] = 0
        self.margins = Margins(network, nominated_mw, makes_up=makes_up)
        self.nominated = np.minimum(self.share(units.burn_kg_s(nominated_mw)), self.most)
        """What the box's top should cover. For a unit with a margin, that is only its room."""
        room = np.minimum(self.share(units.burn_kg_s(_stable_mw(network))) + _ROOM, self.most)
        self.nominated[:, self.margins.units] = room[:, self.margins.units]
        size = network.held(self.scale_kg_s / self.scale_kg_s.max(initial=0))[..., None]

        self.narrowing = Pieces(
            self.whole[..., None] * np.diff(_WIDTHS)[::-1],
            (np.diff(_LOG_WIDTHS) / np.diff(_WIDTHS))[::-1],
        )
        """Of the width that is missing from the whole range: less the width's logarithm."""
        self.departure = Pieces(np.ones_like(size), _DEPARTURE_COST * size)
        """Of the distance to what the unit can reach, alike for every kg/s."""
        asked = np.maximum(self.nominated - self.least_high, 0)[..., None]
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
        outside = np.maximum(low - self.most_low, self.least_high - high)
        return outside * (outside > 1e-9) * self.is_tied

    def cost_before_volume(self, candidate: Candidate) -> float:
        high = self.share(candidate.high_kg_s)
        departure = self.departure.cost(self.departures(candidate))
        return departure + self.shortage.cost(self.nominated - high) + self.margins.loss(high)

    def tolerance(self, candidate: Candidate) -> float:
        return self.least_gain + _TOLERANCE * self.cost_before_volume(candidate)

    def move_tolerance(self, candidate: Candidate) -> float:
        return self.least_gain + _TOLERANCE * self.departure.cost(self.departures(candidate))

    def cost(self, candidate: Candidate) -> float:
        narrowing = self.whole - candidate.width_kg_s / self.scale_kg_s
        return self.cost_before_volume(candidate) + self.narrowing.cost(narrowing)

    def cost_of_first_box(self, candidate: Candidate) -> float:
        """A box that narrow departs a little less than a useful one can, and must not win by it."""
        return self.cost(candidate) + _SURGES_ADD * self.departure.cost(self.departures(candidate))


def _can_follow_a_falling_top(network: Network) -> bool:
    """Steady bounds stop a unit from climbing on stored gas and then being held there. Ramps end
    that hold, and margins keep the total, so with both a unit may use the early steps' room.

    Not once a leak is open: that room no longer comes back for the next window.
    """
    return not network.case.leaks.open and all(
        unit.ramp_mw_per_min is not None and unit.nomination_margin_per_mwh is not None
        for unit, has_range in zip(
            network.case.gas_units, network.units.range_kg_s > 0, strict=False
        )
        if has_range
    )


def _least_change_kg_s(units: Units, change_mw: Floats) -> Floats:
    """What a change in output is worth in fuel, at the flatter end of the curve."""
    change_mw = np.minimum(change_mw, units.max_mw - units.min_mw)
    return np.minimum(
        units.burn_kg_s(units.min_mw + change_mw) - units.min_kg_s,
        units.max_kg_s - units.burn_kg_s(units.max_mw - change_mw),
    )


def present_and_room_mw(network: Network) -> Floats:
    """[step, unit]. The output of any unit just lost is shared out by what the others can add."""
    units, state = network.units, network.case.state
    running_mw = np.maximum(units.present_mw, _stable_mw(network))
    headroom_mw = np.maximum(units.max_mw - np.maximum(running_mw, 0), 0)
    share = (state.lost_output_mw if state else 0) / (headroom_mw.sum() or 1)
    room_mw = _ROOM * (units.max_mw - units.min_mw) + share * headroom_mw
    return network.held(np.minimum(running_mw + room_mw, units.max_mw))


def _stable_mw(network: Network) -> Floats:
    """Each unit's minimum, which one that is on its way up has yet to reach."""
    given_mw = [getattr(unit, "min_mw", -np.inf) for unit in network.case.units]
    return np.clip(given_mw, network.units.min_mw, network.units.max_mw)


def _nominations_mw(network: Network) -> Floats:
    """A plant that gives only a margin is taken to nominate its present output."""
    table = network.held(network.units.min_mw)
    for index, unit in enumerate(network.case.gas_units):
        if unit.nomination_mw is not None:
            table[:, index] = per_step(unit.nomination_mw, network.steps)
        elif unit.nomination_margin_per_mwh is not None:
            table[:, index] = unit.output_mw
    return np.clip(table, network.units.min_mw, network.units.max_mw)
