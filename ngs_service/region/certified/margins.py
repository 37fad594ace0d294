"""Nominations with margins: the best-paying way, under a box's top, to meet their total.

To first order that is the centralized dispatch, since a margin is what one more MW from a plant
saves the grid. It only ranks safe boxes, so a wrong margin can cost money but not safety.
"""

import numpy as np

from ngs_service.physics.arrays import Floats, Ints
from ngs_service.physics.network import Network
from ngs_service.region.certified.program import Program
from ngs_service.region.reach import ramps_mw
from service_kit.documents import per_step

# Prices here count in typical margins: the mean, over the steps, of the largest one's size.
# A plant that does not profit may have been stopped at its nomination by the lines, of which a
# margin says nothing. So a MW above that is worth one typical margin less.
_UNASKED, _LEAST_PROFIT = 1.0, 0.05
_CURVATURE = 0.5  # over the widest range, so that plants with equal margins share a change
# Against the volume: a plant that a typical margin argues against keeps about 1/200 of its range.
_WEIGHT = 200.0
# A nomination is a forecast, so room above it is worth a little: this share of a plant's range, at
# this share of a typical margin. It halves what errors of 10% cost, at no cost without them.
_HEADROOM, _HEADROOM_WORTH = 0.2, 0.1
_URGENCY = 8.0  # of the first step beside the last, by when other units have had time to rise
# From a nomination to either end; closest where most changes lie.
_KNOTS = np.linspace(0, 1, 7) ** 2


class Margins:
    """Arrays are [step, unit], over the `units` that give a margin and have a range.

    Outputs count from a unit's minimum, as shares of the widest of their ranges.
    """

    def __init__(self, network: Network, nominated_mw: Floats, *, makes_up: bool = False) -> None:
        """With `makes_up`, a margin that is not given is 0, and the first steps count most."""
        every = network.units
        given = {
            index: per_step(unit.nomination_margin_per_mwh or 0, network.steps)
            for index, unit in enumerate(network.case.gas_units)
            if (makes_up or unit.nomination_margin_per_mwh is not None)
            and every.range_kg_s[index] > 0
        }
        self.units: Ints = np.array(list(given), int)
        self._known: dict[bytes, float] = {}
        if not given:
            return
        own = self.units
        scale_mw = (every.max_mw - every.min_mw)[own].max()
        self._nominated = (nominated_mw - every.min_mw)[:, own] / scale_mw
        self._present = (every.present_mw - every.min_mw)[own] / scale_mw
        # A plant can move as fast as its own nomination does, whatever ramp it has promised.
        moves = np.abs(np.diff(self._nominated, axis=0, prepend=self._present[None]))
        ramps = np.nan_to_num(ramps_mw(network)[own] / scale_mw, nan=np.inf)
        self._ramp = np.maximum(ramps, moves)

        down, up = (
            nominated_mw + _KNOTS[:, None, None] * (end_mw - nominated_mw)
            for end_mw in (every.min_mw, every.max_mw)
        )
        knots_mw = np.concatenate([down[:0:-1], up])
        length_mw, burn_kg_s = (
            np.moveaxis(np.diff(knots[..., own], axis=0), 0, -1)
            for knots in (knots_mw, every.burn_kg_s(knots_mw))
        )
        self._length = length_mw / scale_mw
        """[step, unit, piece] of the output, along each of which fuel and price are linear."""
        self._burn = burn_kg_s / every.range_kg_s[own, None] / np.maximum(self._length, 1e-9)
        self._set_prices(np.transpose(list(given.values())))
        sizes = (every.max_mw - every.min_mw)[own] / scale_mw
        self._headroom_price = -_WEIGHT * _HEADROOM_WORTH * sizes * (not makes_up)
        self._price_forced = 2 * self._price_off_total.sum()
        if makes_up:
            # One unit's gentle fall would spend the gas that keeps up all the others.
            self._price_forced = self._price_off_total.min()
            self._price_off_total *= np.geomspace(_URGENCY, 1, network.steps)
        self._least_cost = self._cost_under(np.ones(nominated_mw.shape))

    def _set_prices(self, margin_per_mwh: Floats) -> None:
        margin = margin_per_mwh / (np.abs(margin_per_mwh).max(axis=1).mean() or 1)
        above = np.cumsum(self._length, axis=-1) - self._length / 2 - self._nominated[..., None]
        is_unasked = (above > 0) & (margin[..., None] < _LEAST_PROFIT)
        self._price = _WEIGHT * (_UNASKED * is_unasked + _CURVATURE * above - margin[..., None])
        self._price_off_total = _WEIGHT * (_UNASKED + _CURVATURE + np.abs(margin).max(axis=1))
        """Per step. Missing the total costs more than any plant's MW."""

    def meet_total(self, program: Program, high: Ints) -> None:
        """Outputs that the box's top can fuel, within ramps, and that sum to the nominations."""
        if not len(self.units):
            return
        output = program.columns("output", 0.0, self._length, self._price)
        none = np.zeros(self._nominated.shape)
        fuel = program.rows("fuel", none)
        program.terms(fuel, high[:, self.units])
        program.terms(fuel[..., None], output, -self._burn)
        program.terms(fuel, program.columns("headroom", none, _HEADROOM, self._headroom_price), -1)

        # Safety may force a faster fall, which is priced so that nothing else does.
        forced = program.columns("forced fall", none, np.inf, self._price_forced)
        start = np.vstack([self._present, none[1:]])
        ramps = program.rows("ramps", start - self._ramp, start + self._ramp)
        program.terms(ramps[..., None], output)
        program.terms(ramps[1:, :, None], output[:-1], -1)
        program.terms(ramps, forced)

        wanted = self._nominated.sum(axis=1)
        total = program.rows("total", wanted, wanted)
        program.terms(total[:, None, None], output)
        for way in (1, -1):
            off = program.columns(("off total", way), 0.0, np.inf, self._price_off_total)
            program.terms(total, off, way)

    def loss(self, high: Floats) -> float:
        """What a box's top, in shares of each unit's fuel range, costs beside having no bounds."""
        if not len(self.units):
            return 0.0
        if (key := high.tobytes()) not in self._known:
            self._known[key] = max(self._cost_under(high) - self._least_cost, 0)
        return self._known[key]

    def _cost_under(self, high: Floats) -> float:
        program = Program()
        self.meet_total(program, program.columns("high", 0.0, np.maximum(high, 0)))
        return program.least_cost()
