"""What the tangents at a trial say can be done for each failing scenario, taken alone.

Each has the units and the controls to itself, over their whole ranges. Friction makes those
tangents promise more than a move gives, so a floor that they cannot keep is not worth a round.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ngs_service.physics.arrays import Flags, Floats, Ints
from ngs_service.region.certified.findings import NEAR_MPA
from ngs_service.region.certified.master import ROW_SCALE
from ngs_service.region.certified.problem import NO_EVENT, Candidate
from ngs_service.region.certified.program import Program
from ngs_service.region.certified.rows import Linearisation, Rows
from ngs_service.region.certified.trial import Trial
from ngs_service.region.contingency import HIGH, LOW
from ngs_service.region.limits import control_range
from ngs_service.region.loop import Loop

_DOUBT = 1.25  # times the gain that the tangents promise, for their own errors
_LEAST_BREACH_MPA = 1e-4
# Per MPa; then per whole range and step, of a unit and of a control. Each outweighs the next.
_BREACH_COST, _DEPARTURE_COST, _MOVE_COST = 1e4, 1.0, 1e-3


class Effort(NamedTuple):
    candidate: Candidate
    """A box of no width, and a plan."""
    steps: int
    """Up to the last in which it falls short."""


def hopeless_efforts(trial: Trial, loop: Loop) -> dict[int, Effort]:
    """By scenario, what comes nearest to keeping its floors, where that is not near enough.

    One stands for each set of twins. What no event breaks too is left out.
    """
    findings, problem = trial.findings, trial.findings.problem
    scenarios, failing = problem.scenarios, findings.failing
    failing = failing[(scenarios.twin[failing] == failing) & (scenarios.corner[failing] == HIGH)]
    failing = failing[scenarios.contingency[failing] != NO_EVENT]
    plain = findings.broken().inherited(problem, HIGH)
    low, keys = np.flatnonzero(scenarios.corner == LOW), {}
    for each in failing.tolist():
        own = np.append(each, low[scenarios.contingency[low] == scenarios.contingency[each]])
        depth = -findings.least_slack[each]
        keys[each] = findings.nearly_binding(trial.candidate.plan_of, NEAR_MPA, depth, among=own)
    every = np.unique(np.concatenate([np.zeros(0, int), *keys.values()]))
    rows = Linearisation().rows(trial, every, loop)
    scenario, _, limit = np.unravel_index(every, problem.shape)
    is_floor = (scenarios.corner[scenario] == HIGH) & ~problem.limits.is_flow[limit]
    is_aim = is_floor & (rows.slack < 0) & ~np.isin(problem.limits.subject[limit], list(plain))
    places = {each: np.searchsorted(every, own) for each, own in keys.items()}
    efforts = {each: _in_vain(trial, rows, own, is_aim[own]) for each, own in places.items()}
    return {each: effort for each, effort in efforts.items() if effort}


def _in_vain(trial: Trial, rows: Rows, own: Ints, is_aim: Flags) -> Effort | None:
    """The best try at the rows that are the aim, with no others made worse, if it falls short."""
    if not is_aim.any():
        return None
    network, program, at = trial.findings.problem.network, Program(), trial.candidate
    units, slack, plan = network.units, rows.slack[own], rows.plan[own[0]]
    present_kg_s = network.held(units.present_kg_s)
    narrowing = rows.to_high[own] * (present_kg_s - at.high_kg_s)
    narrowing += rows.to_low[own] * (present_kg_s - at.low_kg_s)
    slack = slack + narrowing.sum(axis=(1, 2))
    # It aims past a cure, so that a run of it keeps what can be kept.
    least, wanted = (
        np.where(is_aim, -slack * n, np.minimum(-slack, 0)) for n in (1 / _DOUBT, _DOUBT)
    )
    limits = program.rows("limits", wanted * ROW_SCALE)
    excess = program.columns("excess", 0.0, np.where(is_aim, np.inf, 0), _BREACH_COST)
    doubt = program.columns("doubt", 0.0, np.maximum(wanted - least, 0), _BREACH_COST / 10)
    program.terms(limits, np.array([excess, doubt]), ROW_SCALE)

    def changes(now: Floats, ends: tuple[Floats, Floats], slopes: Floats, cost: float) -> Ints:
        span = np.maximum(ends[1] - ends[0], 1e-9)
        room = np.maximum([now - ends[0], ends[1] - now], 0)
        columns = program.columns(cost, 0.0, room, cost / span)
        for way, each in zip((-1, 1), columns, strict=True):
            program.terms(limits[:, None, None], each, way * slopes * ROW_SCALE)
        return columns

    to_burn, ends = rows.to_low[own] + rows.to_high[own], control_range(network)
    burn = changes(present_kg_s, (units.min_kg_s, units.max_kg_s), to_burn, _DEPARTURE_COST)
    moves = changes(at.controls[plan], ends, rows.to_controls[own], _MOVE_COST)
    values = program.cheapest()
    if not len(short := own[values[excess] > _LEAST_BREACH_MPA]):
        return None
    burn_kg_s, controls = present_kg_s + values[burn[1]] - values[burn[0]], at.controls.copy()
    controls[plan] += values[moves[1]] - values[moves[0]]
    candidate = replace(at, low_kg_s=burn_kg_s, high_kg_s=burn_kg_s, controls=controls)
    last = np.unravel_index(rows.keys[short], trial.findings.problem.shape)[1].max()
    return Effort(candidate, int(last) + 1)
