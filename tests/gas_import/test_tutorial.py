"""The tutorials' commands, run as the pages give them."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from ngs_service import load_case, simulate
from shared_schemas import load_bounds
from tests.places import PUBLIC, ROOT, needs_public

pytestmark = [needs_public, pytest.mark.slow]


def follow(name, tmp_path):
    """What each command printed, by its first two words."""
    (tmp_path / "data").symlink_to(PUBLIC)
    search_path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    page = (ROOT / "docs" / name).read_text(encoding="utf-8")
    printed = {}
    for command in re.findall(r"```sh\n(.*?)```", page, re.DOTALL):
        done = subprocess.run(
            ["sh", "-ec", command],
            cwd=tmp_path,
            env=os.environ | {"PATH": search_path},
            capture_output=True,
            text=True,
            timeout=900,
        )
        assert done.returncode == 0, command + done.stderr
        printed[" ".join(command.split()[:2])] = done.stdout
    return printed


def test_tutorial(tmp_path):
    printed = follow("tutorial.md", tmp_path)
    for command in ("ngs assess", "iegs demo"):
        assert "Region: certified" in printed[command]
        assert "pipe_18" in printed[command].partition("What binds")[2]
    for command in ("eps dispatch", "iegs demo"):
        assert "optimal" in printed[command]

    case = load_case(tmp_path / "rts")
    assert (len(case.gas_units), len(case.pipes)) == (37, 39)
    bounds = {unit.id: unit for unit in load_bounds(tmp_path / "bounds.json").units}
    for unit in case.gas_units:
        assert max(bounds[unit.id].min_mw) <= unit.output_mw <= min(bounds[unit.id].max_mw)
    assert all(min(bounds[name].max_mw) < 355 for name in ("323_CC_1", "323_CC_2"))

    full_mw = {unit.id: unit.max_mw for unit in case.gas_units}
    assert simulate(case, leak="pipe_18", outputs_mw=full_mw).lowest_pressure_mpa["sink_12"] < 2
    assert 2 < simulate(case, leak="pipe_18").lowest_pressure_mpa["sink_12"] < 2.4


def test_tutorial_of_a_coupled_system(tmp_path):
    printed = follow("tutorial-coupled.md", tmp_path)
    for words in ("63.27 kg/s now, and 788.1", "A real plant burns", "the grid falls short"):
        assert words in printed["iegs import"]

    shown, case = printed["iegs demo"], load_case(tmp_path / "northeast")
    assert "Region: certified" in shown and "Dispatch optimal" in shown
    assert "the minimum pressure" in shown.partition("What binds")[2]
    last_mw = {name: float(mw) for name, mw in re.findall(r"(?m)^(\d+) max .* (\d+) *$", shown)}
    held_back = {unit.id for unit in case.gas_units if last_mw[unit.id] < 0.9 * unit.max_mw}
    assert "80" in held_back and len(held_back) < 10

    bounded, free = (
        float(re.search(r"Cost \$([\d,]+)", text)[1].replace(",", ""))
        for text in (shown, printed["eps dispatch"])
    )
    assert bounded == pytest.approx(free, rel=1e-3)
