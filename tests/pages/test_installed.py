"""The product as a user installs it: in a clean environment, away from the checkout."""

import os
import subprocess
import sys

import pytest

from tests.places import ROOT
from tests.services.running import eventually

pytestmark = pytest.mark.skipif(
    not os.environ.get("IEGS_TEST_INSTALL"), reason="downloads packages; set IEGS_TEST_INSTALL=1"
)


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wheel(folder):
    run(sys.executable, "-m", "build", "--wheel", "--outdir", folder, ROOT)
    return next(folder.glob("*.whl"))


def git_url(folder):
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_the_demo_and_the_pages_work(source, visit, tmp_path):
    tools, opened, opener = tmp_path / "venv" / "bin", tmp_path / "opened", tmp_path / "opener"
    run(sys.executable, "-m", "venv", tools.parent)
    run(
        tools / "pip", "install", "--no-compile", "-c", ROOT / "requirements.lock", source(tmp_path)
    )
    opener.write_text(f'#!/bin/sh\necho "$1" >> "{opened}"\n')
    opener.chmod(0o700)
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    away = {"cwd": tmp_path, "env": env | {"BROWSER": str(opener)}}

    home = run(tools / "python", "-c", "import ngs_service as n; print(n.__file__)", **away)
    assert home.startswith(str(tools.parent))
    printed = run(tools / "iegs", "demo", **away)
    assert "Region: certified" in printed
    assert "optimal" in printed

    command = [tools / "iegs", "demo", "--open"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, **away) as demo:
        try:
            eventually(lambda: opened.exists() and opened.read_text().count("\n") == 2)
            gas, power = map(visit, opened.read_text().split())
            assert "P6" in gas(".banner.ok").inner_text()
            assert "Optimal" in power(".banner.ok").inner_text()
            gas.close()
            power.close()
        finally:
            demo.terminate()
