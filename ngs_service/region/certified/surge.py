"""An allowance for surges: how far switching inside a box can pass its corners.

The corner theorem neglects inertia. A unit that burns more for one step should lower every
pressure for ever after, but where the pipes ring it also raises some, for a while. Switching can
line up those wrong-way lobes, so the allowance is their sum at the worst moment of a step, times
the unit's widest step, which favours a steady box. It is nil wherever friction damps the ringing.

Friction is least at low flow. Between the high corner and any other trajectory it is at least
that of the box's middle, and at the low corner it is that corner's own: the pulses start there.
The loads' errors can switch too, and count together as one more unit. On a large network
far-apart units share a run, and each answers for the limits nearest to it.
"""

from dataclasses import dataclass, replace

import numpy as np

from ngs_service.physics.arrays import Floats, Ints
from ngs_service.physics.lanes import WIDTH
from ngs_service.physics.mesh import EMPTY_MPA
from ngs_service.physics.transient import Runs, run
from ngs_service.region.certified.problem import NO_EVENT, Candidate, Problem
from ngs_service.region.contingency import HIGH, LOW
from ngs_service.region.loop import Loop

_SAFETY_FACTOR = 1.1  # for friction, which is not linear
_PULSE_SHARE = np.array([0.1, 0.5])  # of the width, by corner: larger ones would damp themselves
_LEAST_PULSE_SHARE = 0.002  # of the unit's range, to stay clear of round-off
_STALE_SHARE = 0.1  # of the unit's range: lobes change little over that
_SETTLING_STEPS = 2  # for the jump from the present outputs to ring out
_MOST_PULSE_RUNS = 4 * (WIDTH - 1)  # a run with no pulse takes one lane of each batch


@dataclass(frozen=True)
class Surges:
    lobes: Floats
    """[corner, step, limit, run]: room lost per kg/s of width."""
    source: Ints
    """[limit, run]: the unit whose width that is. One past the last stands for the loads."""
    base_kg_s: Floats
    """[corner, unit]: the withdrawals from which the pulses started."""
    load_width_kg_s: float
    extra: Floats | float = 0.0
    """The part of the lobes that switching has shown to be needed too."""

    def _widths_kg_s(self, candidate: Candidate) -> Floats:
        """[step, limit, run]. The first step has only its own, since it may start at a limit."""
        widest_kg_s = candidate.width_kg_s
        widest_kg_s[1:] = widest_kg_s.max(axis=0)
        loads_kg_s = np.full((len(widest_kg_s), 1), self.load_width_kg_s)
        return np.hstack([widest_kg_s, loads_kg_s])[:, self.source]

    def allowance(self, candidate: Candidate) -> Floats:
        """[corner, step, limit]"""
        return np.einsum("cslr,slr->csl", self.lobes, self._widths_kg_s(candidate))

    def widened(self, missing: Floats, candidate: Candidate) -> "Surges":
        """With lobes added that give at least `missing` more allowance to this box.

        A surge that one pattern showed in one step may come in any later one.
        """
        all_kg_s = np.maximum(self._widths_kg_s(candidate).sum(axis=-1), 1e-9)
        extra = np.maximum.accumulate(missing / all_kg_s, axis=1)[..., None]
        return replace(self, lobes=self.lobes + extra, extra=self.extra + extra)

    def to_width(self, corner: Ints, step: Ints, limit: Ints) -> Floats:
        """[row, unit]: the sensitivities of some allowances to the width that they count."""
        table = np.zeros((len(limit), self.base_kg_s.shape[1] + 1))
        table[np.arange(len(limit))[:, None], self.source[limit]] = self.lobes[corner, step, limit]
        return table[:, :-1]


def find_surges(
    problem: Problem, candidate: Candidate, loop: Loop, last: Surges | None = None
) -> Surges:
    """The lobes for a box; `last` again if it was made for much the same box."""
    units, low_kg_s, width_kg_s = problem.network.units, candidate.low_kg_s, candidate.width_kg_s
    base_kg_s = np.array([(low_kg_s + width_kg_s / 2).min(axis=0), low_kg_s.min(axis=0)])
    if last and (np.abs(base_kg_s - last.base_kg_s) <= _STALE_SHARE * units.range_kg_s).all():
        return last
    load_width_kg_s = float(2 * problem.network.load_error_kg_s.sum(axis=1).max())
    least_kg_s = np.maximum(np.append(_LEAST_PULSE_SHARE * units.range_kg_s, 0), 1e-3)
    widest_kg_s = np.append(width_kg_s.max(axis=0), load_width_kg_s)
    pulse_kg_s = np.maximum(np.outer(_PULSE_SHARE, widest_kg_s), least_kg_s)
    source = last.source if last else _sources(problem)
    batches = np.array_split(source, range(WIDTH - 1, source.shape[1], WIDTH - 1), axis=1)
    tasks = [(base_kg_s[c], pulse_kg_s[c], each) for c in (HIGH, LOW) for each in batches]
    found = np.concatenate(loop.map(_lobes, problem, tasks), axis=-1)
    extra = last.extra if last else 0.0
    return Surges(
        np.array(np.split(found, 2, -1)) + extra, source, base_kg_s, load_width_kg_s, extra
    )


def _sources(problem: Problem) -> Ints:
    """[limit, run]"""
    network, distances = problem.network, problem.distances
    at, limit_at = network.junction[network.unit_node], network.junction[problem.limits.node]
    group = distances.spread(at, _MOST_PULSE_RUNS)
    members = (np.flatnonzero(group == each) for each in np.unique(group))
    columns = [units[distances.nearest(at[units])[limit_at]] for units in members]
    if network.load_error_kg_s.any() or not columns:
        columns.append(np.full(len(limit_at), len(at)))
    return np.column_stack(columns)


def _lobes(problem: Problem, task: tuple[Floats, Floats, Ints]) -> Floats:
    """[step, limit, run], from a run with each group's pulses and a run with none."""
    base_kg_s, pulse_kg_s, source = task
    network, simulator = problem.network, problem.accurate
    steps, count = network.steps + _SETTLING_STEPS, source.shape[1] + 1
    pulses_kg_s = np.zeros((count, steps, len(pulse_kg_s)))
    pulses_kg_s[np.arange(count - 1), _SETTLING_STEPS, source] = pulse_kg_s[source]
    error_kg_s = network.load_error_kg_s.max(axis=0)
    load_share = error_kg_s / max(error_kg_s.sum(), 1e-9)
    runs = Runs(
        simulator.start.likely,
        base_kg_s + pulses_kg_s[..., :-1],
        np.tile(network.present_control, (steps, 1)),
        [problem.contingencies[NO_EVENT].worst_cases[LOW][0]] * count,
        network.given_draw_kg_s[0] + pulses_kg_s[..., -1:] * load_share,
    )
    trace = run(simulator.mesh, runs, with_leads=True)

    # The scheme means nothing once a pipe has emptied, and such a box fails on its own.
    is_emptied = np.logical_or.accumulate(trace.lowest_mpa.min(axis=(0, 2)) <= EMPTY_MPA)
    counted = np.minimum(np.arange(_SETTLING_STEPS, steps), max((~is_emptied).sum() - 1, 0))
    wrong_way = np.nan_to_num(problem.limits.wrong_way(trace)[:, counted])
    return _SAFETY_FACTOR * np.moveaxis(wrong_way, 0, -1) / pulse_kg_s[source]
