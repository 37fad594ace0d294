"""What "certified" claims, tried in the plain simulator."""

import numpy as np
import pytest

from ngs_service import assess
from tests.gas.checks import FIVE_POINTS, assert_safe, outages, rooms
from tests.gas.networks import as_case, builtin, node, one_pipe, pipe, random_case, real_case, well
from tests.gas.plain import PlainNetwork

slow = pytest.mark.slow


def with_outages_it_can_stand(data):
    """Without its main well, a network mostly has no width left to test."""
    main_well = max(data["wells"], key=lambda item: item["max_flow_kg_s"])["id"]
    every = outages(PlainNetwork(data | {"outages": "all"}))
    return data | {"outages": [name for name in every if name != main_well]}


@pytest.mark.parametrize(
    "name",
    [
        "e22-n10",
        "e22-n10-devices",
        *(
            pytest.param(name, marks=slow)
            for name in ("e22-n10-companion", "e39-n20", "e39-n20-companion", "e118-n40")
        ),
    ],
)
def test_the_built_in_cases_hold_with_outages_and_load_error(name):
    data = with_outages_it_can_stand(builtin(name)) | {"load_error_pu": 0.02}
    region = assess(as_case(data))
    assert region.mean_width > 0 or region.violations or region.departures
    assert_safe(data, region, count=1, cell_m=2000)


@pytest.mark.parametrize("seed", [*range(5), *(pytest.param(n, marks=slow) for n in range(5, 12))])
def test_hilly_networks_of_real_gas_hold(seed):
    data = with_outages_it_can_stand(real_case(seed))
    region = assess(as_case(data))
    assert region.has_box
    assert_safe(data, region, count=0)


@pytest.mark.parametrize("seed", [5, 14, *(pytest.param(n, marks=slow) for n in (0, 4, 10))])
def test_they_hold_when_any_well_may_be_lost(seed):
    """The pressure at a lost well dips at once. Seeds 5 and 14 put a limit just there."""
    data = real_case(seed)
    region = assess(as_case(data))
    assert region.has_box
    assert_safe(data, region, count=0, at=(1,))


def lowest_mpa(data, places):
    """[pipe, place, step, node], with everything staying put."""
    low = PlainNetwork(data).staying_put(at=places)[0]
    return low[1:].reshape(-1, len(places), *low.shape[1:])


@pytest.mark.parametrize("make", [random_case, real_case])
@pytest.mark.parametrize("seed", range(6))
def test_an_end_of_its_pipe_is_the_worst_place_for_a_hole(make, seed):
    """For every node, by the end of every step. The first waves may pass it, as `covers` says."""
    low = np.minimum.accumulate(lowest_mpa(make(seed), FIVE_POINTS), axis=2)
    assert (low[:, [0, -1]].min(axis=1) - low[:, 1:-1].min(axis=1)).max() < 0.002


@pytest.mark.parametrize("share", [0, 0.5])
@pytest.mark.parametrize("name", ["e22-n10", "e39-n20"])
def test_a_smaller_hole_is_covered(region_of, name, share):
    data = builtin(name)
    data["leaks"]["hole_diameter_m"] *= share
    assert_safe(data, region_of(name), count=0, at=(0, 1), cell_m=2000)


def two_wells():
    data = one_pipe(40_000, floor_mpa=4.4, output_mw=200)
    data["nodes"].append(node("C"))
    data["pipes"].append(pipe("Q", "C", "B", 40_000, 0.35))
    data["wells"].append(well("V", "C"))
    data["loads"] = [{"id": "town", "node": "B", "flow_kg_s": 110}]
    data["supplies"] = [{"id": "S", "node": "B", "flow_kg_s": 15}]
    return data


@pytest.mark.parametrize("more", [{"outages": ["V"]}, {"outages": ["S"]}, {"load_error_pu": 0.1}])
def test_each_addition_narrows_the_box_as_far_as_it_must(more):
    usual, wary = assess(as_case(two_wells())), assess(as_case(two_wells() | more))
    assert (usual.status, wary.status) == ("certified", "certified")
    assert_safe(two_wells() | more, wary, count=1)
    too_wide = wary.model_copy(update={"units": usual.units})
    assert rooms(two_wells() | more, too_wide, count=0)[0].min() < -0.005
    assert rooms(two_wells() | more, wary, count=0)[0].min() < 0.02


def test_loads_below_their_forecast_count_against_the_maximum_pressure():
    data = one_pipe(60_000, output_mw=900) | {"load_error_pu": 0.2}
    data["loads"] = [{"id": "town", "node": "B", "flow_kg_s": 40}]
    data["nodes"][1]["max_pressure_mpa"] = 4.8
    region = assess(as_case(data))
    assert region.status == "certified"
    assert "max_pressure_mpa" in {item.limit for item in region.binding}
    assert_safe(data, region, count=1)


def test_a_well_that_is_out_leaves_its_node_a_margin():
    data = two_wells() | {"out_of_service": ["V"], "leaks": one_pipe(hole_m=0)["leaks"]}
    data["nodes"][1:] = node("B"), node("C", 4.3)
    data["leaks"]["pipes"] = []
    region = assess(as_case(data))
    assert {item.element for item in region.binding} == {"C"}
    assert region.lowest_pressure_mpa >= 4.305
