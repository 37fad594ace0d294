"""``eps import``, on the public MATPOWER files and on a small one with every quirk."""

import json
import re

import highspy
import pytest

from eps_service import dispatch, load_case
from eps_service.case.elements import Window
from eps_service.importers.convert import ImportOptions, import_grid
from tests.places import PUBLIC, needs_public
from tests.power.reference import violations
from tests.power.samples import MATPOWER, eps

FILES = [
    *(
        f"pglib/pglib_opf_case{name}.m"
        for name in ("5_pjm", "24_ieee_rts", "39_epri", "118_ieee", "300_ieee", "1354_pegase")
    ),
    "matpower/case30pwl.m",
    "matpower/case33bw.m",
    "rts-gmlc/RTS_GMLC.m",
]


def run_import(tmp_path, text, *options, encoding="utf-8"):
    (file := tmp_path / "small.m").write_bytes(text.encode(encoding))
    return eps("import", file, "--out", tmp_path / "power.json", *options)


def plain_cost(file):
    """A bus-angle DC optimal power flow, from the file's text, with piecewise-linear costs."""
    text, lp = re.sub("%.*", "", file.read_text()), highspy.Highs()
    bus, gen, branch, cost = (
        [list(map(float, row.split())) for row in re.findall(r"\d[^;\n]*", body)]
        for body in (
            re.search(rf"mpc\.{name} = \[(.*?)\]", text, re.S)[1]
            for name in ("bus", "gen", "branch", "gencost")
        )
    )
    lp.silent()
    angle = {row[0]: lp.addVariable(lb=-1e4) for row in bus}
    net = {row[0]: 0 * angle[row[0]] - row[2] for row in bus}
    for row, (_, _, _, _, *points) in zip(gen, cost, strict=True):
        if row[7] > 0:
            weights = [lp.addVariable(obj=y) for y in points[1::2]]
            mw = sum(x * weight for x, weight in zip(points[::2], weights, strict=True))
            lp.addConstrs(sum(weights) == 1, mw >= row[9], mw <= row[8])
            net[row[0]] = net[row[0]] + mw
    for start, end, _, x, _, rating, _, _, tap, *_ in branch:
        flow = (angle[start] - angle[end]) * (1 / x / (tap or 1))
        lp.addConstrs(flow <= rating, flow >= -rating)
        net[start], net[end] = net[start] - flow, net[end] + flow
    lp.addConstrs(balance == 0 for balance in net.values())
    lp.run()
    return lp.getObjectiveValue()


@needs_public
@pytest.mark.parametrize("name", FILES)
def test_public_files_give_the_published_counts_and_cost(name):
    expected = json.loads((PUBLIC / "expected.json").read_text())["power"][name]
    case, _ = import_grid(PUBLIC / name, ImportOptions(window=Window(steps=2, step_minutes=30)))
    counts = [expected[f"{kind}_in_service"] for kind in ("buses", "branches", "generators")]
    assert [len(case.buses), len(case.lines), len(case.units)] == counts
    load_mw = expected["total_load_mw"] + expected["total_shunt_gs_mw"]
    assert sum(bus.load_mw for bus in case.buses) == pytest.approx(load_mw)
    assert sum(unit.max_mw for unit in case.units) == pytest.approx(expected["pmax_in_service_mw"])

    if "33bw" in name:
        assert case.lines[0].reactance_pu == pytest.approx(expected["first_branch_x_pu"])
        cost = 20 * load_mw  # one generator at $20, and no ratings
    else:
        cost = expected.get("dc_cost_recomputed_matpower") or plain_cost(PUBLIC / name)
    result = dispatch(case, None)
    assert (result.status, result.cost) == ("optimal", pytest.approx(cost, rel=1e-6))


@needs_public
def test_rts_gmlc_gets_its_gas_units_and_real_wind_in_one_command(tmp_path):
    rts = PUBLIC / "rts-gmlc"
    wind = [
        "--wind",
        "Wind",
        "--history",
        rts / "REAL_TIME_wind.csv",
        "--from",
        "2020-08-15 12:00",
        "--days",
        14,
    ]
    run = eps("import", rts / "RTS_GMLC.m", "--gas", "NG", *wind, "--out", tmp_path / "power.json")
    assert run.exit_code == 0
    case = load_case(tmp_path)
    expected = json.loads((PUBLIC / "expected.json").read_text())["wind"][
        "rts-gmlc/REAL_TIME_wind.csv"
    ]
    assert {farm.id: farm.capacity_mw for farm in case.wind_farms} == expected["capacity_mw"]
    assert sum(unit.gas_fired for unit in case.units) == 37
    assert {farm.curtailment_cost for farm in case.wind_farms} == {0}
    (store,) = case.storage  # as in RTS-GMLC's own storage.csv
    assert (store.bus, store.max_mw, store.capacity_mwh, store.energy_mwh) == ("B313", 50, 150, 75)
    noon = re.search(r"2020,8,15,145,(.*)", (rts / "REAL_TIME_wind.csv").read_text())[1]
    assert [farm.forecast_mw for farm in case.wind_farms] == list(map(float, noon.split(",")))
    result = dispatch(case, None)
    assert result.status == "optimal"
    assert violations(case.to_data(), None, result) == {}


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\n"), ("utf-16", "\r\n"), ("cp1252", "\r\n")]
)
def test_every_quirk_is_handled_and_said(tmp_path, encoding, newline):
    run = run_import(tmp_path, MATPOWER.replace("\n", newline), "--gas", "ng", encoding=encoding)
    case = load_case(tmp_path)
    assert {bus.id: bus.load_mw for bus in case.buses} == {"B70": 10, "B5": 92, "B12": -16}
    assert [(k.reactance_pu, k.limit_mw, k.emergency_limit_mw) for k in case.lines] == [
        (0.1, 30, 45),
        (0.2, 30, None),
        (0.2, None, None),
    ]
    # The parallel lines carry 30 + 15 MW; the rest comes from the curve's second piece, at $30.
    assert [(u.id, u.gas_fired, u.output_mw) for u in case.units] == [
        ("Río 1", True, 55),
        ("O'Hare", False, 31),
        ("Peak", True, 0),
    ]
    assert dispatch(case, None).cost == pytest.approx(7 + 55 * 10 + 400 + 11 * 30)
    assert (case.units[0].reserve_up_cost, case.units[0].regulation_cost) == (1, 10)
    for said in (
        "B13 (1 MW)",
        "B14 (3 MW of load)",
        "T4",
        "Hill",
        "10 MW from B70 to B12",
        "shunt",
    ):
        assert said in run.stdout


def test_options_place_wind_and_change_the_defaults(tmp_path):
    (errors := tmp_path / "errors.csv").write_text("path,step,Hill,Sea\n1,1,-2,3\n")
    options = "--wind Wind --farm Sea:12:20 --steps 1 --radius 0.1 --reserve 5 --reserve-cost 0.5"
    run = run_import(
        tmp_path,
        MATPOWER,
        *options.split(),
        "--wind-errors",
        errors,
        "--load-scale",
        2,
        "--outages",
    )
    case = load_case(tmp_path)
    assert [(f.id, f.bus, f.capacity_mw) for f in case.wind_farms] == [
        ("Hill", "B5", 30),
        ("Sea", "B12", 20),
    ]
    assert case.wind_errors.to_data() == {"radius_pu": 0.1, "paths": [{"Hill": [-2], "Sea": [3]}]}
    assert (case.reserve.up_mw, case.units[0].reserve_up_cost) == (5, 5)
    assert (case.buses[1].load_mw, case.outages, run.exit_code) == (182, "all", 0)


def test_a_generator_becomes_a_store_by_its_kind_or_by_an_option(tmp_path):
    options = ["--storage", "Peak", "--storage-hours", 2, "--storage-efficiency", 0.8]
    run = run_import(tmp_path, MATPOWER.replace("'WT' 'Wind'", "'BA' 'ess'"), *options)
    stores = [(s.id, s.max_mw, s.capacity_mwh, s.efficiency) for s in load_case(tmp_path).storage]
    assert stores == [("Peak", 50, 100, 0.8), ("Hill", 30, 60, 0.8)]
    assert "Put stores in service that the file has out of service: Hill." in run.stdout


def test_costs_that_are_not_convex_are_lowered_and_said(tmp_path):
    run = run_import(tmp_path, MATPOWER.replace("20 400", "20 700"))
    assert "O'Hare (by up to 1.5e+02 $/h)" in run.stdout
    assert load_case(tmp_path).units[1].energy_cost == 2200 / 80


def test_usual_statements_are_followed(tmp_path):
    more = "define_constants;\npf = 0.8;\nmpc.gen(3, PMAX) = mpc.gen(2, PMAX) * sin(acos(pf));\n"
    run_import(tmp_path, MATPOWER + more + "fixed = 0;\nif fixed\n  k = find(mpc.gen);\nend\n")
    assert load_case(tmp_path).units[2].max_mw == pytest.approx(48)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (
            MATPOWER + "mpc = scale_load(2, mpc);",
            [],
            'line 34: cannot follow "mpc = scale_load(2, mpc)"',
        ),
        (MATPOWER + "mpc.bus(2, :) = [];", [], "line 34: cannot follow"),
        (MATPOWER + "disp('done')", [], "line 34: cannot follow"),
        (
            MATPOWER.replace("  12   5  0", "  99   5  0"),
            [],
            "line 20: branch 3: F_BUS is 99, which is not a bus",
        ),
        (MATPOWER.replace("  13  4", "  12  4"), [], "line 8: bus 4: BUS_I is 12, as on line 7"),
        (MATPOWER.replace("90000", "NaN"), [], "line 6: bus 2: PD is not a number"),
        (MATPOWER.replace("90000  0", "90000"), [], "line 6: bus 2: has 12 columns"),
        (MATPOWER.replace("1  0  0  3", "1  0  0  4"), [], "line 25: gencost 2: NCOST is 4"),
        ("mgc.junction = [1 2];", [], "not a MATPOWER case"),
        (MATPOWER, ["--gas", "Peek"], 'Did you mean "Peak"?'),
        (MATPOWER, ["--farm", "F:13:50"], '"13" is not a bus in service'),
        (MATPOWER, ["--farm", "F:5"], "should be ID:BUS:MW"),
    ],
    ids=lambda value: value[-30:] if isinstance(value, str) else "",
)
def test_bad_input_is_refused_and_writes_nothing(tmp_path, text, options, cause):
    run = run_import(tmp_path, text, *options)
    assert run.exit_code == 2 and cause in run.stderr
    assert not (tmp_path / "power.json").exists()


def test_the_input_is_never_overwritten(tmp_path):
    (file := tmp_path / "small.m").write_text(MATPOWER)
    assert eps("import", file, "--out", file).exit_code == 2
    assert file.read_text() == MATPOWER
