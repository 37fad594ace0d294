"""``--plot`` on the gas side."""

import json
import sys

import pytest
from typer.testing import CliRunner

from ngs_service.cli import app
from tests.services.cases import gas_case

pytest.importorskip("matplotlib")

ODD = r"_$\oops{$"  # broken as math, and a legend hides a name that starts with _


def ngs(command, folder, *options, load_kg_s=20):
    case = gas_case()
    case["loads"][0]["flow_kg_s"] = load_kg_s
    case["gas_units"][0]["id"] = f"{ODD}G1"
    (path := folder / "gas.json").write_text(
        json.dumps(case).replace("secret-", json.dumps(ODD)[1:-1])
    )
    workers = ["--workers", "1"] if command == "assess" else []
    return CliRunner().invoke(app, [command, str(path), *workers, *map(str, options)])


def test_a_region_is_plotted_with_what_binds(tmp_path):
    assert ngs("assess", tmp_path, "--plot", plot := tmp_path / "new" / "r.svg").exit_code == 0
    for words in ("Region: certified", f"<!-- {ODD}G1 -->", f"minimum pressure at {ODD}N3"):
        assert words in plot.read_text()


def test_a_region_with_no_box_is_plotted_as_its_reason(tmp_path):
    run = ngs("assess", tmp_path, "--plot", plot := tmp_path / "r.svg", load_kg_s=900)
    assert run.exit_code == 3
    assert "Region: unsafe" in plot.read_text() and "There is no box" in plot.read_text()


def test_a_simulation_is_plotted_with_its_nodes_and_wells_named(tmp_path):
    run = ngs("simulate", tmp_path, "--leak", f"{ODD}P2", "--plot", plot := tmp_path / "s.svg")
    assert run.exit_code == 0
    for words in (f"a leak in {ODD}P2", f"<!-- {ODD}N3 -->", f"<!-- {ODD}W1 -->"):
        assert words in plot.read_text()


@pytest.mark.parametrize(
    ("name", "cause"), [("s.doc", "must end in .png"), ("gas.json/s.png", "cannot be written")]
)
def test_a_bad_path_is_bad_input(tmp_path, name, cause):
    run = ngs("simulate", tmp_path, "--plot", tmp_path / name)
    assert run.exit_code == 2 and cause in run.stderr


def test_without_matplotlib_it_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    run = ngs("simulate", tmp_path, "--plot", tmp_path / "s.png")
    assert run.exit_code == 2 and 'pip install ".[plot]"' in run.stderr
