"""``iegs study``, as a user runs it."""

import csv
import json
import re

import pytest
from typer.testing import CliRunner

from iegs_study.cli import app
from tests.study.systems import small_cases, write_folder

TABLES = ["1-safety", "2-region-times", "3-dispatch-times", "4-methods", "5-corners"]


def study(*arguments):
    return CliRunner().invoke(app, ["study", "--quick", *map(str, arguments)])


def table(folder, number):
    with next(folder.glob(f"table-{number}-*.csv")).open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_the_quick_study_writes_every_table_and_figure_and_one_page(tmp_path):
    result = study("--out", tmp_path)
    assert result.exit_code == 0, result.output
    assert {path.name for path in tmp_path.iterdir()} == {
        "report.html",
        *(f"table-{name}.csv" for name in TABLES),
        *(f"figure-{number}-e22-n10.png" for number in (5, 6)),
    }
    traditional, centralized, certified, _, paper, at_start = table(tmp_path, 1)
    assert float(traditional["cost"]) == pytest.approx(6_905_715.20, rel=1e-6)
    assert float(traditional["cost"]) < float(centralized["cost"]) < float(certified["cost"])
    assert float(centralized["pvr_percent"]) == float(certified["pvr_percent"]) == 0
    assert float(traditional["pvr_percent"]) > 0 and float(at_start["pvr_percent"]) > 0
    assert float(paper["pvr_percent"]) == 0
    _, parallel, plain = table(tmp_path, 2)
    assert float(parallel["total_width_kg_s"]) == pytest.approx(float(plain["total_width_kg_s"]))

    page = (tmp_path / "report.html").read_text()
    assert page.count("<table>") == 5 and "6,905,715" in page and "6,905,715" in result.stdout
    assert re.findall(r'(?:src|href)="(.{10})', page) == ["data:image"] * 2
    assert "not finished" not in page


def test_a_folder_of_own_cases_with_odd_names_and_an_unsafe_one(tmp_path):
    odd = json.dumps(small_cases()).replace('"G1"', r'"$\\nope{$ <i>"').replace('"P3"', '"$^$"')
    write_folder(tmp_path / "cases" / "=<b>odd", *json.loads(odd))
    write_folder(tmp_path / "cases" / "unsafe", *small_cases(floor_mpa=4.99))
    result = study(tmp_path / "cases", "--out", tmp_path / "out", "--load-conditions", 1)
    assert result.exit_code == 0, result.output
    rows = table(tmp_path / "out", 1)
    assert [row["case"] for row in rows] == ["'=<b>odd"] * 6 + ["unsafe"] * 6
    assert [row["remark"].split(":")[0] for row in rows] == [""] * 7 + ["failed"] * 5
    page = (tmp_path / "out" / "report.html").read_text()
    assert "<b>" not in page and "=&lt;b&gt;odd" in page and page.count("<img") == 2


@pytest.mark.slow
def test_holes_anywhere_are_guarded_and_tested_when_asked_for(tmp_path):
    arguments = write_folder(tmp_path / "case", *small_cases()), "--load-conditions", 1
    for position in ("midpoint", "anywhere"):
        result = study(*arguments, "--out", tmp_path / position, "--leak-position", position)
        assert result.exit_code == 0, result.output
    midpoint, anywhere = (table(tmp_path / name, 1) for name in ("midpoint", "anywhere"))
    assert float(anywhere[0]["lowest_mpa"]) < float(midpoint[0]["lowest_mpa"])
    for narrow, wide in zip(midpoint[1:4], anywhere[1:4], strict=True):
        assert float(narrow["cost"]) < float(wide["cost"]) and float(wide["pvr_percent"]) == 0
    assert "anywhere in a pipe" in (tmp_path / "anywhere" / "report.html").read_text()


def test_a_time_out_is_in_the_table(tmp_path):
    case = write_folder(tmp_path / "case", *small_cases())
    assert study(case, "--out", tmp_path, "--time-limit", 0).exit_code == 0
    rows = {row["method"]: row for row in table(tmp_path, 4)}
    for method in ("Centralized", "ADMM"):
        assert (rows[method]["remark"], rows[method]["cost"]) == ("timed out", "")


@pytest.mark.slow
def test_a_cluster_gives_the_same_tables(tmp_path):
    distributed = pytest.importorskip("distributed")
    arguments = (write_folder(tmp_path / "case", *small_cases()), "--load-conditions", 1)
    local = {"host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        address = cluster.scheduler_address
        assert study(*arguments, "--out", tmp_path / "a", "--cluster", address).exit_code == 0
    assert study(*arguments, "--out", tmp_path / "b").exit_code == 0
    for number in (1, 5):
        assert table(tmp_path / "a", number) == table(tmp_path / "b", number)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda gas, power: power["window"].update(step_minutes=15), '"step_minutes" is 15, but 5'),
        (lambda gas, power: power["units"].pop(), 'lacks the gas-fired unit "G1"'),
        (lambda gas, power: gas["gas_units"].pop(), '"G2", which gas.json lacks'),
        (lambda gas, power: gas["loads"][0].update(flow_kg_s=900), "gas.json: the network has no"),
    ],
)
def test_a_bad_case_is_refused_before_anything_is_written(tmp_path, spoil, message):
    gas, power = small_cases()
    spoil(gas, power)
    result = study(write_folder(tmp_path / "case", gas, power), "--out", tmp_path / "out")
    assert result.exit_code == 2 and message in result.stderr
    assert not (tmp_path / "out").exists()


def test_bad_arguments_are_explained(tmp_path):
    (file := tmp_path / "file").touch()
    for arguments, message in [
        (["e22-n11", "--out", tmp_path], 'Did you mean "e22-n10"?'),
        (["e22-n10", "e22-n10", "--out", tmp_path], "is a second case named"),
        ([file, "--out", tmp_path], "must be a folder"),
        (["--out", file], "cannot be written"),
        (["--out", tmp_path, "--time-limit", "nan"], "--time-limit"),
    ]:
        result = study(*arguments)
        assert result.exit_code == 2 and message in result.stderr
