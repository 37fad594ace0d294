import json
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from typer.testing import CliRunner

import eps_service
import ngs_service
from iegs_study.cli import app
from iegs_study.replay.day import Leak, plan_day, with_locating
from iegs_study.replay.loop import replay
from iegs_study.replay.summary import outcome, over_steps
from iegs_study.system import WINDOW_START, load_system
from ngs_service.tracking.request import WindowRequest, apply_request
from tests.gas.checks import assert_safe
from tests.gas.networks import as_case
from tests.gas.plain import PlainNetwork, burn
from tests.places import PUBLIC, needs_public


def system(name="e22-n10"):
    return with_locating(load_system(name), 10)


def iegs(*arguments):
    return CliRunner().invoke(app, ["replay", *map(str, arguments)], catch_exceptions=False)


def test_the_command_reports_both_runs(tmp_path):
    result = iegs(
        "e22-n10",
        "--hours",
        1.5,
        "--leak",
        "P6@0:14",
        "--out",
        tmp_path,
        "--csv",
        tmp_path,
        "--json",
    )
    summary = json.loads(result.stdout)
    assert summary["windows"] == 6
    assert (
        summary["with_bounds"]["violated_steps"] == 0 < summary["without_bounds"]["violated_steps"]
    )
    assert (tmp_path / "report.html").read_text().count("data:image/png") == 2
    assert len((tmp_path / "steps.csv").read_text().splitlines()) == 1 + 18


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (("--leak", "P66@10"), 'Did you mean "P6"?'),
        (("--leak", "P6"), "must be like P6@02:40"),
        (("--leak", "P6@25:00"), "the replay has 1440"),
        (("--from", "2020-01-15"), "--from needs --wind"),
        (("--hours", "0"), "--hours is 0"),
        (("--locate", "-1"), "locate_minutes"),
    ],
)
def test_bad_options_are_refused(arguments, expected):
    result = iegs("e22-n10", *arguments)
    assert result.exit_code == 2
    assert expected in result.stderr


def test_loads_follow_one_cosine_a_day():
    day = plan_day(system(), 24)
    assert [day.load_series([200, 999], hour * 12)[0] for hour in (0, 6, 12, 24)] == pytest.approx(
        [200, 190, 180, 200]
    )


def test_the_replayed_pressures_are_those_of_the_plain_simulator():
    day = plan_day(system(), 1, leak=Leak("P6", 12))
    cycles, data = list(replay(day, bounded=False)), day.system.gas.to_data()
    for load in data["loads"]:
        load["flow_kg_s"] = day.load_series(load["flow_kg_s"], 0)
    plain, outputs = PlainNetwork(data), over_steps(cycles, "gas_output_mw").T
    burns = np.transpose(
        [burn(unit, mw) for unit, mw in zip(data["gas_units"], outputs, strict=True)]
    )
    low, _, _ = plain.run(plain.draws(burns[None]), np.full((1, 12, 1), 4.95), ["P6"], opens_s=720)
    assert over_steps(cycles, "lowest_mpa") == pytest.approx(low[0], abs=0.003)


@needs_public
@pytest.mark.parametrize("name", ["e22-n10", "e39-n20"])
def test_real_wind_does_not_ratchet_the_box(name):
    day = plan_day(system(name), 3, PUBLIC / "rts-gmlc/REAL_TIME_wind.csv", datetime(2020, 1, 15))
    found = outcome(day, list(replay(day, workers=1)))
    assert (found.violated_steps, found.unsafe_windows) == (0, 0)
    assert found.least_mean_width >= found.first_mean_width / 2


@pytest.mark.parametrize(
    ("pipe", "minute"), [("P6", 14.9), ("P5", 20.1), ("P8", 5.1), ("P1", 29.9)]
)
def test_a_late_located_leak_breaks_no_limit_before_it_is_declared(pipe, minute):
    day = plan_day(system(), 1.25, leak=Leak(pipe, minute))
    cycles = list(replay(day, workers=1))
    assert [c.is_leak_declared for c in cycles] == [c.minute >= minute + 10 for c in cycles]
    assert outcome(day, cycles).violated_steps_before_declared == 0
    assert all(c.region.status == "certified" or c.region.shedding for c in cycles)


@pytest.mark.parametrize(
    ("name", "most"), [("e22-n10", 7_055_000), ("e39-n20", 9_680_000), ("e118-n40", 100_500)]
)
def test_nominations_cut_the_price_of_privacy(name, most):
    both = load_system(name)
    top_mw = both.ranges_mw(eps_service.dispatch(both.power, None))[1]
    asked = {unit.id: mw for unit, mw in zip(both.gas.gas_units, top_mw.T.tolist(), strict=True)}
    data = apply_request(both.gas, WindowRequest(nomination_mw=asked)).to_data()
    data["leaks"]["position"] = "midpoint"  # as for the centralized costs that `most` is set by
    both = replace(both, gas=as_case(data))
    region = ngs_service.assess(both.gas)
    dispatch = eps_service.dispatch(both.power, region.message(WINDOW_START))
    assert (region.status, dispatch.status) == ("certified", "optimal")
    assert dispatch.cost <= most
    assert_safe(both.gas.to_data(), region, count=0)
