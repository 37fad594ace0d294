"""The subproblem (21), against a linear program at every vertex of the box."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from ngs_service.physics.network import Network
from ngs_service.region.paper.master import Box, Master
from ngs_service.region.paper.model import LinearModel
from ngs_service.region.paper.subproblem import TOLERANCE, solve_milp, worst_vertex
from tests.gas.networks import as_case
from tests.paper.cases import SMALL


def shortfalls(limits, box):
    """By vertex."""
    rows = len(limits.room)
    matrix = np.hstack([limits.by_recourse.toarray(), -np.eye(rows)])
    bounds = [*zip(limits.least, limits.most, strict=True), *[(0, None)] * rows]
    cost = np.r_[limits.price, np.ones(rows)]
    return {
        u: linprog(cost, matrix, limits.room - limits.by_burn @ box.vertex(u), bounds=bounds).fun
        for u in product((False, True), repeat=len(box.low))
    }


def model_and_box(name, seed):
    network = Network(as_case(SMALL[name]))
    whole = Box.of_ranges(network)
    cuts = np.random.default_rng(seed).uniform(0, 0.3, (2, len(whole.low))) * (
        whole.high - whole.low
    )
    return LinearModel(network), Box(whole.low + cuts[0], whole.high - cuts[1])


@pytest.mark.parametrize("name", SMALL)
@pytest.mark.parametrize("condition", range(3))
def test_the_milp_and_its_shortcut_equal_vertex_enumeration(name, condition):
    model, box = model_and_box(name, condition)
    limits = model.limits(condition)
    by_vertex = shortfalls(limits, box)
    for solve in (solve_milp, worst_vertex):
        worst = solve(limits, box)
        assert worst.shortfall == pytest.approx(max(by_vertex.values()), abs=TOLERANCE)
        assert worst.shortfall == pytest.approx(by_vertex[tuple(worst.is_high)], abs=1e-6)


def test_a_tight_well_flow_breaks_a_box_whose_corners_are_safe():
    model, _ = model_and_box("tight well flow", 0)
    master, limits = Master(Box.of_ranges(model.network)), model.limits(0)
    for is_high in (False, True):
        master.add(0, limits.without_shedding(), np.full(6, is_high))
    box = master.solve(np.inf)
    by_vertex = shortfalls(limits, box)
    assert by_vertex[(False,) * 6] + by_vertex[(True,) * 6] < TOLERANCE < max(by_vertex.values())
    for solve in (solve_milp, worst_vertex):
        assert solve(limits, box).shortfall == pytest.approx(max(by_vertex.values()), abs=TOLERANCE)
