"""The master problem: the best candidate that the linearised limits allow."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ngs_service.physics.arrays import Floats, Ints
from ngs_service.region.certified.columns import Allowed, BoxColumns, Columns, MoveColumns, Term
from ngs_service.region.certified.goals import Goals
from ngs_service.region.certified.problem import Candidate, Problem
from ngs_service.region.certified.program import Budget, Concession, Program
from ngs_service.region.certified.rows import Rows

ROW_SCALE = 100.0  # so that HiGHS's tolerance is far below the margin
_NEGLIGIBLE_MPA = 2e-6  # across a column's whole range; leaving these out keeps the rows sparse
_WORTHWHILE = 0.005  # of what is broken, for a move across a control's range
# Each least amount may be exceeded by this share. Else a unit with next to no effect on it would
# lose all its room, for next to no gain.
_BREACH_LEEWAY, _DEPARTURE_LEEWAY, _SHORTAGE_LEEWAY = 0.1, 0.01, 0.02
# More slack is taken where it costs only moves, and next to no volume.
_COMFORT_MPA, _COMFORT_COST = 0.005, 2.0
_COMFORT_ROWS = 100  # more rows share that cost, or together they would pay for wild moves


@dataclass(frozen=True)
class Proposal:
    candidate: Candidate
    prices: Floats
    """Per row, what the aim would gain from more slack."""
    predicted_slack: Floats
    distance: float
    """From the last candidate, as `Allowed.radius` counts it."""
    doubt: float
    """What the steep rows' spare slack costs. No smaller gain can be relied on."""


class LimitRows:
    """(18b), linearised: ``slack + sensitivities · change + excess ≥ spare``."""

    def __init__(
        self, program: Program, columns: list[Columns], rows: Rows, allowed: Allowed
    ) -> None:
        entries = [_entries(term) for each in columns for term in each.terms(rows)]
        self._row, self._column, self._factor, last = map(
            np.concatenate, zip(*entries, strict=True)
        )
        self.columns, self._constant = columns, rows.slack - self._by_row(last, len(rows.keys))

        least = (allowed.spare + rows.steep_spare + _COMFORT_MPA - self._constant) * ROW_SCALE
        self.rows = program.rows("limits", least, keys=rows.keys)
        program.terms(self.rows[self._row], self._column, self._factor * ROW_SCALE)
        none, share = np.zeros(len(self.rows)), _COMFORT_ROWS / max(len(self.rows), _COMFORT_ROWS)
        comfort_cost = _COMFORT_COST * share * allowed.tolerance
        self.excess = program.columns("excess", none, np.inf, keys=rows.keys)
        self.forgone = program.columns("comfort", none, _COMFORT_MPA, comfort_cost, rows.keys)
        program.terms(self.rows, self.excess, 1 / allowed.firmness)
        program.terms(self.rows, self.forgone, ROW_SCALE)

    def predicted_slack(self, values: Floats) -> Floats:
        return self._constant + self._by_row(values[self._column], len(self.rows))

    def _by_row(self, values: Floats, rows: int) -> Floats:
        return np.bincount(self._row, self._factor * values, rows).astype(float)


def _entries(term: Term) -> tuple[Ints, Ints, Floats, Floats]:
    """Those that matter: each one's row, column and factor, and the column's last value."""
    row, step, item = np.nonzero(np.abs(term.factors) >= _NEGLIGIBLE_MPA)
    place, last = (term.set_of[row], step, item), np.broadcast_to(term.last, term.columns.shape)
    return row, term.columns[place], term.factors[row, step, item].astype(float), last[place]


class Master(ABC):
    """Each round builds a new program, which starts from the last one's basis."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._last: Program | None = None

    @abstractmethod
    def build(
        self, program: Program, moves: MoveColumns, at: Candidate, rows: Rows, allowed: Allowed
    ) -> tuple[LimitRows, list[Budget]]: ...

    def solve(self, at: Candidate, rows: Rows, allowed: Allowed, deadline: float) -> Proposal:
        program = Program(deadline)
        moves = MoveColumns(program, self.problem, at, rows, allowed)
        limits, budgets = self.build(program, moves, at, rows, allowed)
        broken = np.maximum(-rows.slack, 0).sum() * ROW_SCALE
        breach = Concession(
            limits.excess,
            moves.all,
            _WORTHWHILE * broken / max(len({*rows.plan[rows.slack < 0]}), 1),
            _BREACH_LEEWAY,
        )
        solution = program.solve(self._last, breach, budgets)
        self._last, values, candidate = program, solution.values, at
        for columns in limits.columns:
            candidate = columns.read(values, candidate)
        prices = solution.duals[limits.rows] * ROW_SCALE
        predicted = limits.predicted_slack(values)
        return Proposal(
            candidate,
            prices * (prices > 1.01 * _COMFORT_COST * allowed.tolerance),
            predicted,
            max(columns.distance(values) for columns in limits.columns),
            float(prices @ rows.steep_spare) if predicted.min(initial=0) >= 0 else 0,
        )


class BoxMaster(Master):
    def __init__(self, problem: Problem, goals: Goals) -> None:
        super().__init__(problem)
        self.goals = goals

    def build(
        self, program: Program, moves: MoveColumns, at: Candidate, rows: Rows, allowed: Allowed
    ) -> tuple[LimitRows, list[Budget]]:
        box = BoxColumns(program, self.goals, at, rows, allowed)
        limits = LimitRows(program, [box, moves], rows, allowed)
        may_depart = allowed.width < 1 or bool(self.goals.departures(at).any())
        departure = stay_within_reach(program, box, may_depart)
        shortage = cover_nominations(program, box)
        self.goals.margins.meet_total(program, box.high)
        maximise_volume(program, box, allowed)  # (18a), as a sum of logarithms
        if self.goals.is_steady:
            keep_steady(program, box)
        return limits, [
            Budget(departure, _DEPARTURE_LEEWAY, np.append(moves.all, limits.forgone), False),
            Budget(shortage, _SHORTAGE_LEEWAY, np.zeros(0, int), may_spread=True),
        ]


def stay_within_reach(program: Program, box: BoxColumns, may_depart: bool) -> Ints:
    """The box meets what each unit can reach: its present output, if it has given no ramp.

    ``high + departure ≥ present − ramp · t`` and ``low − departure ≤ present + ramp · t``. The
    low bound itself keeps to the ramp, so one path leads through all the steps' bounds. Once a
    safe box needs no departure, none may be made for the sake of a row.
    """
    goals, tied = box.goals, box.goals.is_tied
    departure = program.columns(
        "departure", 0.0, float(may_depart), goals.departure.slope[:, tied, 0]
    )
    for way, bound, reach in ((1, box.high, goals.least_high), (-1, box.low, goals.most_low)):
        rows = program.rows(("reach", way), way * reach[:, tied])
        program.terms(rows, bound[:, tied], way)
        program.terms(rows, departure)
    low, ramp = box.low[:, goals.has_ramp], goals.ramp[goals.has_ramp]
    rows = program.rows("ramp of low", np.broadcast_to(-ramp, low[1:].shape), ramp)
    program.terms(rows, low[1:])
    program.terms(rows, low[:-1], -1)
    return departure


def cover_nominations(program: Program, box: BoxColumns) -> Ints:
    """``high + shortage ≥ nominated``, where the unit's reach does not ask for as much."""
    asked, pieces = box.goals.nominated > box.goals.least_high, box.goals.shortage
    upper = pieces.length[asked]
    upper[:, -1] = 1  # below the unit's reach the departure's cost takes over
    shortage = program.columns("shortage", 0.0, upper, pieces.slope[asked])
    rows = program.rows("nominations", box.goals.nominated[asked])
    program.terms(rows, box.high[asked])
    program.terms(rows[:, None], shortage)
    return shortage


def maximise_volume(program: Program, box: BoxColumns, allowed: Allowed) -> None:
    """``high − low + narrowing = the widest allowed``, at the cost of the logarithm."""
    pieces, widest = box.goals.narrowing, box.goals.whole * allowed.width
    narrowing = program.columns("narrowing", 0.0, pieces.length * allowed.width, pieces.slope)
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
