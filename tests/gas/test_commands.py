import csv
import json

import numpy as np
import pytest
from typer.testing import CliRunner

from ngs_service.cli import app
from shared_schemas import load_bounds
from tests.gas.networks import builtin, node, one_pipe, pipe, real_gas, setting, well
from tests.gas.plain import PlainNetwork

STATION = {"id": "K", "from": "N2", "to": "N3"} | setting("ratio", 1.1)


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
        (("outages",), ["G1", "P1"], 'outages[1]: is "P1", which is not a compressor, well'),
        (("outages",), "every", 'is "every", but should be a list of ids or "all"'),
        (("out_of_service",), ["G9"], 'out_of_service[0]: is "G9", which is not a compressor'),
        (("load_error_pu",), 2, '"load_error_pu" is 2, but should be less than or equal to 1'),
        (("loads", 1, "error_pu"), -0.1, '(L5): "error_pu" is -0.1'),
        (("leaks", "position"), "end", '"position" is "end"'),
        (("leaks", "hole_share_of_bore"), 0.1, 'cannot stand beside "hole_share_of_bore"'),
        (("leaks", "open_at"), {"P1": 1.2}, '"P1" is 1.2'),
        (("nodes", 0, "height_m"), 9e4, '(N1): "height_m" is 90000'),
        (("gas",), real_gas("papay", temperature_k=15), '"temperature_k" is 15'),
        (("gas", "compressibility"), "papay", 'cannot stand beside "sound_speed_m_s"'),
        (("compressors",), [STATION | {"max_flow_kg_s": -1}], '(K): "max_flow_kg_s" is -1'),
        (("compressors",), [STATION | {"max_power_mw": 0}], '(K): "max_power_mw" is 0'),
        (("compressors",), [STATION | {"one_way": "yes"}], '(K): "one_way" is "yes"'),
        (("compressors",), [STATION | {"boost_mpa": 0.1}], 'cannot stand beside "ratio"'),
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


def test_a_simulation_takes_a_place_and_an_outage_and_reports_flows_and_linepack(tmp_path):
    data = builtin("e39-n20-companion")
    lost = data["compressors"][0]["id"]
    event = "simulate", "e39-n20-companion", "--leak", "P14", "--at", 0.9, "--outage", lost
    text, found = ngs(*event, "--csv", tmp_path).stdout, json.loads(ngs(*event, "--json").stdout)
    assert f"With a leak in P14 at 0.9 of its length and the loss of {lost}, the lowest" in text
    assert all(title in text for title in ("Pipe flow", "Compressor flow", "Linepack in tonnes"))

    plain = PlainNetwork(data)
    inputs = plain.draws(plain.present_burn()), np.tile(plain.present, (1, 12, 1)), [("P14", 0.9)]
    course, flows = plain.course(*inputs, outages=[lost], frames=5), plain.steady()[1]

    def table(name):
        return np.loadtxt(tmp_path / f"{name}.csv", delimiter=",", skiprows=1, ndmin=2)[:, 1:]

    assert table("pressure_mpa")[-1] == pytest.approx(course.last[0, -1], abs=0.002)
    assert table("compressor_flow_kg_s")[1:] == pytest.approx(course.compressor_flows[0], abs=0.5)
    first_cells = [chain[0] for chain in plain.chains.values()]
    assert table("pipe_flow_kg_s")[0] == pytest.approx(flows[first_cells], abs=1e-3)
    assert table("linepack_kg")[0, 0] == pytest.approx(plain.linepack_kg(), rel=1e-5)
    assert table("linepack_kg")[:, 0].tolist() == found["linepack_kg"]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (("--leak", "P66"), 'the leak is "P66", which is not a pipe. Did you mean "P6"?'),
        (("--leak", "P6", "--at", 1.5), '"at" is 1.5, but must be a share'),
        (("--leak", "P6", "--at", "nan"), '"at" is nan, but must be a share'),
        (("--at", 0.5), "no leak is given"),
        (("--outage", "G11"), 'the outage is "G11", which is not a compressor, well, supply or'),
        (("--outage", "P1"), 'the outage is "P1", which is not'),
    ],
)
def test_a_bad_event_is_named(options, expected):
    result = ngs("simulate", "e22-n10", *options)
    assert result.exit_code == 2
    assert expected in result.stderr


def test_the_command_says_what_is_covered_and_no_more(tmp_path):
    def said(data):
        return " ".join(
            ngs("assess", saved(tmp_path, data)).stdout.split("What this covers")[1].split()
        )

    data = one_pipe()
    usual = said(data)
    assert "Covered: a hole of 30 mm, or a smaller one, anywhere in P." in usual
    assert "Not covered: the loss of any compressor, well, supply or unit." in usual
    assert "Not covered: loads that differ from their forecast." in usual

    data["nodes"].append(node("C"))
    data["pipes"].append(pipe("Q", "B", "C", 5000))
    data["leaks"] |= {"position": "midpoint", "pipes": ["P"]}
    data["loads"] = [{"id": "town", "node": "C", "flow_kg_s": 5}]
    other = said(data | {"outages": ["G"], "load_error_pu": 0.02})
    assert "Covered: a hole of 30 mm at the midpoint of P." in other
    assert "anywhere" not in other
    assert "Not covered: a leak in Q." in other
    assert "Covered: the loss of G. Not covered: the loss of any other" in other
    assert "Covered: loads that are off by up to 2%" in other


@pytest.mark.parametrize(
    ("change", "advice", "cure"),
    [
        (
            {"leaks": {"hole_diameter_m": 0.3, "discharge_coefficient": 1}},
            'over a fifth of the bore of P. If that is too large, set "leaks.hole_share_of_bore"',
            {"leaks": {"hole_share_of_bore": 0.05, "discharge_coefficient": 1}},
        ),
        (
            {"leaks": {"hole_diameter_m": 0.13, "discharge_coefficient": 1}},
            "To withstand a leak in P, run at a higher pressure beforehand",
            {"wells": [well("W", "A", 5.9)]},
        ),
        (
            {"outages": ["W"], "loads": [{"id": "town", "node": "B", "flow_kg_s": 20}]},
            "cannot make up for the loss of W",
            {"outages": []},
        ),
        (
            {"loads": [{"id": "town", "node": "B", "flow_kg_s": 100}]},
            "To be safe even with no new event, lower the loads near B",
            {"loads": []},
        ),
    ],
    ids=["rupture", "leak", "outage", "overload"],
)
def test_an_unsafe_result_suggests_a_change_that_cures_it(tmp_path, change, advice, cure):
    data = one_pipe(40_000, floor_mpa=4.7) | change
    result = ngs("assess", saved(tmp_path, data))
    assert result.exit_code == 3
    assert advice in " ".join(result.stdout.split())
    assert ngs("assess", saved(tmp_path, data | cure)).exit_code == 0
