"""The controls that the linear model chooses once it knows a contingency and the whole burn."""

import numpy as np
from scipy import sparse

from ngs_service.highs import Program, identity
from ngs_service.physics.arrays import Floats
from ngs_service.region.paper.limits import greatest, output_limits
from ngs_service.region.paper.master import Box
from ngs_service.region.paper.model import LinearModel
from ngs_service.region.paper.subproblem import TOLERANCE
from ngs_service.region.result import Violation

_SLACK_PRICE = 1e3
_MOVE_PRICE = 1e-3


def best_controls(model: LinearModel, task: tuple[int, Floats]) -> Floats:
    """[step, control], for a contingency and a burn.

    Many controls are feasible, and the paper does not choose. These keep the lowest pressure as
    far above its limit as they can, so that a breach in the simulator is not the choice's fault.
    """
    contingency, burn = task
    network, limits = model.network, model.limits(contingency).without_shedding()
    is_floor = model.is_pressure_floor(limits)
    room = limits.room - limits.by_burn @ burn
    # Only the rows that can break, or that can be the lowest pressure's.
    least_left = room - greatest(limits.by_recourse, limits.least, limits.most)
    most_left = room + greatest(-limits.by_recourse, limits.least, limits.most)
    kept = least_left <= np.where(is_floor, max(most_left[is_floor].min(), 0), 0) + TOLERANCE

    program, size = Program(presolve="off"), len(limits.least)
    change = program.variables(size, limits.least, limits.most)
    headroom, slack = program.variables(1, cost=-1), program.variables(1, cost=_SLACK_PRICE)
    program.require(
        (limits.by_recourse[kept], change),
        (is_floor[kept, None].astype(float), headroom),
        (-np.ones((kept.sum(), 1)), slack),
        upper=room[kept],
    )
    move = program.variables(size, cost=_MOVE_PRICE)
    step_by_step = identity(size) - sparse.eye_array(size, k=-len(network.present_control))
    for sign in (1, -1):
        program.require((sign * step_by_step, change), (-identity(size), move), upper=0)
    found = network.present_control + program.solve()[change].reshape(network.steps, -1)
    return np.clip(found, network.min_control, network.max_control)


def unavoidable(model: LinearModel, contingency: int) -> list[Violation]:
    """The limits that this contingency breaks with the best burn and controls that there are."""
    limits, ranges = model.limits(contingency).without_shedding(), Box.of_ranges(model.network)
    program = Program()
    burn = program.variables(len(ranges.low), ranges.low, ranges.high)
    change = program.variables(len(limits.least), limits.least, limits.most)
    slack = program.variables(len(limits.room), cost=1)
    terms = (limits.by_burn, burn), (limits.by_recourse, change), (-identity(len(slack)), slack)
    program.require(*terms, upper=limits.room)
    excess, bounds = program.solve()[slack], output_limits(model.network)
    found: dict[tuple[int, int], Violation] = {}
    for row in np.argsort(-excess)[: np.count_nonzero(excess > TOLERANCE / len(excess))]:
        is_upper, _, output = model.locate(limits.place[row])
        bound = bounds[is_upper][output]
        value = bound + (excess[row] if is_upper else -excess[row])
        worst = Violation(
            **dict(model.name(contingency, limits.place[row])), value=value, bound=bound
        )
        found.setdefault((is_upper, output), worst)
    return list(found.values())
