"""The tutorial's commands, run as the page gives them."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from ngs_service import load_case, simulate
from shared_schemas import load_bounds
from tests.places import PUBLIC, ROOT, needs_public


@needs_public
@pytest.mark.slow
def test_tutorial(tmp_path):
    (tmp_path / "data").symlink_to(PUBLIC)
    search_path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    page = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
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
