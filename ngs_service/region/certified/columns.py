"""The master's columns: the box, and the plans."""

from dataclasses import dataclass

import numpy as np

from ngs_service.physics.arrays import Floats, Ints
from ngs_service.region.certified.goals import Goals
from ngs_service.region.certified.problem import Candidate, Problem
from ngs_service.region.certified.program import Program
from ngs_service.region.limits import control_range

_MOVE_COST = 0.05  # tolerances for a move across the whole range
_BOX_RADII = 4.0
_LONGEST_SPAN_MPA = 0.6  # a control with a wider range moves as if it had this one


@dataclass(frozen=True)
class Reach:
    """How far the master may go from the last candidate, in shares of a range."""

    width: float
    """The widest that the box may be."""
    radius: float
    """The most that a control's move in one step may change. A bound may grow, or shedding
    fall, by a few times this."""
    spare: Floats | float
    """The slack to aim for, so that the linearisation's error does not cross the limit."""
    tolerance: float
    """A gain in the goals too small to chase. Moves are priced by it."""


class BoxColumns:
    """[step, unit], as shares of each unit's range."""

    def __init__(self, program: Program, goals: Goals, at: Candidate, reach: Reach) -> None:
        self.goals, growth = goals, _BOX_RADII * reach.radius
        self.last_low, self.last_high = goals.share(at.low_kg_s), goals.share(at.high_kg_s)
        self.low = program.columns("low", np.maximum(self.last_low - growth, 0), goals.most)
        self.high = program.columns("high", 0.0, np.minimum(self.last_high + growth, goals.most))

    def distance(self, values: Floats) -> float:
        growth = np.maximum(self.last_low - values[self.low], values[self.high] - self.last_high)
        return growth.max(initial=0) / _BOX_RADII

    def read(self, values: Floats) -> tuple[Floats, Floats]:
        low, high = (self.goals.burn_kg_s(values[bound]) for bound in (self.low, self.high))
        return self.goals.units.rounded_kg_s(low, high)


class PlanColumns:
    """[plan, step, ...]: shedding, and moves up and down that last to the window's end.

    Moves add to the last candidate's plan and have a cost. So a plan leaves the present values
    only when it must, and neither zigzags nor jumps between equally good optima.
    """

    def __init__(
        self, program: Program, problem: Problem, at: Candidate, plan_of: Ints, reach: Reach
    ) -> None:
        self.least, self.most = control_range(problem.network)
        self.span = np.minimum(
            self.most - self.least, _LONGEST_SPAN_MPA / problem.mpa_per_control()
        )
        names, members, self.index = np.unique(plan_of, return_index=True, return_inverse=True)
        self.last = at.controls[members]
        radius = problem.network.held(np.where(self.span > 0, reach.radius, 0.0))
        cost = _MOVE_COST * reach.tolerance
        self.up, self.down = (
            np.array([program.columns((name, way), 0.0, radius, cost) for name in names])
            for way in ("up", "down")
        )
        self.last_shed_kg_s = at.shed_kg_s[members]
        self.load_kg_s = np.maximum(problem.network.load_kg_s[:, : at.shed_kg_s.shape[-1]], 0)
        kept_kg_s = np.maximum(self.last_shed_kg_s - _BOX_RADII * reach.radius * self.load_kg_s, 0)
        self.shed = np.array(
            [
                program.columns(
                    (name, "shed"), np.minimum(kept, self.load_kg_s), self.load_kg_s, cost
                )
                for name, kept in zip(names, kept_kg_s, strict=True)
            ]
        )
        for shared in (self.up, self.down, self.shed):
            shared[:, : problem.blind_steps] = shared[0, : problem.blind_steps]

        so_far = np.tri(len(radius))[:, :, None]
        for name, last, up, down in zip(names, self.last, self.up, self.down, strict=True):
            least, most = (
                (end - last) / np.maximum(self.span, 1e-9) for end in (self.least, self.most)
            )
            rows = program.rows((name, "range"), np.minimum(least, 0), np.maximum(most, 0))
            program.terms(rows[:, None], up, so_far)
            program.terms(rows[:, None], down, -so_far)

    def sensitivities(self, in_controls: Floats) -> Floats:
        """From sensitivities [row, step, control] in the controls to sensitivities in the moves."""
        return np.cumsum(in_controls[:, ::-1], axis=1)[:, ::-1] * self.span

    def distance(self, values: Floats) -> float:
        restored = (self.last_shed_kg_s - values[self.shed]) / np.maximum(self.load_kg_s, 1e-9)
        moved = max(values[self.up].max(), values[self.down].max())
        return max(moved, restored.max(initial=0) / _BOX_RADII)

    def read(self, values: Floats) -> tuple[Floats, Floats]:
        moves = np.cumsum(values[self.up] - values[self.down], axis=1) * self.span
        controls = np.where(np.abs(moves) < 5e-7, self.last, (self.last + moves).round(6))
        shed_kg_s = np.clip(values[self.shed].round(5), 0, self.load_kg_s)
        return np.clip(controls, self.least, self.most)[self.index], shed_kg_s[self.index]
