"""PC&CG as the paper writes it, and the plain C&CG that it improves on."""

import time
from dataclasses import dataclass

from ngs_service.highs import InfeasibleError, OutOfTimeError
from ngs_service.physics.network import Network
from ngs_service.region.loop import Loop
from ngs_service.region.paper.limits import Limits
from ngs_service.region.paper.master import Box, Master
from ngs_service.region.paper.model import LinearModel
from ngs_service.region.paper.report import no_region, uncertified_region
from ngs_service.region.paper.subproblem import TOLERANCE, Worst, worst_vertex
from ngs_service.region.result import Region


def paper_region(network: Network, loop: Loop, *, parallel: bool = True) -> Region:
    """The box of (18). Without `parallel`, one subproblem covers all contingencies: plain C&CG."""
    model = LinearModel(network)
    search = _Search(model, loop, parallel)
    loop.run(search)
    if search.box is None:
        return no_region(model, loop)
    return uncertified_region(model, loop, search.box, search.master.binding())


@dataclass(frozen=True)
class _Task:
    members: list[int]
    box: Box
    deadline: float


def _find_worst(model: LinearModel, task: _Task) -> Worst | None:
    """None if time runs out."""
    if time.time() >= task.deadline:
        return None
    limits = Limits.together([model.limits(contingency) for contingency in task.members])
    try:
        return worst_vertex(limits, task.box, task.deadline)
    except OutOfTimeError:
        return None


class _Search:
    def __init__(self, model: LinearModel, loop: Loop, parallel: bool) -> None:
        self.problem, self._workers = model, loop.workers
        every = list(range(len(model.contingencies)))
        self._groups = [[contingency] for contingency in every] if parallel else [every]
        self._deadline = time.time() + (loop.deadline - time.monotonic())
        self._ranges = Box.of_ranges(model.network)
        self._limits: dict[int, Limits] = {}
        self._known: set[tuple[int, bytes]] = set()
        self.master = Master(self._ranges)
        self.has_answer = False
        self.box: Box | None = self._ranges
        """The master's last box, or None once it has none."""

    def solve_master(self) -> Box | None:
        try:
            self.box = self.master.solve(self._deadline)
        except InfeasibleError:
            self.box = None
        except OutOfTimeError:
            pass
        self.has_answer = True
        return self.box

    def solve_subproblems(self, box: Box | None) -> list[Worst | None]:
        tasks = [_Task(members, box, self._deadline) for members in self._groups] if box else []
        return self._workers.map(_find_worst, self.problem, tasks)

    def learn(self, box: Box | None, findings: list[Worst | None]) -> bool:
        known = len(self._known)
        for members, worst in zip(self._groups, findings, strict=False):
            if worst and worst.shortfall > TOLERANCE:
                for contingency in members:
                    self._add(contingency, worst)
        return all(findings) and len(self._known) == known

    def _add(self, contingency: int, worst: Worst) -> None:
        # Round-off can bring back a vertex that the master already holds.
        if (key := (contingency, worst.is_high.tobytes())) in self._known:
            return
        self._known.add(key)
        if contingency not in self._limits:
            limits = self.problem.limits(contingency).without_shedding()
            self._limits[contingency] = limits.that_can_bind(self._ranges.low, self._ranges.high)
        self.master.add(contingency, self._limits[contingency], worst.is_high)
