"""PC&CG as the paper writes it, and the plain C&CG that it improves on."""

import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ngs_service.highs import InfeasibleError, OutOfTimeError
from ngs_service.physics.arrays import Flags, Floats
from ngs_service.physics.network import Network
from ngs_service.region.loop import Loop
from ngs_service.region.paper.limits import Limits
from ngs_service.region.paper.master import Box, Master
from ngs_service.region.paper.model import LinearModel
from ngs_service.region.paper.recourse import best_controls
from ngs_service.region.paper.report import no_region, uncertified_region
from ngs_service.region.paper.subproblem import TOLERANCE, Worst, worst_vertex
from ngs_service.region.paper.velocity import simulated_velocity_m_s
from ngs_service.region.result import Region, VelocityName

_AGREEMENT = 0.02  # of the mean velocity, and so of what friction takes: 0.02 MPa in 1 MPa
_MOST_PASSES = 12  # in a round; by then each pass moves the velocities too little to matter


def paper_region(
    network: Network, loop: Loop, *, velocity: VelocityName = "average", parallel: bool = True
) -> Region:
    """The box of (18). Without `parallel`, one subproblem covers all contingencies: plain C&CG."""
    search = _Search(LinearModel(network), loop, velocity, parallel)
    loop.run(search)
    notes = [_velocity_note(velocity, search.disagreement)]
    if search.box is None:
        return no_region(search.model, loop, notes)
    return uncertified_region(search.model, loop, search.box, search.master.binding(), notes)


def _velocity_note(velocity: VelocityName, disagreement: float | None) -> str:
    if velocity == "start" or disagreement is None:
        return "Friction is linearised at the flow velocity of the window's start."
    settled = "" if disagreement <= _AGREEMENT else "did not settle, and "
    return (
        "Friction is linearised at the average flow velocity along each leak's high corner, which"
        f" {settled}differs from the simulator's by up to {disagreement:.1%}."
    )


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
    def __init__(
        self, model: LinearModel, loop: Loop, velocity: VelocityName, parallel: bool
    ) -> None:
        self.model, self._workers, self._velocity = model, loop.workers, velocity
        every = list(range(len(model.contingencies)))
        self._groups = [[contingency] for contingency in every] if parallel else [every]
        self._deadline = time.time() + (loop.deadline - time.monotonic())
        self._ranges = Box.of_ranges(model.network)
        self._vertices: dict[int, list[Flags]] = defaultdict(list)
        self.master = Master(self._ranges)
        self.has_answer = False
        self.box: Box | None = self._ranges
        """The master's last box, or None once it has none."""
        self.disagreement: float | None = None
        """Between the model's velocities and those along that box, as a share of their mean."""

    def solve_master(self) -> Box | None:
        """The velocities settle before the subproblems, so these prove the model that is used."""
        with suppress(OutOfTimeError):
            self._find_box()
            if self._velocity == "average":
                self._settle_velocity()
        self.has_answer = True
        return self.box

    def _find_box(self) -> None:
        try:
            self.box = self.master.solve(self._deadline)
        except InfeasibleError:
            self.box = None

    def _settle_velocity(self) -> None:
        """A wider box means more friction and so a narrower box, which shrinking steps damp."""
        for done in range(_MOST_PASSES + 1):
            if time.time() >= self._deadline:
                raise OutOfTimeError
            used, found = self.model.velocity_m_s, self._velocity_along_box()
            off = np.abs(found - used).sum(axis=(1, 2)) / np.maximum(found.sum(axis=(1, 2)), 1e-9)
            self.disagreement = float(off.max())
            if self.disagreement <= _AGREEMENT or done == _MOST_PASSES:
                return
            stale = np.flatnonzero(off > _AGREEMENT / 2).tolist()
            nearer = used + (found - used) * 2 / (2 + done)
            self.model = self.model.with_velocity(stale, nearer[stale])
            self.master = Master(self._ranges)
            for contingency, vertices in self._vertices.items():
                self._require(contingency, vertices)
            self._find_box()

    def _velocity_along_box(self) -> Floats:
        """With no box, along the least burn: the master may have had too much friction."""
        model, burn = self.model, self.box.high if self.box else self._ranges.low
        tasks = [(contingency, burn) for contingency in range(len(model.contingencies))]
        return simulated_velocity_m_s(
            model.scheme.mesh,
            model.scheme.start,
            burn.reshape(model.network.steps, -1),
            np.array(self._workers.map(best_controls, model, tasks)),
            [each.events for each in model.contingencies],
        )

    def solve_subproblems(self, box: Box | None) -> list[Worst | None]:
        tasks = [_Task(members, box, self._deadline) for members in self._groups] if box else []
        return self._workers.map(_find_worst, self.model, tasks)

    def learn(self, box: Box | None, findings: list[Worst | None]) -> bool:
        new = [
            (contingency, worst.is_high)
            for members, worst in zip(self._groups, findings, strict=False)
            if worst and worst.shortfall > TOLERANCE
            for contingency in members
            # Round-off can bring back a vertex that the master already holds.
            if not any((worst.is_high == known).all() for known in self._vertices[contingency])
        ]
        for contingency, is_high in new:
            self._vertices[contingency].append(is_high)
            self._require(contingency, [is_high])
        return all(findings) and not new

    def _require(self, contingency: int, vertices: list[Flags]) -> None:
        limits = self.model.limits(contingency).without_shedding()
        limits = limits.that_can_bind(self._ranges.low, self._ranges.high)
        for is_high in vertices:
            self.master.add(contingency, limits, is_high)
