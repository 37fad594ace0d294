import json
import math

import numpy as np
import pytest

from ngs_service import load_case, simulate
from ngs_service.physics.mesh import accurate_mesh
from ngs_service.physics.network import Network
from service_kit.errors import InputError
from tests.gas.networks import as_case, builtin, node, one_pipe, outlet_mpa, pipe, random_case
from tests.gas.plain import PlainNetwork, burn
from tests.places import PUBLIC, needs_public


@pytest.mark.parametrize("length_m", [0.5, 300, 10_000, 200_000])
def test_one_pipe_stays_at_the_closed_form_steady_state(length_m):
    case = one_pipe(length_m, output_mw=900)
    expected = outlet_mpa(5, case["pipes"][0], burn(case["gas_units"][0], 900))
    assert simulate(as_case(case)).pressure_mpa["B"] == pytest.approx([expected] * 61, abs=1e-6)


def test_a_network_with_every_element_settles_at_the_closed_form():
    case = one_pipe(20_000, output_mw=200)
    case["window"] = {"steps": 12, "step_minutes": 30}
    case["nodes"] += [node(name, 1, 9) for name in "CDEF"]
    case["compressors"] = [
        {"id": "K", "from": "B", "to": "C", "ratio": 1.2, "min_ratio": 1, "max_ratio": 2}
    ]
    case["links"] = [{"id": "V", "from": "D", "to": "C"}]
    case["pipes"] += [pipe("Q", "D", "E", 15_000, 0.5), pipe("stub", "E", "F", 20, 0.2)]
    case["supplies"] = [{"id": "S", "node": "D", "flow_kg_s": 5}]
    case["gas_units"][0]["node"] = "F"
    flow = burn(case["gas_units"][0], 900)
    first, second, stub = case["pipes"]
    expected = outlet_mpa(
        outlet_mpa(1.2 * outlet_mpa(5, first, flow - 5), second, flow), stub, flow
    )
    result = simulate(as_case(case), outputs_mw={"G": 900})
    assert result.pressure_mpa["F"][-1] == pytest.approx(expected, abs=1e-5)
    assert result.well_flow_kg_s["W"][-1] == pytest.approx(flow - 5, abs=1e-3)


def test_a_very_short_pipe_does_not_shorten_the_time_step():
    case = builtin("e118-n40")
    usual_s = accurate_mesh(Network(as_case(case))).substep_s
    case["nodes"].append(node("yard"))
    case["pipes"].append(pipe("stub", "N40", "yard", 3))
    case["gas_units"][-1]["node"] = "yard"
    assert accurate_mesh(Network(as_case(case))).substep_s == usual_s
    lowest = simulate(as_case(case), leak="P39").lowest_pressure_mpa
    assert lowest["yard"] == pytest.approx(3.966, abs=0.002)


def test_mass_is_conserved():
    case = builtin("e118-n40")
    outputs = np.random.default_rng(0).uniform(120, 480, (7, 12))
    by_unit = {unit["id"]: mw for unit, mw in zip(case["gas_units"], outputs, strict=True)}
    result = simulate(as_case(case), outputs_mw=by_unit)
    taken_kg = 300 * sum(burn(unit, by_unit[unit["id"]]).sum() for unit in case["gas_units"])
    taken_kg += 300 * sum(sum(load["flow_kg_s"]) for load in case["loads"])
    supplied_kg = 60 * sum(sum(flows[1:]) for flows in result.well_flow_kg_s.values())
    stored_kg = result.linepack_kg[-1] - result.linepack_kg[0]
    assert abs(stored_kg) > 1e4
    assert stored_kg == pytest.approx(supplied_kg - taken_kg, abs=0.01)


@pytest.mark.parametrize(
    ("name", "at_start", "leak_kg_s", "leak", "in_the_hour"),
    [
        ("e22-n10", ("N7", 4.5030), 33.02, "P6", ("N7", 4.099)),
        ("e39-n20", ("N15", 4.3097), 24.26, "P14", ("N15", 3.983)),
        ("e118-n40", ("N40", 4.5288), 24.26, "P39", ("N40", 3.966)),
    ],
)
def test_the_reference_figures(name, at_start, leak_kg_s, leak, in_the_hour):
    result = simulate(load_case(name), leak=leak)
    starts = {key: series[0] for key, series in result.pressure_mpa.items()}
    for pressures, (where, mpa) in ((starts, at_start), (result.lowest_pressure_mpa, in_the_hour)):
        assert min(pressures, key=pressures.get) == where
        assert pressures[where] == pytest.approx(mpa, abs=0.002)
    density = 5e6 / 350**2
    assert Network(load_case(name)).hole_opening[0] * math.sqrt(5 * density) == pytest.approx(
        leak_kg_s, abs=0.01
    )


@needs_public
def test_it_follows_the_published_fast_transient():
    case = one_pipe() | {"gas_units": [], "window": {"steps": 60, "step_minutes": 1}}
    case["gas"]["sound_speed_m_s"] = 338.2431
    case["pipes"] = [pipe("P", "A", "B", 20_000, 0.9144, 0.01)]
    case["wells"][0] |= dict.fromkeys(["pressure_mpa", "min_pressure_mpa", "max_pressure_mpa"], 6.5)
    flows = [0] * 10 + [787.63] * 20 + [78.76] * 30
    case["loads"] = [{"id": "L", "node": "B", "flow_kg_s": flows}]
    ours = simulate(as_case(case)).pressure_mpa["B"]
    errors = {}
    for file in (PUBLIC / "gastransim/1-pipe-fast-transients/solution").glob("*.json"):
        published = json.loads(file.read_text())
        minute = round(published["time"] / 60)
        errors[minute] = abs(published["initial_nodal_pressure"]["2"] / 1e6 - ours[minute])
    del errors[10], errors[30]  # the published flow is halfway through its jump
    assert len(errors) == 58
    assert np.median(list(errors.values())) < 0.002
    assert max(errors.values()) < 0.01 * 3.7, "a hundredth of the swing"


@pytest.mark.parametrize("seed", [2, 4, 5])
def test_it_agrees_with_the_plain_simulator_under_every_leak(seed):
    data = random_case(seed)
    low, high, _ = PlainNetwork(data, 500).staying_put()
    for run_low, run_high, leak in zip(
        low, high, [None, *(p["id"] for p in data["pipes"])], strict=True
    ):
        result = simulate(as_case(data), leak=leak)
        assert list(result.lowest_pressure_mpa.values()) == pytest.approx(run_low.min(0), abs=0.002)
        assert list(result.highest_pressure_mpa.values()) == pytest.approx(
            run_high.max(0), abs=0.002
        )


def test_an_overloaded_network_names_the_node_that_empties():
    case = one_pipe(200_000) | {"loads": [{"id": "L", "node": "B", "flow_kg_s": 500}]}
    with pytest.raises(InputError, match=r'no steady state.*"B"'):
        simulate(as_case(case))
