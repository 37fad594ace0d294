"""``iegs demo`` and ``iegs example``."""

import json

import pytest
from typer.testing import CliRunner

import eps_service
import ngs_service
from iegs_study.cli import app
from tests.services.cases import gas_case, power_case


def iegs(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments])


def write_cases(folder, gas, power):
    (folder / "gas.json").write_text(json.dumps(gas))
    (folder / "power.json").write_text(json.dumps(power))
    return folder


@pytest.mark.slow
def test_a_short_dispatch_is_printed_and_exits_with_3(tmp_path, monkeypatch):
    monkeypatch.setenv("EPS_DATABASE_URL", f"sqlite:///{tmp_path}/in-real-use.sqlite")
    power = power_case()
    power["buses"][1]["load_mw"] = 9000
    done = iegs("demo", write_cases(tmp_path, gas_case(), power), "--json")
    result = json.loads(done.stdout)
    assert done.exit_code == 3
    assert (result["region"]["status"], result["dispatch"]["status"]) == ("certified", "short")
    assert not (tmp_path / "in-real-use.sqlite").exists()


def test_a_bad_case_exits_with_2(tmp_path):
    done = iegs("demo", write_cases(tmp_path, gas_case(wells=[]), power_case()))
    assert done.exit_code == 2 and "gas.json" in done.stderr and "well" in done.stderr


def test_an_example_is_the_built_in_case_and_never_replaces_an_edit(tmp_path):
    folder = tmp_path / "new" / "case"
    assert iegs("example", "e39-n20", folder).exit_code == 0
    assert ngs_service.load_case(folder) == ngs_service.load_case("e39-n20")
    assert eps_service.load_case(folder) == eps_service.load_case("e39-n20")

    (folder / "gas.json").unlink()
    (folder / "power.json").write_text("my edit")
    done = iegs("example", "e39-n20", folder)
    assert done.exit_code == 2 and "power.json: exists and differs" in done.stderr
    assert (folder / "power.json").read_text() == "my edit" and not (folder / "gas.json").exists()
    assert 'Did you mean "e39-n20"' in iegs("example", "e39", folder).stderr
