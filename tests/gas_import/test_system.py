"""``iegs import``, on a system small enough to check by hand and on a public one."""

import json

import pytest
from typer.testing import CliRunner

from iegs_study.cli import app
from iegs_study.system import load_system
from tests.gas_import.files import COUPLED_GAS, COUPLED_POWER, LINKS
from tests.places import PUBLIC, needs_public

KG_PER_J = 2.5e-8 * 0.8


@pytest.fixture
def iegs_import(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*options, old="", new=""):
        texts = {"gas.m": COUPLED_GAS, "power.m": COUPLED_POWER, "link.json": LINKS}
        assert any(old in text for text in texts.values())
        for name, text in texts.items():
            (tmp_path / name).write_text(text.replace(old, new), encoding="utf-8")
        return CliRunner().invoke(app, ["import", *texts, "--out", "both", *options])

    return run


def test_the_units_burn_what_their_delivery_took(iegs_import):
    result = iegs_import()
    assert result.exit_code == 0, result.output
    system = load_system("both")
    thrifty, peaker = system.gas.gas_units
    assert [(unit.id, unit.node) for unit in (thrifty, peaker)] == [("G3", "2"), ("G2", "2")]
    assert thrifty.fuel_kg_s.at(100) == pytest.approx(2e6 * 100 * KG_PER_J)
    assert peaker.fuel_kg_s.at(100) == pytest.approx((1e3 * 100**2 + 3e6 * 100 + 5e6) * KG_PER_J)
    assert thrifty.output_mw == 200 and peaker.fuel_kg_s.at(peaker.output_mw) == pytest.approx(2)
    assert [load.id for load in system.gas.loads] == ["delivery_1"]
    outputs_mw = [unit.output_mw for unit in system.power.units]
    assert outputs_mw[1:] == [peaker.output_mw, 200] and sum(outputs_mw) == pytest.approx(400, 1e-5)
    assert "A real plant" not in result.stdout


def test_in_a_file_per_unit_the_energy_factor_is_too(iegs_import):
    per_unit = "mgc.is_per_unit = 1; mgc.base_pressure = 1; mgc.base_length = 1; mgc.base_flow = 2;"
    assert iegs_import(old="mgc.is_per_unit = 0;", new=per_unit).exit_code == 0
    assert load_system("both").gas.gas_units[0].fuel_kg_s.c1 == pytest.approx(2 * 2e6 * KG_PER_J)


def test_a_link_that_is_out_leaves_its_generator_off_the_gas(iegs_import):
    result = iegs_import(old='"status": 1', new='"status": 0')
    assert [unit.id for unit in load_system("both").gas.gas_units] == ["G3"]
    assert "links are out: G2" in result.stdout
    assert "delivery_2 (8 kg/s, for 10)" in result.stdout


def test_the_replay_takes_the_folder(iegs_import):
    assert iegs_import().exit_code == 0
    result = CliRunner().invoke(app, ["replay", "both", "--hours", "0.5", "--json"])
    assert result.exit_code == 0 and json.loads(result.stdout), result.output


@pytest.mark.slow
def test_the_study_takes_the_folder(iegs_import, tmp_path):
    assert iegs_import().exit_code == 0
    result = CliRunner().invoke(app, ["study", "both", "--quick", "--out", "study"])
    assert result.exit_code == 0 and any((tmp_path / "study").glob("*.csv")), result.output


def test_a_wind_farm_can_be_added(iegs_import):
    assert iegs_import("--farm", "F1:2:50").exit_code == 0
    power = load_system("both").power
    assert [(farm.id, farm.capacity_mw) for farm in power.wind_farms] == [("F1", 50)]
    assert sum(unit.output_mw for unit in power.units) == pytest.approx(400 - 25, 1e-5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"id": 3', '"id": 4', 'link.json: link "b": "gen" is "4", but power.m has generators 1'),
        ('"id": 3', '"id": 2', 'link "b": another link fuels generator 2 too'),
        ("2 2 0 50 10", "7 2 0 50 10", '"delivery" is "2", which is no delivery in service'),
        ("[0, 2000000.0, 0]", "[2000000.0]", 'link "b": "heat_rate_curve_coefficients"'),
        ("[0, 2000000.0, 0]", "[0, -1, 0]", 'link "b": "fuel_kg_s" does not rise'),
        ("delivery_gen", "gen_delivery", 'has no links under "it.dep.delivery_gen"'),
        ("mgc.energy_factor", "% ", 'gas.m: has no "energy_factor"'),
    ],
)
def test_bad_input_names_the_place_and_writes_nothing(iegs_import, tmp_path, old, new, message):
    result = iegs_import(old=old, new=new)
    assert result.exit_code == 2 and message in result.stderr
    assert not (tmp_path / "both").exists()


@needs_public
def test_the_north_eastern_system(tmp_path):
    files = [str(PUBLIC / "gaspowermodels" / n) for n in ("NG146.m", "EP36.m", "NG146-EP36.json")]
    result = CliRunner().invoke(app, ["import", *files, "--out", str(tmp_path)])
    assert result.exit_code == 0 and "A real plant burns" in result.stdout
    gas = load_system(tmp_path).gas
    units = {unit.id: unit for unit in gas.gas_units}
    assert (len(units), len(gas.loads)) == (34, 60 - 19)
    assert sum(u.fuel_kg_s.at(u.output_mw) for u in units.values()) == pytest.approx(63.27, 1e-3)
    # The file's delivery 10064 is, to its four decimals, the full burn of this one unit.
    assert units["2052"].fuel_kg_s.at(765.75) / 44.4795 == pytest.approx(0.0182, abs=5e-5)
    assert gas.wells[0].max_flow_kg_s == pytest.approx(100.6, abs=0.05)
