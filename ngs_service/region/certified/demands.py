"""What is asked of a run: the room that it must leave to each limit, and the limits excused."""

from dataclasses import dataclass, field

import numpy as np

from ngs_service.physics.arrays import Floats, Ints
from ngs_service.physics.transient import Runs, Trace
from ngs_service.region.certified.problem import NO_EVENT, Problem

Excused = dict[int, int]
"""By the subject of a limit, the number of first steps in which it need not be kept."""


@dataclass(frozen=True)
class Waivers:
    """The limits that cannot be kept. What is waived with no event is waived under every one."""

    by_twin: dict[int, Excused] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.by_twin)

    def __or__(self, other: "Waivers") -> "Waivers":
        twins = {*self.by_twin, *other.by_twin}
        return Waivers({t: _longer(*(w.by_twin.get(t, {}) for w in (self, other))) for t in twins})

    def inherited(self, problem: Problem, corner: int) -> Excused:
        scenarios = problem.scenarios
        plain = (scenarios.contingency == NO_EVENT) & (scenarios.corner == corner)
        return _longer(*(self.by_twin.get(twin, {}) for twin in scenarios.twin[plain].tolist()))

    def of(self, problem: Problem, scenarios: Ints) -> list[Excused]:
        inherited = [self.inherited(problem, corner) for corner in range(2)]
        pairs = zip(
            problem.scenarios.twin[scenarios], problem.scenarios.corner[scenarios], strict=True
        )
        return [_longer(self.by_twin.get(twin, {}), inherited[corner]) for twin, corner in pairs]

    def scenarios(self, problem: Problem) -> Ints:
        """Those with waivers of their own."""
        return np.flatnonzero(np.isin(problem.scenarios.twin, list(self.by_twin)))

    def only(self, problem: Problem, scenarios: Ints) -> "Waivers":
        twins = set(problem.scenarios.twin[scenarios].tolist())
        return Waivers({twin: each for twin, each in self.by_twin.items() if twin in twins})


def _longer(*excused: Excused) -> Excused:
    joined: Excused = {}
    for subject, steps in (item for each in excused for item in each.items()):
        joined[subject] = max(steps, joined.get(subject, 0))
    return joined


@dataclass(frozen=True)
class Demands:
    margin: Floats
    allowance: Floats
    """For surges. Both are [corner, step, limit]."""
    waivers: Waivers

    def room_and_slack(
        self, problem: Problem, runs: Runs, trace: Trace, corner: int, excused: list[Excused]
    ) -> tuple[Floats, Floats]:
        """[run, step, limit]. Slack is the room beyond the margin and the allowance.

        A run that starts inside the margin has a step in which to leave it.
        """
        limits, room = problem.limits, problem.limits.room(trace, corner)
        for lane, each in enumerate(excused):
            if each:
                steps = np.zeros(limits.count, int)
                steps[list(each)] = list(each.values())
                room[lane, np.arange(room.shape[1])[:, None] < steps[limits.subject]] = np.inf
        slack = room - (self.margin[corner] + self.allowance[corner])
        at_start = np.maximum(problem.start_room(runs, corner), 0) / 2
        slack[:, 0] += np.maximum(self.margin[corner, 0] - at_start, 0)
        return room, slack
