"""``ngs import`` as a user runs it."""

import json
import logging
import re
import time

import pytest
from typer.testing import CliRunner

from ngs_service import load_case
from ngs_service.cli import app, importing
from tests.gas_import.files import NET, SCN, write_gaslib


@pytest.fixture
def ngs_import(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_gaslib(tmp_path, NET, SCN)
    return lambda *options: CliRunner().invoke(
        app, ["import", "test.net", "test.scn", "--out", "gas.json", *options]
    )


def test_with_no_options_it_writes_a_case_that_simulates(ngs_import):
    result = ngs_import()
    assert result.exit_code == 0
    assert "- Closed, and so left out: bypass." in result.stdout
    assert CliRunner().invoke(app, ["simulate", "gas.json", "--leak", "long"]).exit_code == 0


def test_defaults_are_those_of_the_built_in_cases(ngs_import):
    assert ngs_import("--unit", "G,d,10,100").exit_code == 0
    case, ours = load_case("gas.json"), load_case("e22-n10")
    assert case.gas_units[0].fuel_kg_s == ours.gas_units[0].fuel_kg_s
    assert case.gas_units[0].output_mw == 10
    assert case.leaks.hole_diameter_m == ours.leaks.hole_diameter_m
    assert case.leaks.discharge_coefficient == ours.leaks.discharge_coefficient
    assert case.gas.adiabatic_index == ours.gas.adiabatic_index


def test_options_change_the_case(ngs_import):
    options = "--unit G,d,10,100,40 --fuel 0.5,0.04 --hole-diameter 0.03 --sound-speed 340"
    options += " --discharge-coefficient 0.6 --adiabatic-index 1.25 --min-pressure 3.5"
    result = ngs_import(*options.split(), "--max-ratio", "1.45", "--load-scale", "0.5", "--json")
    case = load_case("gas.json")
    assert result.exit_code == 0 and json.loads(result.stdout) == case.to_data()
    assert "except where the upper limit is lower: g, town" in result.stderr
    assert case.gas_units[0].to_data() == {
        **{"id": "G", "node": "d", "min_mw": 10, "max_mw": 100, "output_mw": 40},
        "fuel_kg_s": {"c0": 0.5, "c1": 0.04, "c2": 0},
    }
    assert (case.leaks.hole_diameter_m, case.leaks.discharge_coefficient) == (0.03, 0.6)
    assert (case.gas.sound_speed_m_s, case.gas.adiabatic_index) == (340, 1.25)
    assert [node.min_pressure_mpa for node in case.nodes] == [3.5] * 6 + [4.5, 1, 1]
    assert case.compressors[0].max_ratio == 1.45
    assert case.loads[0].flow_kg_s == 25


def test_a_hole_by_bore_and_a_real_gas(ngs_import):
    assert ngs_import("--hole-share", "0.1", "--compressibility", "cnga").exit_code == 0
    case = load_case("gas.json")
    assert case.leaks.hole_m(case.pipes[0]) == pytest.approx(0.06)
    assert (case.gas.compressibility, case.gas.temperature_k) == ("cnga", 288.15)


def test_a_slow_search_shows_signs_of_life_in_a_log(monkeypatch, capsys):
    monkeypatch.setattr(importing, "_QUIET_S", 0)
    monkeypatch.setattr(importing, "_REPORT_EVERY_S", 0.01)
    printed = ""
    with importing.search_progress():
        logging.getLogger("ngs_service.importers.search").info("round 7")
        for _ in range(3000):
            if "round 7" in (printed := printed + capsys.readouterr().err):
                break
            time.sleep(0.01)
    assert re.search(r"Importing, after \d+ s: round 7", printed)


def test_units_from_a_spreadsheet(ngs_import, tmp_path):
    rows = ["Our plants", "", "ID;Node;Min MW;Max MW;Output MW;c0;c1", "[red]A;b;1,5;20;7,5;0;0,05"]
    rows += ["Süd 1;;2;30;;;", "Süd 2;;2;30;3;;"]
    (tmp_path / "units.csv").write_text("\r\n".join(rows), encoding="cp1252")
    result = ngs_import("--units", "units.csv", "--attach", "Süd 2=c", "--attach", "Süd*=d")
    assert result.exit_code == 0
    units = load_case("gas.json").gas_units
    assert [(u.id, u.node, u.min_mw, u.output_mw, u.fuel_kg_s.c1) for u in units] == [
        ("[red]A", "b", 1.5, 7.5, 0.05),
        ("Süd 1", "d", 2, 2, 0.0325),
        ("Süd 2", "c", 2, 3, 0.0325),
    ]


def test_a_point_outside_the_limits_is_written_and_flagged(ngs_import):
    result = ngs_import("--max-ratio", "1")
    assert result.exit_code == 3
    assert "No operating point was found within the limits" in result.stderr
    assert load_case("gas.json").compressors[0].ratio == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--unit G,towm,0,5", '"towm" is not a node. Did you mean "town"?'),
        ("--unit G,d,5", "is not ID,NODE,MIN_MW,MAX_MW[,OUTPUT_MW]"),
        ("--unit G,d,0,big", '"big" is not a number'),
        ("--unit G,d,0,5,9", '"output_mw" is 9, which is above "max_mw" (5)'),
        ("--unit G,d,0,nan", "not a finite number"),
        ("--unit G,d,0,5 --unit G,c,0,5", 'another unit has the id "G"'),
        ("--unit G,,0,5", "these gas units have no node: G"),
        ("--unit G,d,0,5 --attach H*=c", "matches no unit"),
        ("--unit G,d,0,5 --fuel 1,-0.1", "does not rise"),
        ("--units absent.csv", "absent.csv: cannot be read"),
        ("--well nowhere", '--well: "nowhere" is not a node'),
        ("--well in=lots", '"lots" is not a flow above 0'),
        ("--hole-share 0.1 --hole-diameter 0.1", "not both"),
        ("--hole-share 10", "--hole-share is 10, outside 0 to 1"),
        ("--min-pressure 40", "above every node's upper limit"),
        ("--load-scale nan", "--load-scale is nan"),
        ("--sound-speed 5", "--sound-speed is 5, outside 100 to 2000"),
        ("--out test.scn", "would overwrite the input"),
    ],
)
def test_a_bad_option_is_explained_and_loses_nothing(ngs_import, tmp_path, options, message):
    (tmp_path / "gas.json").write_text("mine")
    result = ngs_import(*options.split())
    assert result.exit_code == 2 and message in result.stderr
    assert (tmp_path / "gas.json").read_text() == "mine"
    assert (tmp_path / "test.scn").read_text() == SCN
