"""Nominations with margins and ramps."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

from ngs_service import assess
from ngs_service.cli import app
from ngs_service.cli.nominations import with_nominations
from service_kit import InputError
from tests.gas.checks import assert_safe, holds_present_outputs
from tests.gas.networks import as_case, one_pipe, pipe, unit

HEADER = "unit,step,nomination_mw,nomination_margin_per_mwh,ramp_mw_per_min\n"


def rivals(*fields, floor_mpa=4.8):
    """Two units at one node, which has gas for about 1200 MW of them."""
    data = one_pipe(60_000, floor_mpa)
    data["gas_units"] = [unit(name, "B", 400) | own for name, own in zip("GH", fields, strict=True)]
    return data


def offer(mw, margin, ramp=None):
    return {"nomination_mw": mw, "nomination_margin_per_mwh": margin, "ramp_mw_per_min": ramp}


def tops(region):
    return np.array([item.max_mw for item in region.units])


@pytest.mark.parametrize("margins", [(30, 5), (-5, -30), (3e6, 5e5)])
def test_the_better_margin_is_served_first_and_the_other_keeps_its_present_output(margins):
    data = rivals(*(offer(900, margin) for margin in margins))
    region = assess(as_case(data))
    better, poorer = tops(region)
    assert better.mean() > poorer.mean() + 200
    assert holds_present_outputs(data, region)
    assert_safe(data, region)


def test_equal_margins_share_the_shortage():
    first, second = tops(assess(as_case(rivals(offer(900, 10), offer(900, 10)))))
    assert first.min() < 850
    assert first.mean() == pytest.approx(second.mean(), abs=90)


def test_a_ramp_frees_the_room_that_the_hold_would_keep_but_no_faster_than_the_unit_can_fall():
    held = assess(as_case(rivals(offer(1000, 30), offer(100, -30))))
    data = rivals(offer(1000, 30, 100), offer(100, -30, 8))
    region = assess(as_case(data))
    better, poorer = tops(region)
    assert better.mean() > tops(held)[0].mean() + 100
    assert (poorer >= 400 - 40 * np.arange(1, 13) - 1e-3).all() and poorer[-1] < 200
    assert (poorer - region.units[1].min_mw > 0.02 * 900).all(), "it keeps room to regulate"
    assert (region.status, region.departures) == ("certified", [])
    assert_safe(data, region)


def test_a_unit_that_must_fall_faster_than_its_ramp_is_told_by_how_much():
    data = rivals({"output_mw": 1000, "ramp_mw_per_min": 1}, {"min_mw": 400, "max_mw": 400})
    data["loads"] = [{"id": "L", "node": "B", "flow_kg_s": [0] + [25] * 11}]
    data["nodes"][1]["min_pressure_mpa"] = 4.5
    region = assess(as_case(data))
    beyond_mw = np.maximum(1000 - 5 * np.arange(1, 13) - tops(region)[0], 0)
    assert region.departures[0].mw == pytest.approx(beyond_mw, abs=1e-3) and beyond_mw.max() > 50
    assert "even with the ramps given" in " ".join(region.notes)
    assert_safe(data, region)


def test_a_plant_with_a_poor_margin_makes_up_the_total_that_a_better_one_cannot_have():
    data = rivals(offer(1000, 30), offer(100, -10), floor_mpa=4.9)
    data["nodes"].append(data["nodes"][1] | {"id": "C", "min_pressure_mpa": 4.88})
    data["pipes"].append(data["pipes"][0] | {"id": "Q", "to": "C"})
    data["gas_units"][1] |= {"node": "C", "output_mw": 100}
    data["gas_units"].append(unit("rival", "C", 100, max_mw=3000))
    weak, strong, _ = tops(assess(as_case(data)))
    assert weak[-1] < 900
    assert (weak + strong > 1100 - 15).all()


def test_a_plant_that_barely_strains_the_limit_keeps_room_above_its_nomination():
    data = rivals(offer(1000, 30), offer(400, 30), floor_mpa=4.9)
    data["nodes"].append(data["nodes"][1] | {"id": "C"})
    data["pipes"] = [pipe("Q", "A", "C", 2_000), data["pipes"][0] | {"from": "C"}]
    data["gas_units"][1]["node"] = "C"
    far, near = tops(assess(as_case(data)))
    assert far[-1] < 1000, "gas is short"
    assert near.min() > 400 + 150


@pytest.mark.parametrize(("ramp", "leaks"), [(None, []), (30, []), (30, ["P"])])
def test_in_continuous_operation_a_top_falls_only_with_ramps_and_no_open_leak(ramp, leaks):
    data = rivals(offer(1000, 30, 30), offer(500, 0, ramp))
    data["window"] = {"sustain": True}
    data["leaks"] |= {"open": leaks, "hole_diameter_m": 0.02}
    region = assess(as_case(data))
    first, *_, last = tops(region).sum(axis=0)
    assert first > last + 100 if ramp and not leaks else first == pytest.approx(last, abs=0.01)
    assert_safe(data, region)


def test_the_command_reads_nominations_as_the_case_would_give_them(tmp_path):
    plain = rivals({}, {"ramp_mw_per_min": 8})
    (tmp_path / "gas.json").write_text(json.dumps(plain))
    rows = [f"H,{t},{100 + t},-30,\nG,{t},900,30,20\n" for t in range(12, 0, -1)]
    (tmp_path / "n.csv").write_text(HEADER + "".join(rows))
    arguments = ["assess", str(tmp_path), "--nominations", str(tmp_path / "n.csv"), "--json"]
    found = json.loads(CliRunner().invoke(app, arguments).stdout)
    expected = assess(as_case(rivals(offer(900, 30, 20), offer(list(range(101, 113)), -30, 8))))
    assert [item["max_mw"] for item in found["units"]] == tops(expected).tolist()


@pytest.mark.parametrize(
    ("last_row", "message"),
    [
        ("", 'has no row for step 12 of "G"'),
        ("G,11,900,30,20", 'line 13: "step" is "11", which an earlier row of "G" has too'),
        ("G,13,900,30,20", "but the window's steps are 1 to 12"),
        ("g,12,900,30,20", '"unit" is "g", which is not a gas unit'),
        ("G,12,-1,30,20", '"nomination_mw" is "-1", but cannot be negative'),
        ("G,12,900,,20", "but the unit's other steps have a number"),
        ("G,12,900,high,20", '"nomination_margin_per_mwh" is "high", which is not a number'),
        ("G,12,900,30,25", "but 20 in another step"),
    ],
)
def test_a_bad_nominations_file_is_explained(tmp_path, last_row, message):
    rows = "".join(f"G,{t},900,30,20\n" for t in range(1, 12))
    (file := tmp_path / "n.csv").write_text(HEADER + rows + last_row)
    with pytest.raises(InputError, match=r"n\.csv") as caught:
        with_nominations(as_case(rivals({}, {})), file)
    assert message in str(caught.value)
