"""What a station does in each mode, against closed forms."""

import numpy as np
import pytest

from ngs_service import assess, simulate
from tests.gas.checks import assert_safe
from tests.gas.networks import as_case, node, one_pipe, outlet_mpa, pipe, setting, unit, well
from tests.gas.plain import burn

RAISING = setting("ratio", 1.2)


def station_case(station, town_kg_s=20, far_mpa=None):
    """The well W, the pipe P, the station K, and the pipe Q to a town and perhaps a well."""
    case = one_pipe(20_000) | {"gas_units": [], "nodes": [node(name, 1, 9) for name in "ABCD"]}
    case["pipes"].append(pipe("Q", "C", "D", 30_000, 0.5))
    case["compressors"] = [{"id": "K", "from": "B", "to": "C"} | station]
    case["loads"] = [{"id": "town", "node": "D", "flow_kg_s": town_kg_s}]
    case["wells"] += [well("far", "D", far_mpa)] if far_mpa else []
    return case


def ends(case, **event):
    """Inlet and outlet pressures and the flow, by minute."""
    result = simulate(as_case(case), **event)
    series = result.pressure_mpa["B"], result.pressure_mpa["C"], result.compressor_flow_kg_s["K"]
    return np.array(series)


@pytest.mark.parametrize(
    ("station", "outlet"),
    [
        (RAISING, lambda mpa: 1.2 * mpa),
        (setting("boost_mpa", -0.3), lambda mpa: mpa - 0.3),
        (setting("outlet_pressure_mpa", 6), lambda mpa: 6),
        (setting("outlet_pressure_mpa", 6) | {"max_ratio": 1.1}, lambda mpa: 1.1 * mpa),
        (setting("outlet_pressure_mpa", 4) | {"min_ratio": 1}, lambda mpa: mpa),
        (setting("outlet_pressure_mpa", 4), lambda mpa: 4),
    ],
    ids=["ratio", "boost", "outlet", "most ratio", "least ratio", "regulator"],
)
def test_a_station_holds_its_setting_through_a_leak(station, outlet):
    inlet_mpa, found_mpa, _ = ends(station_case(station), leak="Q")
    assert np.ptp(inlet_mpa) > 0.005
    assert found_mpa == pytest.approx(outlet(inlet_mpa), abs=3e-6)


def test_a_regulator_opens_wide_and_never_raises_the_pressure():
    case = station_case(setting("outlet_pressure_mpa", 4.95), [20] * 2 + [80] * 10)
    inlet_mpa, found_mpa, _ = ends(case)
    assert inlet_mpa[0] > 4.95 > inlet_mpa[-1]
    assert found_mpa == pytest.approx(np.minimum(inlet_mpa, 4.95), abs=3e-6)


def test_a_one_way_station_shuts_against_back_flow_and_opens_again():
    case = station_case(setting("ratio", 1.0), 0, far_mpa=5.2)
    assert ends(case)[2].max() < -20
    case["compressors"][0]["one_way"] = True
    assert pytest.approx(np.tile([5, 5.2, 0], (61, 1)), abs=1e-4) == ends(case).T
    case["leaks"]["hole_diameter_m"] = 0.12
    inlet_mpa, found_mpa, flow = ends(case, leak="Q", at=0)
    assert flow.min() >= 0
    assert flow[-1] > 20
    assert found_mpa[-1] == pytest.approx(inlet_mpa[-1], abs=3e-6)


def test_at_its_flow_limit_a_station_gives_up_its_setting():
    case = station_case(RAISING | {"max_flow_kg_s": 30}, far_mpa=5.0)
    inlet_mpa, found_mpa, flow = ends(case)
    assert flow == pytest.approx(30, abs=1e-4)
    assert inlet_mpa == pytest.approx(outlet_mpa(5, case["pipes"][0], 30), abs=1e-5)
    assert outlet_mpa(found_mpa[-1], case["pipes"][1], 30) == pytest.approx(5, abs=1e-5)


@pytest.mark.parametrize("limit", [{"max_flow_kg_s": 25}, {"max_power_mw": 0.7}])
def test_a_station_reaches_its_limit_and_takes_up_its_setting_again(limit):
    case = station_case(RAISING | limit, [20] + [40] * 2 + [5] * 9)
    inlet_mpa, found_mpa, flow = ends(case)
    ratio = found_mpa / inlet_mpa
    assert ratio[[0, -1]] == pytest.approx(1.2, abs=1e-6)
    assert ratio.min() < 1.19
    power_mw = flow * 350**2 * (ratio ** (0.3 / 1.3) - 1) / (0.3 / 1.3) / 0.8 / 1e6
    used = flow / 25 if "max_flow_kg_s" in limit else power_mw / 0.7
    assert used[10:15] == pytest.approx(1, abs=0.01), "a minute's mean flow, at its end's ratio"


def test_at_its_power_limit_a_station_takes_that_power():
    case = station_case(RAISING | {"max_power_mw": 0.5, "efficiency": 0.7}, far_mpa=5.3)
    inlet_mpa, found_mpa, flow = ends(case)
    heating = (found_mpa / inlet_mpa) ** (0.3 / 1.3) - 1
    assert flow * 350**2 * heating / (0.3 / 1.3) / 0.7 == pytest.approx(0.5e6, rel=1e-4)


def test_a_lost_compressor_is_a_one_way_bypass():
    inlet_mpa, found_mpa, flow = ends(station_case(RAISING, 40), outage="K")
    assert flow[1:8] == pytest.approx(0, abs=1e-4), "shut while the town lives on the linepack"
    assert flow[-1] == pytest.approx(40, abs=2)
    assert found_mpa[-1] == pytest.approx(inlet_mpa[-1], abs=3e-6)


@pytest.mark.parametrize(
    ("outage", "kg_s"), [("W", None), ("S", 5), ("G", -burn(unit("", "", 0), 400))]
)
def test_what_is_lost_passes_no_gas(outage, kg_s):
    case = one_pipe(60_000) | {"supplies": [{"id": "S", "node": "B", "flow_kg_s": 5}]}
    case["window"] = {"steps": 12, "step_minutes": 5 if kg_s is None else 30}
    result = simulate(as_case(case), outage=outage)
    flows = result.well_flow_kg_s["W"]
    if kg_s is None:
        assert flows[1:] == [0] * 60
        assert np.diff(result.linepack_kg) == pytest.approx(-60 * flows[0], abs=0.01)
    else:
        assert flows[-1] - flows[0] == pytest.approx(kg_s, abs=0.05)


def test_back_flow_through_a_station_not_declared_one_way_is_said():
    case = station_case(setting("ratio", 1.0), 0, far_mpa=5.0)
    case["pipes"][0] |= {"length_m": 30_000, "diameter_m": 0.4}
    case["nodes"][1]["min_pressure_mpa"] = 4.6
    case["gas_units"] = [unit("G", "B", 200)]
    both_ways = assess(as_case(case))
    case["compressors"][0]["one_way"] = True
    one_way = assess(as_case(case))
    assert any(note.startswith("Gas flows back through K") for note in both_ways.notes)
    assert not any("flows back" in note for note in one_way.notes)
    assert both_ways.mean_width == 1
    assert 0 < one_way.mean_width < 0.9
    assert_safe(case, one_way, count=0)
