"""The subproblem of a contingency: simulate the box's two corners under its plan.

With the controls fixed, more withdrawal anywhere lowers every pressure and raises every well's
flow (Zlotnik, Misra, Vuffray and Chertkov 2016), so the corners bound all that lies between
them, but for the surges that `surge` allows for.
"""

from dataclasses import dataclass

import numpy as np

from ngs_service.physics.arrays import Floats
from ngs_service.physics.compiled import LANES
from ngs_service.physics.transient import run
from ngs_service.region.certified.problem import Candidate, Problem
from ngs_service.region.contingency import HIGH, LOW
from ngs_service.region.workers import Workers


@dataclass(frozen=True)
class Findings:
    room: Floats
    """[contingency, corner, step, limit], in single precision: it is most of the memory used."""
    worst_at: Floats
    """[contingency, corner, step, node]: the share of the step passed at its worst moment."""
    lowest_mpa: float

    @staticmethod
    def join(parts: list["Findings"]) -> "Findings":
        return Findings(
            np.concatenate([part.room for part in parts]),
            np.concatenate([part.worst_at for part in parts]),
            min(part.lowest_mpa for part in parts),
        )


def simulate_corners(problem: Problem, candidate: Candidate) -> Findings:
    count, simulator = len(candidate.contingencies), problem.accurate
    runs = simulator.corners(candidate, np.tile(np.arange(count), 2), np.repeat([HIGH, LOW], count))
    trace, high, low = run(simulator.mesh, runs), slice(count), slice(count, None)
    room = problem.limits.room(trace, HIGH)[high], problem.limits.room(trace, LOW)[low]
    return Findings(
        np.nan_to_num(
            np.stack(room, axis=1, dtype=np.float32), nan=-100.0, posinf=np.inf, neginf=-100.0
        ),
        np.stack([trace.lowest_at[high], trace.highest_at[low]], axis=1, dtype=np.float32),
        float(trace.lowest_mpa.min()),
    )


def batches(candidate: Candidate) -> list[Candidate]:
    """As many contingencies to a task as fill the simulator's lanes."""
    firsts = range(0, len(candidate.contingencies), LANES // 2)
    return [candidate.only(slice(first, first + LANES // 2)) for first in firsts]


def examine(problem: Problem, candidate: Candidate, workers: Workers) -> Findings:
    return Findings.join(workers.map(simulate_corners, problem, batches(candidate)))
