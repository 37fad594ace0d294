"""``eps import`` of PSS/E RAW files, and ``--costs``."""

import re
import sys

import numpy as np
import pytest
from scipy.optimize import fsolve

from eps_service import dispatch, load_case
from eps_service.importers.convert import ImportOptions, import_grid
from tests.places import PUBLIC, needs_public
from tests.power.raw_files import BASE_MVA, LINES, SHIFTER, STAR, raw
from tests.power.samples import eps, flows_mw

INJECTION_MW = {"B2": 40, "B3": -2, "B4": -120, "B5": -30}
COSTS = "id,energy_cost,fuel\nG1_1,10,coal\nG2_GT,30,NG\n"


def run_import(tmp_path, text, *options, costs=None, encoding="utf-8"):
    (file := tmp_path / "grid.RAW").write_bytes(text.encode(encoding))
    if costs:
        (tmp_path / "costs.csv").write_text(costs)
        options = [*options, "--costs", tmp_path / "costs.csv"]
    return eps("import", file, "--out", tmp_path / "power.json", "--steps", 1, *options)


def imported(tmp_path, text, *options, **more):
    run = run_import(tmp_path, text, *options, **more)
    assert run.exit_code == 0, run.stderr
    return load_case(tmp_path), run.stdout


def circuit_flows_mw(windings):
    """Kirchhoff's laws on PSS/E's circuit: each reactance lies between its ideal transformers."""
    shifter = (2, 4, SHIFTER["x"] * np.prod(SHIFTER["ratios"]), SHIFTER["angle"])
    branches = {f"T{i}_{j}_1": (i, j, x, 0) for i, j, x in LINES} | {"T2_4_1": shifter}
    for n in windings:
        x, ratio, angle = (STAR[key][n - 1] for key in ("x", "ratios", "angles"))
        branches[f"T3_4_5_1_W{n}"] = (n + 2, 6, x * ratio, angle)

    def flows(unknown):
        angle = [None, 0, *unknown]
        return {
            name: BASE_MVA * (angle[i] - angle[j] - np.radians(shift)) / x
            for name, (i, j, x, shift) in branches.items()
        }

    def mismatch(unknown):
        net = {bus: INJECTION_MW.get(f"B{bus}", 0) for bus in range(1, 7)}
        for name, mw in flows(unknown).items():
            net[branches[name][0]] -= mw
            net[branches[name][1]] += mw
        return list(net.values())[1:]

    return flows(fsolve(mismatch, np.zeros(5)))


@pytest.mark.parametrize("version", [33, 34, 35])
@pytest.mark.parametrize("code", [1, 2, 3])
def test_every_version_and_unit_gives_the_circuits_flows(tmp_path, version, code):
    case, said = imported(tmp_path, raw(version, cw=code, cz=code))
    assert flows_mw(case, INJECTION_MW) == pytest.approx(circuit_flows_mw([1, 2, 3]))
    assert {bus.id: bus.load_mw for bus in case.buses if bus.load_mw} == {
        "B3": 2,
        "B4": 120,
        "B5": 30,
    }
    assert [(u.id, u.min_mw, u.max_mw) for u in case.units] == [
        ("G1_1", 20, 200),
        ("G2_GT", 0, 100),
    ]
    limits = [(line.limit_mw, line.emergency_limit_mw) for line in case.lines[3:]]
    assert limits == [(150, 170), (200, 220), (300, 320), (250, 270), (100, 120)]
    for left_out in ("B4 (999 MW)", "B6 (0 MW)", "G2_2, G3_W", "see --costs"):
        assert left_out in said


@pytest.mark.parametrize(("status", "windings"), [(2, [1, 3]), (3, [1, 2]), (4, [2, 3])])
def test_one_winding_may_be_out(tmp_path, status, windings):
    case, _ = imported(tmp_path, raw(star_status=status))
    assert flows_mw(case, INJECTION_MW) == pytest.approx(circuit_flows_mw(windings))


@pytest.mark.parametrize("version", [33, 35])
@pytest.mark.parametrize(
    "respell",
    [
        lambda text: re.sub("0 / END.*", "0", text),
        lambda text: re.sub(", BEGIN.*", "", text).lower().replace("'gt'", "'GT'"),
        lambda text: text.replace(",", " "),
        lambda text: text.replace("2, 3, '1 '", "2, -3, '1 '"),
        lambda text: text.replace("BUS 1", "Süd, A/B").replace("\n", "\r\n"),
        lambda text: text[: text.index("0 / END OF AREA")],
    ],
)
def test_every_spelling_gives_the_same_case(tmp_path, version, respell):
    clean, _ = imported(tmp_path, raw(version))
    assert imported(tmp_path, respell(raw(version)), encoding="cp1252")[0] == clean


def test_dc_lines_switches_and_local_generation(tmp_path):
    converter = "1, 17, 12, 0.4, 21, 230, 0.8, 1.1, 1.2, 0.9, 0.01, 0, 0, 0, 0, '1', 0"
    text = raw(
        35,
        dc=f"'D', 1, 0, 20, 500, 0, 0, 0.1, 'R', 0, 20, 1\n1, {converter}\n4, {converter}",
        vsc="'V', 1, 0.7\n2, 1, 1, 100\n5, 2, 1, 25",
        switch="1, 3, 'CB', 0.0002, 500" + ", 0" * 11 + ", 1, 1, 1, 2, 'BREAKER'",
        load_end=", 7, 0, 1",
    ).replace("0 / END OF FACTS", "'F', 1, 2, 1\n0 / END OF FACTS")
    case, said = imported(tmp_path, text)
    assert [bus.load_mw for bus in case.buses] == [20, 25, 2, 120 - 7 - 20, 30 - 25, 0]
    (switch,) = (line for line in case.lines if line.id == "T1_3_CB")
    assert (switch.reactance_pu, switch.limit_mw) == (0.0002, 500)
    assert "Left out FACTS devices" in said


@needs_public
def test_rts_gmlc_gives_the_same_flows_as_its_matpower_file():
    def by_ends(name):
        case, _ = import_grid(PUBLIC / "rts-gmlc" / name, ImportOptions())
        loads = {bus.id: bus.load_mw for bus in case.buses}
        rng = np.random.default_rng(0)
        flows = flows_mw(case, {bus: rng.uniform(0, 230) - loads[bus] for bus in sorted(loads)})
        lines = sorted(
            (
                *sorted([k.from_bus, k.to_bus]),
                k.limit_mw,
                flows[k.id] * (1 if k.from_bus < k.to_bus else -1),
            )
            for k in case.lines
        )
        return loads, [line[:3] for line in lines], [line[3] for line in lines]

    loads, lines, flows = by_ends("RTS_GMLC.m")
    assert by_ends("RTS-GMLC.RAW") == (loads, lines, pytest.approx(flows, abs=1e-6))
    assert len(flows) == 120 and max(flows) > 100


@pytest.mark.parametrize(
    ("costs", "cost"),
    [
        (COSTS, 152 * 10),
        (
            "Bus;ID;Energy cost;Quadratic cost;Fixed cost per h;Fuel\n1;1;10;0,1;5;\n2;GT;30;;;NG",
            5 + 1000 + 1000 + 52 * 30,
        ),
        (
            "id,mw,cost_per_h,energy_cost,fuel\n"
            "G1_1,0,0,,\nG1_1,120,1200,,\nG1_1,200,5200,,\nG2_GT,,,30,NG\nG3_W,,,,Wind\n",
            1200 + 32 * 30,
        ),
    ],
)
def test_costs_and_fuels_come_from_a_csv_file(tmp_path, costs, cost):
    case, _ = imported(tmp_path, raw(), "--gas", "NG", "--step-minutes", 60, costs=costs)
    assert [unit.gas_fired for unit in case.units] == [False, True]
    assert dispatch(case, None).cost == pytest.approx(cost, rel=1e-5)


def test_the_costs_file_may_give_ramps_and_name_farms(tmp_path):
    costs = "id,energy_cost,ramp_mw_per_min,fuel\nG1_1,10,2,\nG2_GT,30,,\nG3_W,,,Wind\n"
    case, _ = imported(tmp_path, raw(), "--wind", "Wind", costs=costs)
    assert [unit.ramp_down_mw_per_min for unit in case.units] == [2, None]
    assert [(farm.id, farm.capacity_mw) for farm in case.wind_farms] == [("G3_W", 40)]


@pytest.mark.parametrize(
    ("text", "costs", "cause"),
    [
        (raw()[:900], None, "grid.RAW: breaks off before the end of its transformer data"),
        (raw().replace("0.15", "0.1S"), None, 'line 24: field 5 "0.1S" is not a finite number'),
        (raw().replace("2, 3, '1 '", "2, 9, '1 '"), None, "unknown bus 9"),
        (raw(30), None, "line 1: REV is 30, but only versions 32 to 35 are read"),
        (raw().replace("0, 100, 33", "1, 100, 33"), None, "holds changes to another case"),
        (
            raw().replace("2, 'GT'", "1, '1 '"),
            None,
            'line 18: another generator is also called "G1_1"',
        ),
        (raw(), "id,energy_cost,fixed_cost_per_h\nG1_1,,90", 'other costs but no "energy_cost"'),
        ("mpc.bus = [];", None, "line 1: IC, the first field of a RAW file, is"),
        (
            raw(),
            COSTS.replace("G2_GT", "G2_G"),
            'line 3: "id" is "G2_G", which is not a generator. Did you mean "G2_GT"?',
        ),
        (raw(), COSTS.replace("G2_GT", "G2_2"), 'costs.csv: has no cost for "G2_GT"'),
        (raw(), COSTS + "G1_1,12,\n", 'line 4: "id" is "G1_1", which needs one row of costs'),
        (raw(), COSTS.replace("energy_cost", "price"), 'the column "price" is not one of id'),
    ],
    ids=lambda value: value[-25:] if isinstance(value, str) else "",
)
def test_bad_input_is_refused_and_writes_nothing(tmp_path, text, costs, cause):
    run = run_import(tmp_path, text, costs=costs)
    assert run.exit_code == 2 and cause in run.stderr
    assert not (tmp_path / "power.json").exists()


def test_without_the_extra_the_message_says_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "powerio", None)
    run = run_import(tmp_path, raw())
    assert run.exit_code == 2 and 'pip install ".[psse]"' in run.stderr
