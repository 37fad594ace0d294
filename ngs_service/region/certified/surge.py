"""An allowance for surges: how far switching inside a box can pass its corners.

The corner theorem neglects inertia. A unit that burns more for one step should lower every
pressure for ever after, but where the pipes ring it also raises some, for a while. Switching can
line up all those wrong-way lobes, so their sum, each times its width, is the allowance. It is
nil wherever friction damps the ringing, and so costs no width there.

Friction is least at low flow. Between the high corner and any other trajectory it is at least
that of the box's middle, and at the low corner it is that corner's own: the pulses start there.
"""

from dataclasses import dataclass

import numpy as np

from ngs_service.physics.arrays import Floats, Ints
from ngs_service.physics.compiled import LANES
from ngs_service.physics.mesh import EMPTY_MPA
from ngs_service.physics.transient import History, Runs, run
from ngs_service.region.certified.problem import Candidate, Problem
from ngs_service.region.contingency import HIGH, LOW
from ngs_service.region.workers import Workers

_SAFETY_FACTOR = 1.25
_PULSE_SHARE = np.array([0.1, 0.5])  # of the width, by corner
_LEAST_PULSE_SHARE = 0.002  # of the unit's range
_STALE_SHARE = 0.1
_SETTLING_STEPS = 2


@dataclass(frozen=True)
class Surges:
    lobes: Floats
    """[corner, lag, limit, unit]: room lost per kg/s of width, `lag` steps later."""
    base_kg_s: Floats
    """[corner, unit]: the withdrawals from which the pulses started."""
    extra: Floats | float
    """The part of the lobes that switching has shown to be needed too."""

    def allowance(self, width_kg_s: Floats) -> Floats:
        """[corner, step, limit]"""
        steps = len(width_kg_s)
        total = np.zeros(self.lobes.shape[:3])
        for lag in range(steps):
            total[:, lag:] += width_kg_s[: steps - lag] @ self.lobes[:, lag].transpose(0, 2, 1)
        return total

    def widened(self, missing: Floats, width_kg_s: Floats) -> "Surges":
        """With lobes added that give at least `missing` more allowance to this box."""
        lags = np.isin(np.arange(len(width_kg_s)), (0, 1, 2)) * np.array(1.0)
        lags[0] = 0.25 if len(lags) > 1 else 1
        recent_kg_s = np.convolve(width_kg_s.sum(axis=1), lags)[: len(lags), None]
        per_kg_s = (missing / np.maximum(recent_kg_s, 1e-9)).max(axis=1)
        extra = (per_kg_s[:, None] * lags[:, None])[..., None]
        return Surges(self.lobes + extra, self.base_kg_s, self.extra + extra)

    def sensitivities(self, corner: Ints, step: Ints, limit: Ints) -> Floats:
        """[row, step, unit]: the sensitivities of some allowances in the widths."""
        lag = step[:, None] - np.arange(self.lobes.shape[1])
        return self.lobes[corner[:, None], lag, limit[:, None]] * (lag >= 0)[..., None]


def find_surges(
    problem: Problem, candidate: Candidate, workers: Workers, last: Surges | None = None
) -> Surges:
    """The lobes for a box; `last` again if it was made for much the same box."""
    units, low_kg_s, width_kg_s = problem.network.units, candidate.low_kg_s, candidate.width_kg_s
    base_kg_s = np.array([(low_kg_s + width_kg_s / 2).min(axis=0), low_kg_s.min(axis=0)])
    if last and (np.abs(base_kg_s - last.base_kg_s) <= _STALE_SHARE * units.range_kg_s).all():
        return last
    least_kg_s = np.maximum(_LEAST_PULSE_SHARE * units.range_kg_s, 1e-6)
    pulse_kg_s = np.maximum(np.outer(_PULSE_SHARE, width_kg_s.max(axis=0)), least_kg_s)
    groups = np.array_split(np.arange(len(units.ids)), len(units.ids) // LANES + 1)
    tasks = [(s, base_kg_s[s], pulse_kg_s[s], group) for s in (HIGH, LOW) for group in groups]
    parts = workers.map(_lobes, problem, tasks)
    sides = parts[: len(groups)], parts[len(groups) :]
    extra = last.extra if last else 0.0
    lobes = np.array([np.concatenate(corner, axis=-1) for corner in sides]) + extra
    return Surges(lobes, base_kg_s, extra)


def _lobes(problem: Problem, task: tuple[int, Floats, Floats, Ints]) -> Floats:
    """[lag, limit, unit] for some units, from a run with each one's pulse and a run with none."""
    _, base_kg_s, pulse_kg_s, units = task
    network, simulator, limits = problem.network, problem.accurate, problem.limits
    steps, count = network.steps + _SETTLING_STEPS, len(units)
    burn_kg_s = np.tile(base_kg_s, (count + 1, steps, 1))
    burn_kg_s[range(count), _SETTLING_STEPS, units] += pulse_kg_s[units]
    controls, draw_kg_s = (
        np.tile(x, (steps, 1)) for x in (network.present_control, network.given_draw_kg_s[0])
    )
    events = [problem.leaks[0].events] * (count + 1)
    runs = Runs(simulator.start, burn_kg_s, controls, events, draw_kg_s)
    trace = run(simulator.mesh, runs, history=History(np.arange(network.junctions)))

    wrong_way = np.maximum(limits.wrong_way(trace), 0)
    # The scheme means nothing once a pipe has emptied, and such a box fails on its own.
    wrong_way[:, np.logical_or.accumulate(trace.lowest_mpa.min(axis=(0, 2)) <= EMPTY_MPA)] = 0
    per_kg_s = wrong_way[:, _SETTLING_STEPS:] / pulse_kg_s[units, None, None]
    return _SAFETY_FACTOR * np.moveaxis(per_kg_s, 0, -1)
