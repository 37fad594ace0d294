"""An allowance for surges: how far switching inside a box can pass its corners.

The corner theorem neglects inertia. A unit that burns more for one step should lower every
pressure for ever after, but where the pipes ring it also raises some, for a while. Switching can
line up all those wrong-way lobes, so their sum, each times its width, is the allowance. It is
nil wherever friction damps the ringing, and so costs no width there.

Friction is least at low flow. Between the high corner and any other trajectory it is at least
that of the box's middle, and at the low corner it is that corner's own: the pulses start there.
The loads' errors can switch too, and count together as one more unit.
"""

from dataclasses import dataclass, replace

import numpy as np

from ngs_service.physics.arrays import Floats, Ints
from ngs_service.physics.compiled import LANES
from ngs_service.physics.mesh import EMPTY_MPA
from ngs_service.physics.transient import History, Runs, run
from ngs_service.region.certified.problem import NO_EVENT, Candidate, Problem
from ngs_service.region.contingency import HIGH, LOW
from ngs_service.region.loop import Loop

_SAFETY_FACTOR = 1.25  # for friction, which is not linear
_PULSE_SHARE = np.array([0.1, 0.5])  # of the width, by corner: larger ones would damp themselves
_LEAST_PULSE_SHARE = 0.002  # of the unit's range, to stay clear of round-off
_STALE_SHARE = 0.1  # of the unit's range: lobes change little over that
_SETTLING_STEPS = 2  # for the jump from the present outputs to ring out


@dataclass(frozen=True)
class Surges:
    lobes: Floats
    """[corner, lag, limit, unit]: room lost per kg/s of width, `lag` steps later."""
    base_kg_s: Floats
    """[corner, unit]: the withdrawals from which the pulses started."""
    load_width_kg_s: Floats
    """[step, 0 or 1]: the width of the loads' errors, if they have any."""
    extra: Floats | float = 0.0
    """The part of the lobes that switching has shown to be needed too."""

    def _widths_kg_s(self, candidate: Candidate) -> Floats:
        return np.hstack([candidate.width_kg_s, self.load_width_kg_s]).astype(self.lobes.dtype)

    def allowance(self, candidate: Candidate) -> Floats:
        """[corner, step, limit]"""
        width_kg_s, total = self._widths_kg_s(candidate), np.zeros(self.lobes.shape[:3])
        for lag in range(steps := len(width_kg_s)):
            total[:, lag:] += width_kg_s[: steps - lag] @ self.lobes[:, lag].transpose(0, 2, 1)
        return total

    def widened(self, missing: Floats, candidate: Candidate) -> "Surges":
        """With lobes added that give at least `missing` more allowance to this box."""
        width_kg_s = self._widths_kg_s(candidate)
        lags = np.isin(np.arange(len(width_kg_s)), (0, 1, 2)) * np.array(1.0)
        lags[0] = 0.25 if len(lags) > 1 else 1
        recent_kg_s = np.convolve(width_kg_s.sum(axis=1), lags)[: len(lags), None]
        per_kg_s = (missing / np.maximum(recent_kg_s, 1e-9)).max(axis=1)
        extra = (per_kg_s[:, None] * lags[:, None])[..., None].astype(self.lobes.dtype)
        return replace(self, lobes=self.lobes + extra, extra=self.extra + extra)

    def to_width(self, corner: Ints, step: Ints, limit: Ints) -> Floats:
        """[row, step, unit]: the sensitivities of some allowances to the box's widths."""
        lag, units = step[:, None] - np.arange(self.lobes.shape[1]), self.base_kg_s.shape[1]
        return self.lobes[corner[:, None], lag, limit[:, None], :units] * (lag >= 0)[..., None]


def find_surges(
    problem: Problem, candidate: Candidate, loop: Loop, last: Surges | None = None
) -> Surges:
    """The lobes for a box; `last` again if it was made for much the same box."""
    units, low_kg_s, width_kg_s = problem.network.units, candidate.low_kg_s, candidate.width_kg_s
    base_kg_s = np.array([(low_kg_s + width_kg_s / 2).min(axis=0), low_kg_s.min(axis=0)])
    if last and (np.abs(base_kg_s - last.base_kg_s) <= _STALE_SHARE * units.range_kg_s).all():
        return last
    load_width_kg_s = 2 * problem.network.load_error_kg_s.sum(axis=1, keepdims=True)
    load_width_kg_s = load_width_kg_s[:, : int(load_width_kg_s.any())]
    least_kg_s = np.append(_LEAST_PULSE_SHARE * units.range_kg_s, [0] * load_width_kg_s.shape[1])
    widest_kg_s = np.hstack([width_kg_s, load_width_kg_s]).max(axis=0)
    pulse_kg_s = np.maximum(np.outer(_PULSE_SHARE, widest_kg_s), np.maximum(least_kg_s, 1e-3))
    extra = last.extra if last else 0.0
    lobes: np.ndarray = np.zeros((2, *problem.shape[1:], len(widest_kg_s)), np.float32) + extra
    groups = [
        np.arange(len(widest_kg_s))[n : n + LANES - 1]
        for n in range(0, len(widest_kg_s), LANES - 1)
    ]
    places = [(corner, group) for corner in (HIGH, LOW) for group in groups]
    tasks = [(base_kg_s[corner], pulse_kg_s[corner], group) for corner, group in places]
    for (corner, group), found in zip(places, loop.map(_lobes, problem, tasks), strict=True):
        lobes[corner, ..., group[0] : group[-1] + 1] += found
    return Surges(lobes, base_kg_s, load_width_kg_s, extra)


def _lobes(problem: Problem, task: tuple[Floats, Floats, Ints]) -> np.ndarray:
    """[lag, limit, unit] for some units, from a run with each one's pulse and a run with none."""
    base_kg_s, pulse_kg_s, units = task
    network, simulator = problem.network, problem.accurate
    steps, count, is_loads = network.steps + _SETTLING_STEPS, len(units), units == len(base_kg_s)
    burn_kg_s = np.tile(base_kg_s, (count + 1, steps, 1))
    lanes, gas_units = np.flatnonzero(~is_loads), units[~is_loads]
    burn_kg_s[lanes, _SETTLING_STEPS, gas_units] += pulse_kg_s[gas_units]
    draw_kg_s = np.tile(network.given_draw_kg_s[0], (count + 1, steps, 1))
    if is_loads.any():
        error_kg_s = network.load_error_kg_s.max(axis=0)
        draw_kg_s[count - 1, _SETTLING_STEPS] += pulse_kg_s[-1] * error_kg_s / error_kg_s.sum()
    controls = np.tile(network.present_control, (steps, 1))
    events = [problem.contingencies[NO_EVENT].worst_cases[LOW][0]] * (count + 1)
    runs = Runs(simulator.start.likely, burn_kg_s, controls, events, draw_kg_s)
    trace = run(simulator.mesh, runs, history=History(np.arange(network.junctions)))

    wrong_way = np.maximum(np.nan_to_num(problem.limits.wrong_way(trace)), 0)
    # The scheme means nothing once a pipe has emptied, and such a box fails on its own.
    wrong_way[:, np.logical_or.accumulate(trace.lowest_mpa.min(axis=(0, 2)) <= EMPTY_MPA)] = 0
    per_kg_s = wrong_way[:, _SETTLING_STEPS:] / pulse_kg_s[units, None, None]
    return _SAFETY_FACTOR * np.moveaxis(per_kg_s, 0, -1).astype(np.float32)
