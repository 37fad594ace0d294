import csv
import json

import pytest
from typer.testing import CliRunner

from ngs_service.cli import app
from shared_schemas import load_bounds
from tests.gas.networks import builtin, node, one_pipe


def ngs(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def saved(tmp_path, data):
    (file := tmp_path / "gas.json").write_text(json.dumps(data))
    return file


def test_a_region_is_written_sent_and_followed(tmp_path):
    message, region_file, outputs = (tmp_path / name for name in ("b.json", "r.json", "o.csv"))
    result = ngs(
        "assess", "e22-n10", "--json", "--bounds", message, "--start", "2026-01-01T01:00+01:00"
    )
    region = json.loads(result.stdout)
    assert (result.exit_code, region["format"]) == (0, "iegs-region/1")
    assert json.loads(message.read_text())["window_start"] == "2026-01-01T00:00:00Z"
    assert [u.max_mw for u in load_bounds(message).units] == [u["max_mw"] for u in region["units"]]

    region_file.write_text(result.stdout)
    rows = zip(range(1, 13), *(unit["max_mw"] for unit in region["units"]), strict=True)
    outputs.write_text("step,G1,G2,G3,G4\n" + "\n".join(",".join(map(str, row)) for row in rows))
    command = ("simulate", "e22-n10", "--leak", "P6", "--at", 1, "--outputs", outputs, "--json")
    with_plan, without = (
        min(json.loads(ngs(*command, *plan).stdout)["pressure_mpa"]["N7"])
        for plan in (("--region", region_file), ())
    )
    assert without < 4 < with_plan < 4.01


def test_users_text_stays_text_in_tables_and_csv(tmp_path):
    data = one_pipe()
    data["gas_units"][0]["id"] = name = "=1+1 [red]x[/red]"
    result = ngs("assess", saved(tmp_path, data), "--csv", tmp_path)
    assert name in result.stdout
    with (tmp_path / "bounds.csv").open() as file:
        assert next(csv.DictReader(file))["unit"] == f"'{name}"


def test_an_unsafe_result_is_printed_with_exit_3_and_its_box_is_sent(tmp_path):
    result = ngs(
        "assess", saved(tmp_path, one_pipe(floor_mpa=5.5)), "--bounds", tmp_path / "b.json"
    )
    assert result.exit_code == 3
    assert "With no leak: the minimum pressure at B from the start" in result.stdout
    assert load_bounds(tmp_path / "b.json").units[0].max_mw == [100] * 12


def test_with_no_box_no_message_is_written(tmp_path):
    data = one_pipe(80_000) | {"loads": [{"id": "town", "node": "B", "flow_kg_s": 900}]}
    result = ngs("assess", saved(tmp_path, data), "--bounds", tmp_path / "b.json")
    assert result.exit_code == 3
    assert "not written, because there is no box" in result.stderr
    assert not (tmp_path / "b.json").exists()


@pytest.mark.parametrize(
    ("path", "value", "expected"),
    [
        (
            ("pipes", 3, "to"),
            "N55",
            'pipes[3] (P4): "to" is "N55", which is not a node. Did you mean "N5"?',
        ),
        (("pipes", 3, "id"), "P1", 'pipes[3] (P1): "id" is "P1", a duplicate of pipes[0]'),
        (("pipes", 2, "from"), "N5", "nodes[3] (N4)"),
        (("window", "steps"), 12.5, '"steps" is 12.5, which is not a whole number'),
        (("gas_units", 0, "max_mw"), 1e12, '(G1): "fuel_kg_s" is beyond the limit'),
        (
            ("compressors",),
            [
                {
                    "id": "K",
                    "from": "N2",
                    "to": "N3",
                    "ratio": 1e-9,
                    "min_ratio": 1e-9,
                    "max_ratio": 2,
                }
            ],
            '(K): "ratio" is 1e-09, but should be greater than or equal to 0.001',
        ),
        (("wells",), [], '"wells" is empty'),
        (("pipes", 0, "length_m"), -5, 'pipes[0] (P1): "length_m" is -5'),
        (("pipes", 0, "friction"), float("nan"), '"friction" is NaN, which is not a finite number'),
        (
            ("loads", 1, "flow_kg_s"),
            [1, 2],
            '(L5): "flow_kg_s" has 2 values, but the window has 12',
        ),
        (("gas_units", 0, "fuel_kg_s", "c2"), -1e-4, '(G1): "fuel_kg_s" does not rise at 1000 MW'),
        (("gas", "sound_speed"), 350, 'is not a known field. Did you mean "sound_speed_m_s"?'),
        (("leaks", "open"), ["P99"], "which is not a pipe"),
        (("nodes",), [node(f"N{i}") for i in range(1, 12)], "nodes[10] (N11): is disconnected"),
    ],
)
def test_a_bad_case_names_the_file_the_field_and_the_cause(tmp_path, path, value, expected):
    data = item = builtin("e22-n10")
    for key in path[:-1]:
        item = item[key]
    item[path[-1]] = value
    result = ngs("assess", file := saved(tmp_path, data))
    assert result.exit_code == 2
    assert result.stderr.startswith(f"{file}: ")
    assert expected in result.stderr


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("step,G1\n1,500\n", "has no row for step 2"),
        ("step,G11\n1,500\n", 'Did you mean "G1"?'),
        ("step,G1\n" + "".join(f"{n},5000\n" for n in range(1, 13)), "outside 0 to 1000 MW"),
    ],
)
def test_bad_outputs_are_refused(tmp_path, text, expected):
    (file := tmp_path / "outputs.csv").write_text(text)
    result = ngs("simulate", "e22-n10", "--outputs", file)
    assert result.exit_code == 2
    assert expected in result.stderr


def test_steps_may_be_written_with_a_decimal_point(tmp_path):
    data = one_pipe() | {"window": {"steps": 2.0, "step_minutes": 5}}
    assert json.loads(ngs("simulate", saved(tmp_path, data), "--json").stdout)["minutes"][-1] == 10


def test_a_case_too_large_to_assess_is_refused(tmp_path):
    data = one_pipe() | {"window": {"steps": 288, "step_minutes": 5}}
    for name in (f"spur {number}" for number in range(1000)):
        data["nodes"].append(node(name))
        data["pipes"].append(data["pipes"][0] | {"id": name, "to": name})
    result = ngs("assess", file := saved(tmp_path, data))
    assert result.exit_code == 2
    assert result.stderr.startswith(f"{file}: is too large to assess")


@pytest.mark.parametrize(
    ("flow_kg_s", "status", "expected"),
    [(-1e12, 2, "passes the limit of 100 MPa"), (1e12, 0, "A pipe ran empty")],
)
def test_an_absurd_flow_is_not_simulated_in_silence(tmp_path, flow_kg_s, status, expected):
    data = builtin("e22-n10")
    data["loads"][1]["flow_kg_s"][5] = flow_kg_s
    result = ngs("simulate", saved(tmp_path, data))
    assert result.exit_code == status
    assert expected in result.output


def test_the_wrong_kind_of_file_is_named_as_such(tmp_path):
    result = ngs("assess", saved(tmp_path, {"format": "iegs-power/1", "buses": []}))
    assert '"format" is "iegs-power/1", but should be "iegs-gas/1"' in result.stderr
