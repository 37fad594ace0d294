import numpy as np
import pytest

from ngs_service import assess, load_case, simulate
from tests.gas.checks import assert_safe, holds_present_outputs, rooms
from tests.gas.networks import as_case, builtin, node, one_pipe, pipe, random_case, unit, well
from tests.gas.plain import PlainNetwork, burn


@pytest.mark.parametrize(
    ("name", "released_width", "leak", "element"),
    [
        ("e22-n10", 0.87507, "P6", "N7"),
        ("e39-n20", 0.40898, "P14", "N15"),
        ("e118-n40", 0.82893, "P39", "N40"),
    ],
)
def test_midpoint_holes_give_the_released_results(name, released_width, leak, element):
    data = builtin(name)
    data["leaks"]["position"] = "midpoint"
    region = assess(as_case(data))
    assert region.status == "certified"
    assert holds_present_outputs(data, region)
    assert region.mean_width == pytest.approx(released_width, rel=0.01)
    assert (leak, element) in {(item.leak, item.element) for item in region.binding}
    assert_safe(data, region, count=0, cell_m=2000)
    ends_mpa = rooms(data, region, count=0, cell_m=2000, at=(0, 1))[0]
    assert ends_mpa.min() < -0.01, "a hole at an end is worse"
    assert any(line.startswith("Not covered: a hole of another size, or") for line in region.covers)


@pytest.mark.parametrize(
    ("name", "least_width"), [("e22-n10", 0.78), ("e39-n20", 0.325), ("e118-n40", 0.73)]
)
def test_the_study_cases_are_certified_wide_and_safe(region_of, name, least_width):
    data, region = builtin(name), region_of(name)
    assert region.status == "certified"
    shares = [
        (burn(u, box.max_mw) - burn(u, box.min_mw)) / (burn(u, u["max_mw"]) - burn(u, u["min_mw"]))
        for u, box in zip(data["gas_units"], region.units, strict=True)
    ]
    assert np.exp(np.log(shares).mean()) == pytest.approx(region.mean_width, abs=1e-4)
    assert region.mean_width >= least_width
    assert_safe(data, region, count=1, cell_m=2000)


@pytest.mark.parametrize(("length_m", "floor_mpa"), [(10_000, 4.95), (3_000, 4.94), (1_000, 4.93)])
def test_surges_in_a_short_pipe_are_allowed_for(length_m, floor_mpa):
    data = one_pipe(length_m, floor_mpa)
    data["wells"][0] |= {"min_pressure_mpa": 5, "max_pressure_mpa": 5}
    region = assess(as_case(data))
    assert region.status == "certified"
    assert 0.1 < region.mean_width < 1
    assert {(item.element, item.limit) for item in region.binding} == {("B", "min_pressure_mpa")}
    for cell_m in (length_m / 10, length_m / 20):
        middle, end = (rooms(data, region, 8, cell_m, at=(at,))[0] for at in (0.5, 1))
        assert min(middle.min(), end.min()) >= 0
        assert middle.min() < middle[:, :2].min() - 0.005, "switching should pass the corners"


@pytest.mark.parametrize("seed", [*range(15), 25, 30, 55, 58, 61, 73])
def test_random_networks_end_safe_or_say_why_not(seed):
    data = random_case(seed)
    plain, region = PlainNetwork(data), assess(as_case(data), workers=1)
    if min(room.min() for room in plain.room(*plain.staying_put(at=(0, 1)))) > 0:
        assert region.status == "certified"
        assert holds_present_outputs(data, region)
    assert_safe(data, region, count=2)
    if region.status == "certified":
        assert region.binding or region.mean_width == 1
    else:
        assert region.status == "unsafe"
        assert region.violations


def test_a_plan_moves_a_control_only_when_staying_put_would_not_do(region_of):
    data, region = builtin("e22-n10"), region_of("e22-n10")
    moved = np.array([plan.wells["W1"] != [4.95] * 12 for plan in region.plans])
    still = [plan.model_copy(update={"wells": {"W1": [4.95] * 12}}) for plan in region.plans]
    room_mpa = rooms(data, region.model_copy(update={"plans": still}), count=0)[0].min(axis=1)
    assert moved.any()
    assert not moved.all()
    assert (room_mpa[moved] < 0.0052).all()


def test_staying_put_is_certified_even_inside_the_margin():
    data = one_pipe(60_000, output_mw=900)
    data["nodes"][1]["min_pressure_mpa"] = PlainNetwork(data).staying_put(at=(1,))[0].min() - 0.002
    region = assess(as_case(data))
    assert region.status == "certified"
    assert holds_present_outputs(data, region)
    assert region.mean_width > 0.5
    assert any("margin" in note for note in region.notes)
    assert_safe(data, region)


def test_a_network_at_rest_is_certified():
    data = one_pipe(output_mw=100)
    data["wells"][0]["min_flow_kg_s"] = 0
    data["gas_units"][0] |= {"min_mw": 0, "output_mw": 0, "fuel_kg_s": {"c0": 0, "c1": 0.03}}
    data["leaks"]["pipes"] = []
    region = assess(as_case(data))
    assert region.status == "certified"
    assert holds_present_outputs(data, region)
    assert_safe(data, region)


def test_a_case_with_no_gas_units_is_certified():
    region = assess(as_case(one_pipe() | {"gas_units": []}))
    assert (region.status, region.units, region.has_box) == ("certified", [], True)


def test_the_box_departs_from_an_unsafe_output_and_says_so():
    data = builtin("e22-n10")
    data["gas_units"][1]["output_mw"] = 900
    region = assess(as_case(data))
    assert region.status == "certified"
    assert "G2" in {item.unit for item in region.departures}
    assert region.notes
    assert_safe(data, region, count=1)
    assert rooms(data, region, count=0)[0].min() < 0.007, "it departs no further than it must"


def long_pipe_with_a_load():
    data = one_pipe(80_000, output_mw=300, hole_m=0.09)
    data["loads"] = [{"id": "town", "node": "B", "flow_kg_s": 50}]
    return data


def test_the_least_shedding_is_named_and_confirmed():
    data = long_pipe_with_a_load()
    data["nodes"][1]["min_pressure_mpa"] = 4.3
    region = assess(as_case(data))
    assert region.status == "unsafe"
    assert [(item.leak, item.load) for item in region.shedding] == [("P", "town")]
    assert [(v.leak, v.element, v.limit) for v in region.violations] == [
        ("P", "B", "min_pressure_mpa")
    ]
    assert_safe(data, region)
    less = region.shedding[0].model_copy(
        update={"kg_s": [0.9 * q for q in region.shedding[0].kg_s]}
    )
    assert rooms(data, region.model_copy(update={"shedding": [less]}), count=0)[0].min() < 0
    high = {"G": region.units[0].max_mw}
    followed = simulate(as_case(data), leak="P", at=1, outputs_mw=high, region=region)
    assert followed.lowest_pressure_mpa["B"] >= 4.3


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (
            {"leaks": {"hole_diameter_m": 0.4, "discharge_coefficient": 0.9}},
            ("P", "B", "min_pressure_mpa"),
        ),
        ({"nodes": [node("A"), node("B", 4.9)]}, (None, "B", "min_pressure_mpa")),
        ({"wells": [well("W", "A") | {"min_flow_kg_s": 400}]}, (None, "W", "min_flow_kg_s")),
    ],
    ids=["rupture", "broken at the start", "well flow"],
)
def test_a_limit_that_cannot_be_kept_is_named_and_the_rest_get_a_box(change, expected):
    data = long_pipe_with_a_load() | change
    region = assess(as_case(data))
    assert region.status == "unsafe"
    assert expected in {(item.leak, item.element, item.limit) for item in region.violations}
    assert region.message("2026-01-01T00:00:00Z").units
    assert_safe(data, region, count=1)


def test_with_no_steady_state_the_limit_is_named_and_nothing_is_sent():
    data = one_pipe(80_000) | {"loads": [{"id": "town", "node": "B", "flow_kg_s": 900}]}
    region = assess(as_case(data))
    assert region.status == "unsafe"
    assert [(v.leak, v.element, v.limit) for v in region.violations] == [
        (None, "B", "min_pressure_mpa")
    ]
    assert region.units == []
    assert region.message("2026-01-01T00:00:00Z") is None


def test_a_deadline_returns_a_safe_box_and_says_that_it_stopped():
    data = builtin("e39-n20")
    region = assess(as_case(data), deadline_s=0)
    assert (region.status, region.stopped_early) == ("certified", True)
    assert 0 < region.mean_width < 0.1
    assert_safe(data, region, count=0)


def test_the_number_of_workers_does_not_change_the_result():
    one, three = (assess(load_case("e39-n20"), workers=count) for count in (1, 3))
    assert one.model_dump(exclude={"seconds"}) == three.model_dump(exclude={"seconds"})


def twins(nominations):
    data = one_pipe(60_000, floor_mpa=4.65)
    data["nodes"].append(node("C"))
    data["pipes"].append(pipe("Q", "A", "C", 20_000))
    data["gas_units"] = [unit("G", "B", 300), unit("H", "B", 300), unit("far", "C", 300)]
    for item, mw in zip(data["gas_units"], nominations, strict=False):
        item["nomination_mw"] = mw
    return data


def test_a_nomination_that_is_safe_is_covered_before_volume():
    plain, nominated = assess(as_case(twins([]))), assess(as_case(twins([1000])))
    assert min(plain.units[0].max_mw) < 950
    assert nominated.units[0].max_mw == [1000] * 12
    assert holds_present_outputs(twins([]), nominated)
    assert_safe(twins([]), nominated)


def test_a_shortage_is_shared_between_units_that_strain_a_limit_alike():
    region = assess(as_case(twins([1000, 1000])))
    first, second, far = (np.array(item.max_mw) for item in region.units)
    assert first.min() < 950
    assert first == pytest.approx(second, abs=0.06 * 700)
    assert (far == 1000).all()
    assert_safe(twins([]), region)


def test_without_the_hold_a_nomination_may_take_another_units_room():
    data = twins([1000, 100])
    data["gas_units"][1]["output_mw"] = 800
    held = assess(as_case(data))
    data["window"]["hold_outputs"] = False
    free = assess(as_case(data))
    assert min(held.units[0].max_mw) < min(free.units[0].max_mw) == 1000
    assert [item.unit for item in free.departures] == ["H"]
    assert_safe(data, free)


def test_a_chosen_margin_comes_before_the_present_outputs():
    data = builtin("e22-n10") | {"margin_mpa": 0.2}
    region = assess(as_case(data))
    assert (region.status, bool(region.departures)) == ("certified", True)
    assert region.lowest_pressure_mpa >= 4.2
