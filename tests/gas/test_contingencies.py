"""The runs that stand for each contingency, by what the plain simulator finds of their boxes."""

import numpy as np
import pytest

from ngs_service import assess
from ngs_service.physics.fuel import Units
from ngs_service.physics.network import Network
from ngs_service.region.contingency import blind_steps
from tests.gas.checks import assert_safe
from tests.gas.networks import as_case, node, one_pipe, pipe, unit
from tests.gas.plain import PlainNetwork, burn


def held_back_by(limit, data):
    region = assess(as_case(data))
    assert region.status == "certified"
    assert limit in {item.limit for item in region.binding}
    assert_safe(data, region, count=0, cell_m=2000)
    return region


def long_pipe():
    return one_pipe(60_000, floor_mpa=4.8, hole_m=0.05)


def test_a_pipe_may_point_against_its_flow():
    held_back_by("min_pressure_mpa", long_pipe() | {"pipes": [pipe("P", "B", "A", 60_000)]})


def test_pipes_that_meet_share_no_run_unless_their_holes_are_alike():
    data = long_pipe()
    data["nodes"] += [node("C"), node("D")]
    wider = pipe("Q", "B", "C", 9000) | {"hole_diameter_m": 0.06}
    data["pipes"] += [pipe("R", "C", "D", 9000), wider]
    assert {item.leak for item in held_back_by("min_pressure_mpa", data).binding} == {"Q"}


def test_a_leaks_plan_keeps_the_maximum_even_if_the_hole_draws_nothing():
    """A hole at the well takes nothing from the pipe, but the plan is begun all the same."""
    data = one_pipe(60_000, floor_mpa=4.75, hole_m=0.06)
    data["nodes"][1]["max_pressure_mpa"] = 5.05
    data["wells"][0]["max_pressure_mpa"] = 5.5
    held_back_by("max_pressure_mpa", data)


def test_a_unit_that_trips_raises_the_pressure_for_the_others():
    data = one_pipe(60_000, output_mw=900) | {"outages": ["H"]}
    data["gas_units"].append(unit("H", "B", 900, 800))
    data["nodes"][1]["max_pressure_mpa"] = 4.9
    assert {item.outage for item in held_back_by("max_pressure_mpa", data).binding} == {"H"}


def test_a_load_may_have_an_error_of_its_own():
    town = {"id": "town", "node": "B", "flow_kg_s": 10, "error_pu": 0.5}
    held_back_by("min_pressure_mpa", long_pipe() | {"loads": [town], "load_error_pu": 0.01})


def test_a_declared_leak_may_be_at_either_end():
    data = long_pipe()
    data["leaks"]["open"] = ["P"]
    region = held_back_by("min_pressure_mpa", data)
    data["leaks"]["open_at"] = {"P": 1}
    assert_safe(data, region, count=0)
    data["leaks"]["open_at"] = {"P": 0.5}
    assert assess(as_case(data)).mean_width > region.mean_width + 0.02


def test_a_leak_may_have_opened_before_the_window():
    data = long_pipe()
    data["leaks"]["locate_minutes"] = 30
    region = assess(as_case(data))
    plain = PlainNetwork(data)
    mw = np.r_[[400] * 6, region.units[0].max_mw][None, :, None]
    draw = np.zeros((1, 18, 2))
    draw[..., 1] = plain.burns(mw)[..., 0]
    low, _, _ = plain.run(draw, np.full((1, 18, 1), 5.0), [("P", 1)])
    assert 4.8 <= low[..., 1].min() < 4.82


@pytest.mark.parametrize(("minutes", "steps"), [(0, 0), (1, 1), (5, 1), (6, 2), (90, 12)])
def test_no_plan_is_begun_in_a_step_that_the_response_runs_into(minutes, steps):
    data = one_pipe()
    data["leaks"]["response_minutes"] = minutes
    assert blind_steps(Network(as_case(data))) == steps


def test_bounds_are_rounded_inward_to_the_kilowatt():
    data = one_pipe()
    low, high = (burn(data["gas_units"][0], [mw]) for mw in (200.0004, 700.0006))
    assert np.ravel(Units(as_case(data)).bounds_mw(low, high)).tolist() == [200.001, 700]
