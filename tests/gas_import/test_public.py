"""The public networks, against facts that were counted without this project."""

import functools
import itertools
import json

import numpy as np
import pytest

from benchmarks.gaslib135 import gaslib135_case
from benchmarks.public_networks import CASES
from ngs_service import GasCase, simulate
from ngs_service.importers.importing import Imported, import_case
from ngs_service.importers.options import Options
from ngs_service.physics.network import Network
from ngs_service.physics.steady import steady_state
from tests.gas_import.files import pressures, said
from tests.places import PUBLIC, needs_public

pytestmark = needs_public

GASLIB = [f"gaslib/GasLib-{size}.net" for size in (11, 40, 135)]
MATGAS = ["matgas/gaslib-40-E.m", "matgas/case-30.m"]


@functools.cache
def imported(name: str) -> Imported:
    """The compressors of case-30 lack the power for its nominal flows."""
    return import_case([PUBLIC / name], Options(max_power_mw=20 if "case-30" in name else None))


def expected(name: str) -> dict:
    return json.loads((PUBLIC / "expected.json").read_text())[name.split("/")[0]][name]


def length_km(case: GasCase) -> float:
    return sum(pipe.length_m for pipe in case.pipes) / 1e3


@pytest.mark.parametrize("name", GASLIB)
def test_gaslib_counts_and_totals(name):
    result, facts = imported(name), expected(name)
    case, kinds, kg_s = result.case, facts["connection_kinds"], 0.785 / 3.6
    assert result.counts == facts["node_kinds"] | kinds
    assert len(case.nodes) == facts["nodes"]
    assert len(case.pipes) == kinds["pipe"]
    assert len(case.compressors + case.links) == kinds["compressorStation"] + kinds.get("valve", 0)
    assert len(case.loads) == facts["node_kinds"]["sink"]
    assert len(case.wells) + len(case.supplies) == facts["node_kinds"]["source"]
    assert length_km(case) == pytest.approx(facts["total_pipe_length_km"], abs=1e-6)
    taken_kg_s = sum(load.flow_kg_s for load in case.loads)
    given_kg_s = sum(s.flow_kg_s for s in case.supplies) + result.steady.well_flow_kg_s.sum()
    assert taken_kg_s == pytest.approx(facts["total_withdrawal"] * kg_s)
    assert given_kg_s == pytest.approx(facts["total_injection"] * kg_s)


@pytest.mark.parametrize("name", MATGAS)
def test_matgas_counts_and_totals(name):
    result, facts = imported(name), expected(name)
    case, kinds = result.case, facts["element_kinds"]
    assert result.counts == kinds
    assert len(case.nodes) == kinds["junction"]
    assert len(case.pipes) == kinds["pipe"]
    assert len(case.compressors) == kinds["compressor"]
    assert len(case.loads) == kinds["delivery"] + kinds.get("transfer", 0)
    assert len(case.wells) + len(case.supplies) == kinds["receipt"]
    assert {str(node) for node in facts["slack_junctions"]} <= {well.node for well in case.wells}
    assert length_km(case) == pytest.approx(facts["total_pipe_length_km"], abs=1e-6)
    assert sum(load.flow_kg_s for load in case.loads) == pytest.approx(facts["total_withdrawal"])


@pytest.mark.parametrize(
    ("name", "thousand_m3_h"),
    [(GASLIB[0], [160, 140]), (GASLIB[1], [725] * 3), (GASLIB[2], [660] * 6)],
)
def test_each_well_supplies_its_nomination(name, thousand_m3_h):
    flows_kg_s = imported(name).steady.well_flow_kg_s
    assert flows_kg_s * 3.6 / 0.785 == pytest.approx(thousand_m3_h, rel=1e-3)


@pytest.mark.parametrize("name", GASLIB + MATGAS)
def test_the_operating_point_has_room_and_stays_put(name):
    result = imported(name)
    case, start = result.case, pressures(result)
    simulation = simulate(case)
    assert not result.breaches
    for node in (n for n in case.nodes if n.id not in {well.node for well in case.wells}):
        assert simulation.pressure_mpa[node.id][-1] == pytest.approx(start[node.id], abs=1e-4)
        assert simulation.lowest_pressure_mpa[node.id] > node.min_pressure_mpa + case.margin_mpa
        assert simulation.highest_pressure_mpa[node.id] < node.max_pressure_mpa - case.margin_mpa


@pytest.mark.parametrize("name", GASLIB + MATGAS)
def test_gas_flows_forward_through_every_compressor_that_may_boost(name):
    result = imported(name)
    case, index = result.case, {node.id: i for i, node in enumerate(result.case.nodes)}
    surplus = np.zeros(len(index))
    for pipe, flow in zip(case.pipes, result.steady.pipe_flow_kg_s, strict=True):
        surplus[[index[pipe.from_node], index[pipe.to_node]]] += -flow, flow
    for well, flow in zip(case.wells, result.steady.well_flow_kg_s, strict=True):
        surplus[index[well.node]] += flow
    for sign, points in ((1, case.supplies), (-1, case.loads)):
        for point in points:
            surplus[index[point.node]] += sign * point.flow_kg_s
    ties = [*case.compressors, *case.links]
    leaving = np.zeros((len(index), len(ties)))
    for column, tie in enumerate(ties):
        leaving[[index[tie.from_node], index[tie.to_node]], column] = 1, -1
    flows = np.linalg.lstsq(leaving, surplus)[0]
    assert leaving @ flows == pytest.approx(surplus, abs=1e-6)
    boosting = [flow for k, flow in zip(case.compressors, flows, strict=False) if k.max_ratio > 1]
    assert boosting and min(boosting) > 0


def test_station_limits_match_those_that_gasmodels_folded_into_the_nodes():
    def limits(name: str) -> list[tuple[float, float]]:
        return sorted((n.min_pressure_mpa, n.max_pressure_mpa) for n in imported(name).case.nodes)

    assert limits("gaslib/GasLib-40.net") == limits("matgas/gaslib-40-E.m")


def test_the_benchmark_case_starts_within_its_limits():
    case = gaslib135_case(PUBLIC / "gaslib")
    network = Network(case)
    pressure_mpa = steady_state(network).pressure_mpa
    assert (len(case.nodes), len(case.pipes)) == (135, 141) and case.gas_units
    assert (network.min_pressure_mpa < pressure_mpa).all()
    assert (pressure_mpa < network.max_pressure_mpa).all()


def test_case_30_lacks_the_power_for_its_nominal_flows():
    """By hand: 2.61 MW lifts 163.8 kg/s by a ratio of 1.12."""
    result = import_case([PUBLIC / "matgas/case-30.m"])
    assert pressures(result)["26"] / pressures(result)["1"] == pytest.approx(1.12, abs=0.005)
    assert result.breaches and said(result, "all of their power", "compressor_1")


def test_heights_of_a_matgas_file():
    nodes = import_case([PUBLIC / "matgas/case-6-elevation.m"]).case.nodes
    assert [nodes[0].height_m - node.height_m for node in nodes] == [0, 0, 1e4, 1e4, 0, 1e4]


@pytest.mark.parametrize(
    ("name", "units"),
    [
        ("gaslib40", 37),
        ("gaslib134", 3),
        pytest.param("ng146", 34, marks=pytest.mark.slow),
        pytest.param("gaslib582", 8, marks=pytest.mark.slow),
    ],
)
def test_no_gas_flows_back_through_a_station_or_uphill_through_a_regulator(name, units):
    case = CASES[name](PUBLIC)
    full_mw = {unit.id: unit.max_mw for unit in case.gas_units}
    assert len(full_mw) == units
    for pipe, outputs_mw in zip(case.pipes[::9], itertools.cycle([full_mw, None]), strict=False):
        run = simulate(case, leak=pipe.id, outputs_mw=outputs_mw)
        for station in case.compressors:
            flow_kg_s = np.array(run.compressor_flow_kg_s[station.id])
            inlet, outlet = (run.pressure_mpa[n] for n in (station.from_node, station.to_node))
            assert flow_kg_s.min() > -1e-4, (pipe.id, station.id)  # the solver's round-off
            if station.id.startswith(("regulator", "controlValve")):
                assert np.all(np.subtract(outlet, inlet)[flow_kg_s > 0] <= 1e-4), station.id


def test_steady_state_of_gaslib_40_matches_gastransim():
    folder, facts = PUBLIC / "gastransim/GasLib-40", expected("gastransim/GasLib-40")
    net, given, published = (
        json.loads((folder / f"{name}.json").read_text())
        for name in ("network", "bc_steady", "steady_solution")
    )

    def ends(name: str, item: dict) -> dict:
        return {"id": name, "from": str(item["fr_node"]), "to": str(item["to_node"])}

    wide = {"min_pressure_mpa": 0.1, "max_pressure_mpa": 20}
    data = {
        "format": "iegs-gas/1",
        "gas": {"sound_speed_m_s": facts["sound_speed_m_s"], "adiabatic_index": 1.4},
        "leaks": {"hole_diameter_m": 0, "discharge_coefficient": 1},
        "nodes": [{"id": name, **wide} for name in net["nodes"]],
        "pipes": [
            ends(name, p)
            | {"length_m": p["length"], "diameter_m": p["diameter"]}
            | {"friction": p["friction_factor"]}
            for name, p in net["pipes"].items()
        ],
        "compressors": [
            ends(name, k)
            | {"ratio": given["boundary_compressor"][name]["value"], "min_ratio": 1, "max_ratio": 2}
            for name, k in net["compressors"].items()
        ],
        "wells": [
            {"id": name, "node": name, "pressure_mpa": pascals / 1e6, **wide}
            | {"min_flow_kg_s": 0, "max_flow_kg_s": 1e3}
            for name, pascals in given["boundary_pslack"].items()
        ],
        "loads": [
            {"id": name, "node": name, "flow_kg_s": kg_s}
            for name, kg_s in given["boundary_nonslack_flow"].items()
        ],
    }
    case = GasCase.model_validate(data)
    steady = steady_state(Network(case))
    assert {kind: len(getattr(case, kind)) for kind in net} == facts["element_kinds"]
    assert length_km(case) == pytest.approx(facts["total_pipe_length_km"])
    published_mpa = [published["nodal_pressure"][node.id] / 1e6 for node in case.nodes]
    assert steady.pressure_mpa == pytest.approx(published_mpa, rel=1e-3)
    published_kg_s = [published["pipe_flow"][pipe.id] for pipe in case.pipes]
    assert steady.pipe_flow_kg_s == pytest.approx(published_kg_s, abs=0.1)
