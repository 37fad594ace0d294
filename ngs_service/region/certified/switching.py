"""A check on the surge allowance: switch the units between their bounds in the full simulator.

The allowance adds up single pulses on the network with no leak. Friction is not linear, and a
leak or its plan can still a pipe that was damped, so real switching can do worse. Where it does,
the allowance grows.
"""

import numpy as np

from ngs_service.physics.arrays import Flags, Floats
from ngs_service.physics.compiled import LANES
from ngs_service.physics.transient import run
from ngs_service.region.certified.problem import Candidate, Problem
from ngs_service.region.contingency import HIGH, LOW
from ngs_service.region.limits import Limits
from ngs_service.region.workers import Workers

_NEEDED, _GRANTED = 1.25, 1.6  # times the worst found, since sampling may miss worse
_LARGEST_SURGE_SHARE = 0.3  # of the swing, beyond the allowance
_FIRST_CONDITIONS, _MOST_CONDITIONS = 2, 16
_RHYTHMS = ((1, 1), (2, 1), (1, 2), (3, 2))  # steps away from the corner, then steps at it


def missing_allowance(
    problem: Problem,
    candidate: Candidate,
    room: Floats,
    slack: Floats,
    allowance: Floats,
    workers: Workers,
) -> Floats:
    """[corner, step, limit]: what to add to the allowance. All zero if the box passes.

    The contingencies with the least slack go first, and others follow if those show any surge that
    could reach them.
    """
    is_near = _could_reach(problem.limits, room, slack, allowance)
    least_slack, tasks, later = slack.min(axis=(2, 3)), [], []
    for corner in (HIGH, LOW):
        order = np.argsort(least_slack[:, corner], kind="stable")
        nearest = [(c, corner) for c in order[is_near[order, corner]][:_MOST_CONDITIONS]]
        tasks += nearest[:_FIRST_CONDITIONS]
        later += nearest[_FIRST_CONDITIONS:]
    surge = np.zeros(allowance.shape)
    fails = False
    while tasks:
        parts = [(candidate.only([contingency]), corner) for contingency, corner in tasks]
        for (contingency, corner), least in zip(
            tasks, workers.map(_least_room, problem, parts), strict=True
        ):
            watched = np.isfinite(least)
            found = np.subtract(
                room[contingency, corner], least, where=watched, out=np.zeros(least.shape)
            )
            surge[corner] = np.maximum(surge[corner], found)
            fails |= bool(
                (_NEEDED * found > slack[contingency, corner] + allowance[corner] + 1e-6).any()
            )
        reach = 4 * surge.max(axis=1, keepdims=True) - 1e-4
        tasks = [(c, s) for c, s in later if (slack[c, s] + allowance[s] < reach[s]).any()]
        later = []
    return np.maximum(_GRANTED * surge - allowance, 0) * fails


def _could_reach(limits: Limits, room: Floats, slack: Floats, allowance: Floats) -> Flags:
    """[contingency, corner]: whether any slack is small beside the swing from corner to corner."""
    between_limits = limits.weight[HIGH] * (limits.bound[LOW] - limits.bound[HIGH])
    swing = (between_limits - room.sum(axis=1)).max(axis=1)[:, None]
    return (slack.min(axis=2) < _LARGEST_SURGE_SHARE * (swing + allowance.max(axis=1))).any(axis=2)


def _least_room(problem: Problem, task: tuple[Candidate, int]) -> Floats:
    """[step, limit]: the least room on one corner that any of the patterns leaves."""
    candidate, corner = task
    simulator, away = problem.accurate, _patterns(*candidate.low_kg_s.shape)
    burn_kg_s = np.where(away == (corner == HIGH), candidate.low_kg_s, candidate.high_kg_s)
    runs = simulator.runs(candidate, np.zeros(LANES, int), np.full(LANES, corner), burn_kg_s)
    return problem.limits.room(run(simulator.mesh, runs), corner).min(axis=0)


def _patterns(steps: int, units: int) -> np.ndarray:
    """[pattern, step, unit]: when each unit is away from the corner, at its other bound.

    All units keep each rhythm together, in two phases; then seeded halves of them do.
    """
    step = np.arange(steps)
    beats = [(step + phase) % (off + on) < off for off, on in _RHYTHMS for phase in (0, off)]
    together = np.broadcast_to(np.array(beats)[..., None], (len(beats), steps, units))
    halves = together & (np.random.default_rng(0).random(together.shape) < 0.6)
    return np.resize(np.concatenate([together, halves]), (LANES, steps, units))
