"""``eps dispatch``."""

import csv
import json
import subprocess
import sys

import pytest

from tests.places import DATA
from tests.power.grids import two_buses
from tests.power.samples import eps

BOUNDS = DATA / "e22-n10" / "bounds.json"


def test_tables_name_the_bounds_that_bind_and_the_cost():
    run = eps("dispatch", "e22-n10", "--bounds", BOUNDS)
    assert run.exit_code == 0
    assert "G2 max_mw" in run.stdout
    assert run.stdout.endswith("within the gas bounds. Cost $7,146,061.16.\n")


def test_json_csv_and_plot_hold_the_same_result(tmp_path):
    pytest.importorskip("matplotlib")
    files = ["--csv", tmp_path, "--plot", tmp_path / "plot.svg"]
    result = json.loads(eps("dispatch", "e22-n10", "--bounds", BOUNDS, "--json", *files).stdout)
    assert (result["format"], result["status"]) == ("iegs-dispatch/1", "optimal")
    with open(tmp_path / "units.csv") as file:
        base_mw = [float(row["base_mw"]) for row in csv.DictReader(file)]
    assert base_mw == [mw for unit in result["units"] for mw in unit["base_mw"]]
    assert "7,146,061.16" in (tmp_path / "plot.svg").read_text()


def test_a_short_dispatch_is_printed_and_exits_3_and_ids_stay_text(tmp_path):
    pytest.importorskip("matplotlib")
    name = r"=[red]$\x$"
    (tmp_path / "power.json").write_text(json.dumps(two_buses(241, cheap={"id": name})))
    run = eps("dispatch", tmp_path, "--no-bounds", "--csv", tmp_path, "--plot", tmp_path / "p.png")
    assert run.exit_code == 3
    assert name in run.stdout and "balance by 41 MW in step 1" in run.stdout
    assert f"\n'{name},1,100.0" in (tmp_path / "units.csv").read_text()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["e22-n10"], "Give either --bounds FILE or"),
        (["e22-n10", "--no-bounds", "--bounds", BOUNDS], "Give either"),
        (["e22", "--no-bounds"], 'Did you mean "e22-n10"?'),
        (["e39-n20", "--bounds", BOUNDS], 'bounds.json: "units" lacks the gas-fired unit'),
        (["e22-n10", "--bounds", "b.json", "--nominations", "b.json"], "b.json: is an input"),
        (["e22-n10", "--no-bounds", "--plot", "plot.doc"], "must end in .png"),
    ],
)
def test_bad_input_exits_2(arguments, cause):
    run = eps("dispatch", *arguments)
    assert run.exit_code == 2 and cause in run.stderr


def test_nominations_give_each_gas_plants_top_margin_and_promised_ramp(tmp_path):
    cheap = {"max_mw": 70, "ramp_up_mw_per_min": 5, "ramp_down_mw_per_min": 2}
    curve = [{"mw": mw, "cost_per_h": cost} for mw, cost in ((0, 0), (30, 600), (100, 3400))]
    case = two_buses(cheap=cheap, dear={"gas_fired": True, "energy_cost": 0, "cost_curve": curve})
    case["units"].append(case["units"][0] | {"id": "off"})
    (tmp_path / "power.json").write_text(json.dumps(case | {"out_of_service": ["off"]}))
    run = eps("dispatch", tmp_path, "--no-bounds", "--nominations", tmp_path / "n.csv")
    assert run.exit_code == 0
    # C is full to its bend, so one more MWh costs $40.
    assert (tmp_path / "n.csv").read_text().splitlines() == [
        "unit,step,nomination_mw,nomination_margin_per_mwh,ramp_mw_per_min",
        "G,1,70.0,30.0,1.2",
        "C,1,30.0,20.0,",
    ]


def test_the_command_line_loads_no_numerics_and_dispatch_stays_a_function():
    script = """
import sys, eps_service.cli
assert not {"numpy", "pydantic", "pyomo", "fastapi"} & sys.modules.keys()
from eps_service.dispatch.result import Dispatch
from eps_service import dispatch
assert callable(dispatch)
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
