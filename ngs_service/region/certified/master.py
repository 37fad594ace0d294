"""The master problem: the best box, and plans for it, that the linearised limits allow."""

from dataclasses import dataclass

import numpy as np

from ngs_service.physics.arrays import Floats, Ints
from ngs_service.region.certified.columns import BoxColumns, PlanColumns, Reach
from ngs_service.region.certified.goals import Goals
from ngs_service.region.certified.problem import Candidate, Problem
from ngs_service.region.certified.program import Budget, Concession, Program
from ngs_service.region.certified.rows import Rows

_ROW_SCALE = 100.0
_NEGLIGIBLE_MPA = 2e-6
_WORTHWHILE = 0.005  # of what is broken or shed, for a move across a control's range
# Each least amount may be exceeded by this share. Else a unit with next to no effect on it would
# lose all its room, for next to no gain.
_SHED_LEEWAY, _DEPARTURE_LEEWAY, _SHORTAGE_LEEWAY = 0.005, 0.01, 0.02
# More slack is taken where it costs only moves, and next to no volume.
_COMFORT_MPA, _COMFORT_COST = 0.005, 2.0


@dataclass(frozen=True)
class Proposal:
    candidate: Candidate
    prices: Floats
    """Per row, what the goals would gain from more slack."""
    predicted_slack: Floats
    distance: float
    """From the last candidate, as `Reach.radius` counts it."""


class Master:
    def __init__(self, problem: Problem, goals: Goals) -> None:
        self.problem, self.goals = problem, goals
        self._last: Program | None = None

    def solve(self, at: Candidate, rows: Rows, plan_of: Ints, reach: Reach) -> Proposal:
        program = Program()
        box = BoxColumns(program, self.goals, at, reach)
        plans = PlanColumns(program, self.problem, at, plan_of, reach)
        limits = LimitRows(program, box, plans, at, rows, reach)
        departure = np.empty(0, int)
        if self.goals.holds:
            departure = hold_present_outputs(program, box, self.goals)
        shortage = cover_nominations(program, box, self.goals)
        seek_volume(program, box, self.goals, reach)
        if self.problem.network.case.window.sustain:
            keep_steady(program, box)

        moves = np.unique([plans.up, plans.down])
        broken = np.maximum(-rows.slack, 0).sum() * _ROW_SCALE
        shed = at.shed_kg_s.sum(axis=(1, 2)).max()
        concessions = [
            Concession(limits.excess, moves, _WORTHWHILE * broken, 1e-3),
            Concession(np.unique(plans.shed), moves, _WORTHWHILE * shed, _SHED_LEEWAY),
        ]
        concessions = [item for item in concessions if len(item.columns)]
        budgets = [
            Budget(departure, _DEPARTURE_LEEWAY, np.append(moves, limits.forgone), False),
            Budget(shortage, _SHORTAGE_LEEWAY, moves[:0], may_spread=True),
        ]
        solution = program.solve(self._last, concessions, budgets)
        self._last, values = program, solution.values
        prices = solution.duals[limits.rows] * _ROW_SCALE
        return Proposal(
            Candidate(*box.read(values), at.contingencies, *plans.read(values)),
            prices * (prices > 1.01 * _COMFORT_COST * reach.tolerance),
            limits.predicted_slack(values),
            max(box.distance(values), plans.distance(values)),
        )


class LimitRows:
    """``slack + sensitivities · (change from the last candidate) + excess ≥ spare``"""

    def __init__(
        self,
        program: Program,
        box: BoxColumns,
        plans: PlanColumns,
        at: Candidate,
        rows: Rows,
        reach: Reach,
    ) -> None:
        range_kg_s, plan = box.goals.units.range_kg_s, plans.index[rows.contingency]
        in_moves = plans.sensitivities(rows.in_controls)
        parts: list[tuple[Ints, Floats, Floats | float]] = [
            (box.low, rows.in_low * range_kg_s, box.last_low),
            (box.high, rows.in_high * range_kg_s, box.last_high),
            (plans.up[plan], in_moves, 0.0),
            (plans.down[plan], -in_moves, 0.0),
            (plans.shed[plan], rows.in_shed, at.shed_kg_s[rows.contingency]),
        ]
        self._terms, self._constant = [], rows.slack
        for columns, sensitivities, last in parts:
            sensitivities = np.where(np.abs(sensitivities) < _NEGLIGIBLE_MPA, 0, sensitivities)
            self._terms.append((columns, sensitivities))
            self._constant = self._constant - (sensitivities * last).sum(axis=(1, 2))

        least = (reach.spare + _COMFORT_MPA - self._constant) * _ROW_SCALE
        self.rows = program.rows("limits", least, keys=rows.keys)
        for columns, sensitivities in self._terms:
            program.terms(self.rows[:, None, None], columns, sensitivities * _ROW_SCALE)
        comfort_cost = _COMFORT_COST * reach.tolerance
        none = np.zeros(len(self.rows))
        self.excess = program.columns("excess", none, np.inf, keys=rows.keys)
        self.forgone = program.columns("comfort", none, _COMFORT_MPA, comfort_cost, rows.keys)
        program.terms(self.rows, self.excess)
        program.terms(self.rows, self.forgone, _ROW_SCALE)

    def predicted_slack(self, values: Floats) -> Floats:
        changes = (
            (sensitivities * values[columns]).sum(axis=(1, 2))
            for columns, sensitivities in self._terms
        )
        return sum(changes, self._constant)


def hold_present_outputs(program: Program, box: BoxColumns, goals: Goals) -> Ints:
    """``low − departure ≤ present ≤ high + departure``"""
    departure = program.columns("departure", 0.0, 1.0, goals.departure.slope[..., 0])
    for way, bound in ((1, box.high), (-1, box.low)):
        rows = program.rows(("present", way), way * goals.present)
        program.terms(rows, bound, way)
        program.terms(rows, departure)
    return departure


def cover_nominations(program: Program, box: BoxColumns, goals: Goals) -> Ints:
    """``high + shortage ≥ nominated``, where that is above the present output."""
    asked, pieces = goals.nominated > goals.present, goals.shortage
    upper = pieces.length[asked]
    upper[:, -1] = 1  # below the present output the departure's cost takes over
    shortage = program.columns("shortage", 0.0, upper, pieces.slope[asked])
    rows = program.rows("nominations", goals.nominated[asked])
    program.terms(rows, box.high[asked])
    program.terms(rows[:, None], shortage)
    return shortage


def seek_volume(program: Program, box: BoxColumns, goals: Goals, reach: Reach) -> None:
    """``high − low + narrowing = the widest allowed``, at the cost of the logarithm."""
    pieces, widest = goals.narrowing, goals.most * reach.width
    narrowing = program.columns("narrowing", 0.0, pieces.length * reach.width, pieces.slope)
    rows = program.rows("width", widest, widest)
    program.terms(rows, box.high)
    program.terms(rows, box.low, -1)
    program.terms(rows[..., None], narrowing)


def keep_steady(program: Program, box: BoxColumns) -> None:
    """The same bounds in every step, so that none is wide on gas that a later one needs."""
    for name, bound in (("high", box.high), ("low", box.low)):
        rows = program.rows(("steady", name), np.zeros(bound[1:].shape), 0.0)
        program.terms(rows, bound[1:])
        program.terms(rows, bound[:-1], -1)
