"""The master's columns: the box, the plans' moves, and their shedding.

Each kind says what its columns add to the rows, how far a solution has moved them, and what
candidate that makes.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from ngs_service.physics.arrays import Floats, Ints
from ngs_service.region.certified.goals import Goals
from ngs_service.region.certified.problem import NO_EVENT, Candidate, Problem
from ngs_service.region.certified.program import Program
from ngs_service.region.certified.rows import Rows
from ngs_service.region.limits import control_range

ABSENT = -1
"""In place of a column."""

_MOVE_COST = 0.05  # tolerances for a move across the whole range: enough to break ties
_BOX_RADII = 4.0  # pressures are that much nearer to linear in a withdrawal than in a control
# A control with a wider range moves as if it had this one, or this share of the pressure it sets.
_LONGEST_SPAN_MPA, _LONGEST_SPAN_SHARE = 0.6, 0.15
_PLAIN_EFFECT_MPA = 1.0  # of a unit's whole range; up to that, pressures are close to linear in it
_LEAST_EFFECT_MPA = 1e-4  # of a move across the span; a fiftieth of the margin is not worth one


@dataclass(frozen=True)
class Allowed:
    """What the trust region allows one round."""

    width: float
    """The widest that the box may be, as a share of each unit's range."""
    radius: float
    """The most that a control's move in one step may change, as a share of its span. A bound may
    grow, or shedding fall, by a few times this."""
    spare: Floats | float
    """The slack to aim for, so that the linearisation's error does not cross the limit."""
    tolerance: float
    """A gain too small to chase. Moves are priced by it."""
    firmness: Floats | float = 1.0
    """Per row, how much its breach counts when the master cannot keep them all."""
    thrift: float = 1.0
    """How many times the usual a move costs."""
    moves_early: bool = True
    """Whether the plan for no event may change for the sake of an event not yet known of."""
    boldness: float = 1.0
    """The share of its span that counts as a control's span."""
    reach: Floats | float = 1.0
    """Per plan, the share of the radius that its moves may use."""


class Term(NamedTuple):
    columns: Ints
    """[set, step, item]"""
    set_of: Ints
    """Per row."""
    factors: Floats
    """[row, step, item]"""
    last: Floats | float
    """The columns' values in the last trial."""


class Columns(Protocol):
    def terms(self, rows: Rows) -> list[Term]: ...

    def distance(self, values: Floats) -> float:
        """From the last candidate, in radii."""

    def read(self, values: Floats, candidate: Candidate) -> Candidate: ...


class BoxColumns:
    """[step, unit], as shares of each unit's range."""

    def __init__(
        self, program: Program, goals: Goals, at: Candidate, rows: Rows, allowed: Allowed
    ) -> None:
        # A unit may grow the faster, the less it bears on any row.
        effect = np.abs(rows.to_low + rows.to_high).sum(axis=1).max(axis=0, initial=0)
        effect = np.maximum(effect * goals.units.range_kg_s, _PLAIN_EFFECT_MPA)
        self._radii = _BOX_RADII * effect.max(initial=0) / effect
        self.goals, growth = goals, self._radii * allowed.radius
        self.last_low, self.last_high = goals.share(at.low_kg_s), goals.share(at.high_kg_s)
        least = np.clip(self.last_low - growth, goals.least, goals.most)
        most = np.clip(self.last_high + growth, goals.least, goals.most)
        self.low = program.columns("low", least, goals.most)
        self.high = program.columns("high", goals.least, most)
        self.widest = program.columns("widest", np.zeros((1, least.shape[1])), np.inf)
        covers = program.rows("widest", np.zeros(least.shape))
        for columns, factor in ((self.widest, 1), (self.high, -1), (self.low, 1)):
            program.terms(covers, columns, factor)

    def terms(self, rows: Rows) -> list[Term]:
        range_kg_s = self.goals.units.range_kg_s.astype(rows.to_low.dtype)
        same, last_widest = np.zeros_like(rows.plan), (self.last_high - self.last_low).max(axis=0)
        return [
            Term(self.low[None], same, rows.to_low * range_kg_s, self.last_low),
            Term(self.high[None], same, rows.to_high * range_kg_s, self.last_high),
            Term(self.widest[None], same, rows.to_widest * range_kg_s, last_widest),
        ]

    def distance(self, values: Floats) -> float:
        growth = np.maximum(self.last_low - values[self.low], values[self.high] - self.last_high)
        return (growth / self._radii).max(initial=0)

    def read(self, values: Floats, candidate: Candidate) -> Candidate:
        low, high = (self.goals.burn_kg_s(values[bound]) for bound in (self.low, self.high))
        low, high = self.goals.units.rounded_kg_s(low, high)
        return replace(candidate, low_kg_s=low, high_kg_s=high)


class MoveColumns:
    """[plan, step, control]: moves up and down that last to the window's end.

    Moves add to the last candidate's plan and have a cost. So a plan leaves the present values
    only when it must, and neither zigzags nor jumps between equally good optima. A plan has
    columns only for the controls that bear on its rows.
    """

    def __init__(
        self, program: Program, problem: Problem, at: Candidate, rows: Rows, allowed: Allowed
    ) -> None:
        self._least, self._most = control_range(problem.network)
        outlet_mpa = problem.accurate.start.likely.pressure_mpa[problem.network.stations.outlet]
        span_mpa = np.minimum(_LONGEST_SPAN_MPA, _LONGEST_SPAN_SHARE * outlet_mpa)
        self._span = np.minimum(self._most - self._least, span_mpa / problem.mpa_per_control())
        self._span *= allowed.boldness
        self._to_moves = np.cumsum(rows.to_controls[:, ::-1], axis=1)[:, ::-1]
        self._to_moves *= self._span
        bears = np.zeros((len(at.controls), len(self._span)), bool)
        np.logical_or.at(bears, rows.plan, np.abs(self._to_moves).max(axis=1) > _LEAST_EFFECT_MPA)
        bears[NO_EVENT] |= bears.any(axis=0) & (problem.blind_steps > 0 and allowed.moves_early)
        exists = np.repeat(bears[:, None], problem.network.steps, axis=1)
        most_move = allowed.radius * np.reshape(allowed.reach, (-1, 1, 1))
        cost = _MOVE_COST * allowed.tolerance * allowed.thrift
        self.up, self.down = (
            _plan_columns(program, problem, way, exists, 0.0, most_move, cost)
            for way in ("up", "down")
        )
        plan, _, control = np.nonzero(exists)
        least, most = (
            (end - at.controls)[exists] / self._span[control] for end in (self._least, self._most)
        )
        within = program.rows(
            "range", np.minimum(least, 0), np.maximum(most, 0), exists.ravel().nonzero()[0]
        )
        so_far = np.tri(exists.shape[1])[np.nonzero(exists)[1]]
        program.terms(within[:, None], self.up[plan, :, control], so_far)
        program.terms(within[:, None], self.down[plan, :, control], -so_far)

    @property
    def all(self) -> Ints:
        return np.setdiff1d([self.up, self.down], ABSENT)

    def terms(self, rows: Rows) -> list[Term]:
        return [
            Term(self.up, rows.plan, self._to_moves, 0.0),
            Term(self.down, rows.plan, -self._to_moves, 0.0),
        ]

    def distance(self, values: Floats) -> float:
        return values[self.all].max(initial=0)

    def read(self, values: Floats, candidate: Candidate) -> Candidate:
        last, moves = (
            candidate.controls,
            np.cumsum(values[self.up] - values[self.down], axis=1) * self._span,
        )
        controls = np.where(np.abs(moves) < 5e-7, last, (last + moves).round(6))
        return replace(candidate, controls=np.clip(controls, self._least, self._most))


class SheddingColumns:
    """[plan, step, load], in kg/s, each at a cost of 1."""

    def __init__(
        self, program: Program, problem: Problem, at: Candidate, most_kg_s: Floats, allowed: Allowed
    ) -> None:
        self._last_kg_s, self._most_kg_s = at.shed_kg_s, most_kg_s
        kept_kg_s = np.clip(at.shed_kg_s - _BOX_RADII * allowed.radius * most_kg_s, 0, most_kg_s)
        self.shed = _plan_columns(
            program, problem, "shed", most_kg_s > 0, kept_kg_s, most_kg_s, 1.0
        )

    def terms(self, rows: Rows) -> list[Term]:
        return [Term(self.shed, rows.plan, rows.to_shedding, self._last_kg_s)]

    def distance(self, values: Floats) -> float:
        restored = (self._last_kg_s - values[self.shed]) / np.maximum(self._most_kg_s, 1e-9)
        return restored.max(initial=0) / _BOX_RADII

    def read(self, values: Floats, candidate: Candidate) -> Candidate:
        return replace(candidate, shed_kg_s=np.clip(values[self.shed].round(5), 0, self._most_kg_s))


def _plan_columns(
    program: Program,
    problem: Problem,
    name: str,
    exists: np.ndarray,
    lower: Floats | float,
    upper: Floats | float,
    cost: float,
) -> Ints:
    """In the blind steps, every plan has the columns of the plan for no event."""
    is_own, blind = exists.copy(), problem.blind_steps
    is_own[NO_EVENT + 1 :, :blind] = False
    bounds = (np.broadcast_to(bound, is_own.shape)[is_own] for bound in (lower, upper))
    columns = np.full(is_own.shape, ABSENT)
    columns[is_own] = program.columns(
        name, next(bounds), next(bounds), cost, np.flatnonzero(is_own)
    )
    columns[:, :blind] = columns[NO_EVENT, :blind]
    return columns
