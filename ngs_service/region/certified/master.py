"""The master problem: the best box, and plans for it, that the linearised limits allow."""

from dataclasses import dataclass

import numpy as np

from ngs_service.physics.arrays import Floats, Ints
from ngs_service.region.certified.goals import Goals
from ngs_service.region.certified.problem import Candidate, Problem
from ngs_service.region.certified.program import Program
from ngs_service.region.certified.rows import Rows

_MOVE_COST = 2e-3
# More slack is taken where it costs only moves, and next to no volume.
_COMFORT_MPA, _COMFORT_COST = 0.005, 0.3
_SHED_EXCESS = 0.005
_ROW_SCALE = 100.0
_NEGLIGIBLE_MPA = 2e-6


@dataclass(frozen=True)
class Reach:
    """How far the master may go. Distances are shares of a unit's or a control's range."""

    width: float
    """The widest that the box may be."""
    radius: float
    """From the last candidate."""
    spare: Floats | float
    """The slack to aim for, so that the linearisation's error does not cross the limit."""


@dataclass(frozen=True)
class Proposal:
    candidate: Candidate
    prices: Floats
    """Per row, what the goals would gain from more slack."""
    violation: float
    """What the rows predict will remain."""
    distance: float
    """From the last candidate, as `Reach.radius` counts it."""


class Master:
    def __init__(self, problem: Problem, goals: Goals) -> None:
        self.problem, self.goals = problem, goals
        self._last: Program | None = None

    def solve(self, at: Candidate, rows: Rows, plan_of: Ints, reach: Reach) -> Proposal:
        program = Program()
        box = _Box(program, self.goals, at, reach)
        seek_volume(program, box, self.goals, reach)
        hold_present_outputs(program, box, self.goals)
        cover_nominations(program, box, self.goals)
        if self.problem.network.case.window.sustain:
            never_narrow(program, box)
        plans = _Plans(program, self.problem, at, plan_of, reach)
        limits, excess = keep_limits(program, box, plans, at, rows, reach)

        concessions = [(excess, 1e-6), (np.unique(plans.shed), _SHED_EXCESS)]
        solution = program.solve(self._last, [c for c in concessions if len(c[0])])
        self._last, values = program, solution.values
        candidate = Candidate(*box.read(values), at.conditions, *plans.read(values))
        violation = float(values[excess].sum()) / _ROW_SCALE
        prices = solution.duals[limits] * _ROW_SCALE
        distance = max(box.distance(values), values[plans.up].max(), values[plans.down].max())
        return Proposal(candidate, prices * (prices > 1.01 * _COMFORT_COST), violation, distance)


class _Box:
    """Columns [step, unit] for the bounds, as shares of each unit's range."""

    def __init__(self, program: Program, goals: Goals, at: Candidate, reach: Reach) -> None:
        self.goals, self.last = goals, goals.share(np.array([at.low_kg_s, at.high_kg_s]))
        self.low, self.high = (
            program.columns(
                name,
                np.clip(last - reach.radius, 0, goals.most),
                np.clip(last + reach.radius, 0, goals.most),
            )
            for name, last in zip(("low", "high"), self.last, strict=True)
        )

    def distance(self, values: Floats) -> float:
        return np.abs(values[np.array([self.low, self.high])] - self.last).max(initial=0)

    def read(self, values: Floats) -> tuple[Floats, Floats]:
        low, high = (self.goals.burn_kg_s(values[bound]) for bound in (self.low, self.high))
        return self.goals.units.rounded_kg_s(low, high)


class _Plans:
    """Columns [plan, step, ...] for shedding, and for the controls' moves from their last values.

    A move has a cost, so a plan leaves the present values only when it must, and does not jump
    between equally good optima.
    """

    def __init__(
        self, program: Program, problem: Problem, at: Candidate, plan_of: Ints, reach: Reach
    ) -> None:
        self.least, self.most = problem.limits.control_range()
        self.span = self.most - self.least
        names, members, self.index = np.unique(plan_of, return_index=True, return_inverse=True)
        self.last = at.controls[members]
        sheddable_kg_s = np.maximum(problem.network.load_kg_s[:, : at.shed_kg_s.shape[-1]], 0)

        def moves(name: int, way: str, distance: Floats) -> Ints:
            most = np.clip(distance / np.maximum(self.span, 1e-12), 0, reach.radius)
            return program.columns((name, way), 0.0, most, _MOVE_COST)

        plans = list(zip(names, self.last, strict=True))
        self.up = np.array([moves(name, "up", self.most - last) for name, last in plans])
        self.down = np.array([moves(name, "down", last - self.least) for name, last in plans])
        self.shed = np.array(
            [program.columns((name, "shed"), 0.0, sheddable_kg_s, _MOVE_COST) for name in names]
        )
        for shared in (self.up, self.down, self.shed):
            shared[:, : problem.blind_steps] = shared[0, : problem.blind_steps]

    def read(self, values: Floats) -> tuple[Floats, Floats]:
        moves = (values[self.up] - values[self.down]) * self.span
        controls = np.where(np.abs(moves) < 5e-7, self.last, (self.last + moves).round(6))
        shed_kg_s = np.maximum(values[self.shed], 0).round(5)
        return np.clip(controls, self.least, self.most)[self.index], shed_kg_s[self.index]


def seek_volume(program: Program, box: _Box, goals: Goals, reach: Reach) -> None:
    """``high − low + narrowing ≥ the widest allowed``, at the cost of the logarithm."""
    pieces, widest = goals.narrowing, goals.most * reach.width
    narrowing = program.columns("narrowing", 0.0, pieces.length * reach.width, pieces.slope)
    rows = program.rows("width", widest)
    program.terms(rows, box.high)
    program.terms(rows, box.low, -1)
    program.terms(rows[..., None], narrowing)
    if reach.width < 1:
        rows = program.rows("widest", -widest)
        program.terms(rows, box.high, -1)
        program.terms(rows, box.low)


def hold_present_outputs(program: Program, box: _Box, goals: Goals) -> None:
    """``low − departure ≤ present ≤ high + departure``"""
    departure = program.columns("departure", 0.0, 1.0, goals.departure.slope[..., 0])
    for way, bound in ((1, box.high), (-1, box.low)):
        rows = program.rows(("present", way), way * goals.present)
        program.terms(rows, bound, way)
        program.terms(rows, departure)


def cover_nominations(program: Program, box: _Box, goals: Goals) -> None:
    """``high + shortage ≥ nominated``, where that is above the present output."""
    asked, pieces = goals.nominated > goals.present, goals.shortage
    upper = pieces.length[asked]
    upper[:, -1] = 1  # below the present output the departure's cost takes over
    shortage = program.columns("shortage", 0.0, upper, pieces.slope[asked])
    rows = program.rows("nominations", goals.nominated[asked])
    program.terms(rows, box.high[asked])
    program.terms(rows[:, None], shortage)


def never_narrow(program: Program, box: _Box) -> None:
    """No step is offered what the next cannot keep up."""
    for way, bound in ((1, box.high), (-1, box.low)):
        rows = program.rows(("sustain", way), np.zeros(bound[1:].shape))
        program.terms(rows, bound[1:], way)
        program.terms(rows, bound[:-1], -way)


def keep_limits(
    program: Program, box: _Box, plans: _Plans, at: Candidate, rows: Rows, reach: Reach
) -> tuple[Ints, Ints]:
    """``slack + slopes · (change from the last candidate) + excess ≥ spare``"""
    goals, plan = box.goals, plans.index[rows.condition]
    in_moves = rows.in_controls * plans.span
    parts = [
        (box.low, rows.in_low * goals.units.range_kg_s, box.last[0]),
        (box.high, rows.in_high * goals.units.range_kg_s, box.last[1]),
        (plans.up[plan], in_moves, 0.0),
        (plans.down[plan], -in_moves, 0.0),
        (plans.shed[plan], rows.in_shed, at.shed_kg_s[rows.condition]),
    ]
    parts = [(c, np.where(np.abs(s) < _NEGLIGIBLE_MPA, 0, s), now) for c, s, now in parts]
    at_last = sum((slopes * now).sum(axis=(1, 2)) for _, slopes, now in parts)
    limits = program.rows(
        "limits", (reach.spare + _COMFORT_MPA - rows.slack + at_last) * _ROW_SCALE, rows.keys
    )
    for columns, slopes, _ in parts:
        program.terms(limits[:, None, None], columns, slopes * _ROW_SCALE)
    excess = program.columns("excess", np.zeros(len(limits)), np.inf, keys=rows.keys)
    program.terms(limits, excess)
    most = np.full(len(limits), _COMFORT_MPA * _ROW_SCALE)
    program.terms(
        limits, program.columns("comfort", 0.0, most, _COMFORT_COST / _ROW_SCALE, rows.keys)
    )
    return limits, excess
