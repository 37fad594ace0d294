"""The subproblem (21): the vertex of a box at which the best recourse falls furthest short.

The shortfall is the load shed, plus a slack of unit price on every limit: shedding alone cannot
cure a high pressure or a low well flow.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ngs_service.highs import Program, identity
from ngs_service.physics.arrays import Flags, Floats
from ngs_service.region.paper.limits import Limits, greatest
from ngs_service.region.paper.master import Box

TOLERANCE = 1e-4
"""The paper's δ: a smaller shortfall counts as none."""


@dataclass(frozen=True)
class Worst:
    shortfall: float
    is_high: Flags
    """u of (16)."""


def worst_vertex(limits: Limits, box: Box, deadline: float = np.inf) -> Worst:
    """The optimum of (21), to within the tolerance.

    One recourse that serves every row's own worst vertex bounds it from above, and any vertex
    from below. Where the two meet, there is nothing left for the MILP to prove.
    """
    limits = limits.that_can_bind(box.low, box.high)
    at_most, prices = _least_shortfall(
        limits, greatest(limits.by_burn, box.low, box.high), deadline
    )
    likely = _at(limits, box, limits.by_burn.T @ prices >= 0, deadline)
    if at_most - likely.shortfall <= TOLERANCE / 2:
        return likely
    return solve_milp(limits, box, deadline)


def solve_milp(limits: Limits, box: Box, deadline: float = np.inf) -> Worst:
    """(21) by strong duality, with the products of u and the duals made linear by big-M.

    A row's dual lies between 0 and its slack's price of 1, which gives each product its M.
    """
    program = Program(mip_rel_gap=0, mip_abs_gap=TOLERANCE / 2, mip_feasibility_tolerance=1e-8)
    spare = limits.room - limits.by_burn @ box.low - limits.by_recourse @ limits.least
    duals = program.variables(len(spare), 0, 1, cost=spare)
    relief = program.variables(len(limits.least), cost=limits.most - limits.least)
    program.require(
        (limits.by_recourse.T, duals), (identity(len(relief)), relief), lower=-limits.price
    )

    strain = (limits.by_burn @ sparse.diags_array(box.high - box.low)).T
    most, least = strain.maximum(0).sum(axis=1), strain.minimum(0).sum(axis=1)
    is_high = program.binaries(len(most))
    product = program.variables(len(most), least, most, cost=-1)
    each = (identity(len(most)), product)
    program.require(each, (sparse.diags_array(-most), is_high), upper=0)
    program.require(each, (-strain, duals), (sparse.diags_array(-least), is_high), upper=-least)
    return _at(limits, box, program.solve(deadline)[is_high] > 0.5, deadline)


def _at(limits: Limits, box: Box, is_high: Flags, deadline: float) -> Worst:
    shortfall, _ = _least_shortfall(limits, limits.by_burn @ box.vertex(is_high), deadline)
    return Worst(shortfall, is_high)


def _least_shortfall(limits: Limits, burnt: Floats, deadline: float) -> tuple[float, Floats]:
    """The inner problem of (21), given what the burn takes of each row; and the rows' duals."""
    program = Program(presolve="off")
    recourse = program.variables(len(limits.least), limits.least, limits.most, limits.price)
    slack = program.variables(len(burnt), cost=1)
    program.require(
        (limits.by_recourse, recourse), (-identity(len(slack)), slack), upper=limits.room - burnt
    )
    program.solve(deadline)
    return program.objective, program.prices
