"""Parallel column-and-constraint generation (PC&CG, the paper's figure 4), for either method."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from ngs_service.highs import OutOfTimeError
from ngs_service.region.workers import Result, Shared, Task, Workers

Proposal = TypeVar("Proposal")
Found = TypeVar("Found")

_REPORT_S = 0.5  # so that a small case reports only its rounds

log = logging.getLogger(__name__)


class Method(Protocol[Proposal, Found]):
    @property
    def has_answer(self) -> bool:
        """Whether there is a box to return, should time run out."""

    def solve_master(self) -> Proposal:
        """Propose a box."""

    def solve_subproblems(self, proposal: Proposal) -> Found:
        """Look for what breaks it, in parallel."""

    def learn(self, proposal: Proposal, found: Found) -> bool:
        """Give the master what the subproblems found. True when the search is over."""


@dataclass
class Loop:
    """Runs methods, and counts their rounds against one deadline on the monotonic clock."""

    workers: Workers
    deadline: float = float("inf")
    """After this, no better answer is sought."""
    cutoff: float = float("inf")
    """At this time, the work in hand is dropped with an `OutOfTimeError`."""
    rounds: int = 0
    stopped_early: bool = False
    so_far: str = "no box yet"

    def run(self, method: Method[Any, Any]) -> None:
        while not (method.has_answer and time.monotonic() >= self.deadline):
            self.begin_round()
            proposal = method.solve_master()
            if method.learn(proposal, method.solve_subproblems(proposal)):
                return
        self.stopped_early = True

    def begin_round(self) -> None:
        self.rounds += 1
        log.info("round %d, %s", self.rounds, self.so_far)

    def check_time(self) -> None:
        """For long work outside the workers."""
        if time.monotonic() >= self.cutoff:
            raise OutOfTimeError

    def map(
        self,
        function: Callable[[Shared, Task], Result],
        shared: Shared,
        tasks: Sequence[Task],
        left: Callable[[int], int] | None = None,
    ) -> list[Result]:
        """On the workers, until the cutoff. `left` counts the contingencies after some tasks."""
        results, reported = [], time.monotonic()
        for result in self.workers.results(function, shared, tasks, self.cutoff):
            results.append(result)
            if left and time.monotonic() >= reported + _REPORT_S:
                reported, count = time.monotonic(), left(len(results))
                log.info("round %d, %s, %d contingencies left", self.rounds, self.so_far, count)
        return results

    @contextmanager
    def while_time_lasts(self, spare_s: float = 0) -> Iterator[None]:
        """For work that only improves on an answer: it is dropped `spare_s` before the deadline."""
        cutoff, self.cutoff = self.cutoff, min(self.cutoff, self.deadline - spare_s)
        try:
            yield
        except OutOfTimeError:
            self.stopped_early = True
        finally:
            self.cutoff = cutoff
