"""The way of switching between a box's bounds that passes its corner by most, in one scenario.

Some rhythms are tried first. Where a limit is then in doubt, its sensitivities say at which bound
each unit and load does most harm in each step, and that pattern is tried in turn.
"""

from dataclasses import dataclass

import numpy as np

from ngs_service.physics.arrays import Flags, Floats, Ints
from ngs_service.physics.compiled import LANES
from ngs_service.physics.events import Events
from ngs_service.physics.lanes import WIDTH
from ngs_service.physics.sensitivities import sensitivities
from ngs_service.physics.transient import Runs, run
from ngs_service.region.certified.demands import Demands
from ngs_service.region.certified.problem import Candidate, Problem
from ngs_service.region.contingency import HIGH

_RHYTHMS = ((1, 1), (2, 1), (1, 2), (3, 2))  # steps away from the corner, then steps at it
_DOUBT = 1.25  # times a surge; on ringing networks the rhythms or the pulses come nearer than that
_LEAST_SURGE_MPA = 1e-3  # a quarter more of that is nothing beside the margin
_MOST_CLIMBS = 3  # the second seldom finds more


@dataclass(frozen=True)
class Switching:
    candidate: Candidate
    demands: Demands
    scenario: int
    events: Events


@dataclass(frozen=True)
class _Tried:
    """Arrays are [pattern, step, ...]. The last pattern stays at the corner."""

    units_away: Flags
    loads_away: Flags
    room: Floats
    moment: Floats
    slack: Floats
    """The corner's."""

    @property
    def surge(self) -> Floats:
        at_corner, none = self.room[-1], np.zeros(self.slack.shape)
        return np.subtract(at_corner, self.room.min(axis=0), where=np.isfinite(at_corner), out=none)


def worst_surge(problem: Problem, task: Switching) -> tuple[Floats, Floats]:
    """[step, limit]: the most that any pattern passes the corner by, and the corner's slack."""
    network, corner = problem.network, problem.scenarios.corner[task.scenario]
    counts = len(network.unit_node), len(network.node_ids)
    tried = _try(problem, task, *(_rhythms(network.steps, count) for count in counts))
    surge, allowance = tried.surge, task.demands.allowance[corner]
    for _ in range(_MOST_CLIMBS):
        likely = np.maximum(surge, allowance)
        left = np.where(
            likely > _LEAST_SURGE_MPA, tried.slack + allowance - _DOUBT * likely, np.inf
        )
        places = np.argsort(left, axis=None, kind="stable")[: WIDTH - 1]
        if not len(places := places[left.flat[places] < 0]):
            break
        tried = _try(problem, task, *_more_harmful(problem, task, tried, places))
        is_no_worse = (tried.surge.flat[places] <= 1.001 * surge.flat[places]).all()
        surge = np.maximum(surge, tried.surge)
        if is_no_worse:
            break
    return surge, tried.slack


def _runs(problem: Problem, task: Switching, units_away: Flags, loads_away: Flags) -> Runs:
    count, candidate = len(units_away), task.candidate
    runs = problem.runs(candidate, np.full(count, task.scenario), events=[task.events] * count)
    assert runs.draw_kg_s is not None
    toward_other = -1 if problem.scenarios.corner[task.scenario] == HIGH else 1
    runs.burn_kg_s[:] += toward_other * candidate.width_kg_s * units_away
    runs.draw_kg_s[:] += toward_other * 2 * problem.network.load_error_kg_s * loads_away
    return runs


def _try(problem: Problem, task: Switching, *away: Flags) -> _Tried:
    units_away, loads_away = (np.concatenate([each, each[:1] & False]) for each in away)
    runs = _runs(problem, task, units_away, loads_away)
    corner = problem.scenarios.corner[task.scenario]
    excused = task.demands.waivers.of(problem, np.full(len(units_away), task.scenario))
    trace = run(problem.accurate.mesh, runs)
    room, slack = task.demands.room_and_slack(problem, runs, trace, corner, excused)
    return _Tried(units_away, loads_away, room, problem.limits.moments(trace, corner), slack[-1])


def _more_harmful(
    problem: Problem, task: Switching, tried: _Tried, places: Ints
) -> tuple[Flags, Flags]:
    """For each place [step, limit], the pattern that the tangent at its worst one points to."""
    limits, (step, limit) = problem.limits, np.unravel_index(places, tried.slack.shape)
    worst = tried.room[:, step, limit].argmin(axis=0)
    patterns, lane = np.unique(worst, return_inverse=True)
    runs = _runs(problem, task, tried.units_away[patterns], tried.loads_away[patterns])
    wanted = limits.quantities(lane, step, limit, tried.moment[worst, step, limit])
    found = sensitivities(problem.accurate.mesh, runs, wanted)
    # At either corner, a move away from it should gain room. It harms where it does not.
    weight = limits.weight[HIGH, limit, None, None]
    return weight * found.to_burn > 0, weight * found.to_draw > 0


def _rhythms(steps: int, units: int) -> Flags:
    """[pattern, step, unit]: when each unit is away from the corner, at its other bound.

    All units keep each rhythm together, in two phases; then seeded halves of them do.
    """
    step = np.arange(steps)
    beats = [(step + phase) % (off + on) < off for off, on in _RHYTHMS for phase in (0, off)]
    together = np.broadcast_to(np.array(beats)[..., None], (len(beats), steps, units))
    halves = together & (np.random.default_rng(0).random(together.shape) < 0.6)
    return np.concatenate([together, halves])[: LANES - 1]
