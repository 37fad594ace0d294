"""``iegs demo`` and ``iegs example``."""

import json
import os
import subprocess
import sys

import httpx
import pytest
from typer.testing import CliRunner

import eps_service
import ngs_service
from iegs_study.cli import app
from tests.services.cases import gas_case, power_case
from tests.services.running import bearer, eventually


def iegs(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments])


def write_cases(folder, gas, power):
    (folder / "gas.json").write_text(json.dumps(gas))
    (folder / "power.json").write_text(json.dumps(power))
    return folder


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


@pytest.mark.skipif(sys.platform == "win32", reason="the browser is a shell script")
def test_open_shows_the_result_then_both_pages_signed_in_until_it_is_stopped(tmp_path):
    opened, browser = tmp_path / "opened", tmp_path / "browser"
    browser.write_text(f'#!/bin/sh\necho "$1" >> "{opened}"\n')
    browser.chmod(0o700)
    command = [sys.executable, "-c", "from iegs_study.cli import app; app()", "demo", "--open"]
    env = os.environ | {"BROWSER": str(browser)}
    with subprocess.Popen(command, env=env, stdout=subprocess.PIPE, text=True) as demo:
        try:
            eventually(lambda: opened.exists() and opened.read_text().count("\n") == 2)
            pages = [line.split("/#token=") for line in opened.read_text().split()]
            states = set()
            for url, token in pages:
                reply = httpx.get(f"{url}/v1/windows", headers=bearer(token), trust_env=False)
                states |= {window["state"] for window in reply.json()["windows"]}
        finally:
            demo.terminate()
        printed = demo.communicate()[0]
    assert states == {"delivered", "dispatched"} and demo.returncode == 0
    assert all(words in printed for words in ("certified", "G4", "N7", "optimal", "$"))
    for url, _ in pages:
        with pytest.raises(httpx.ConnectError):
            httpx.get(f"{url}/healthz", trust_env=False)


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
