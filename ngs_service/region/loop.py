"""Parallel column-and-constraint generation (PC&CG, the paper's figure 4), for either method."""

import logging
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from ngs_service.region.workers import Workers

Proposal = TypeVar("Proposal")

log = logging.getLogger(__name__)


class Method(Protocol[Proposal]):
    @property
    def problem(self) -> Any:
        """What every subproblem reads, and none changes."""

    @property
    def subproblem(self) -> Callable[[Any, Any], Any]:
        """A module's function of the problem and one task, so that it can run anywhere."""

    @property
    def has_answer(self) -> bool:
        """Whether there is a box to return, should time run out."""

    def solve_master(self) -> Proposal:
        """Propose a box."""

    def tasks(self, proposal: Proposal) -> Sequence[Any]:
        """The subproblems that look for what breaks it."""

    def learn(self, proposal: Proposal, findings: list[Any]) -> bool:
        """Give the master what the subproblems found. True when the search is over."""


@dataclass
class Loop:
    """Runs methods, and counts their rounds against one deadline on the monotonic clock."""

    workers: Workers
    deadline: float = float("inf")
    rounds: int = 0
    stopped_early: bool = False

    @property
    def is_out_of_time(self) -> bool:
        return time.monotonic() >= self.deadline

    def run(self, method: Method[Any]) -> None:
        while not (method.has_answer and self.is_out_of_time):
            self.rounds += 1
            log.info("round %d", self.rounds)
            proposal = method.solve_master()
            findings = self.workers.map(method.subproblem, method.problem, method.tasks(proposal))
            if method.learn(proposal, findings):
                return
        self.stopped_early = True
