import json
import re
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from typer.testing import CliRunner

import eps_service
import ngs_service
from iegs_study.cli import app
from iegs_study.replay.day import plan_day, with_locating
from iegs_study.replay.loop import replay
from iegs_study.replay.meters import PressureMeters
from iegs_study.replay.script import Leak, Outage, Script, StuckMeter, read_outage
from iegs_study.replay.summary import gas_series, outcome, output_mw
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
    options = "--hours 1 --leak P6@0:14 --at 1 --noise 0.02 --stuck N9@10=45 --workers 1 --json"
    result = iegs("e22-n10", *options.split(), "--out", tmp_path, "--csv", tmp_path)
    assert result.exit_code == 0
    summary = json.loads(result.stdout)
    ours, free = summary["with_bounds"], summary["without_bounds"]
    assert (summary["windows"], ours["rejected_readings"] >= 3) == (4, True)
    assert ours["violated_steps"] == 0 < free["violated_steps"]
    assert (tmp_path / "report.html").read_text().count("data:image/png") == 2
    assert len((tmp_path / "steps.csv").read_text().splitlines()) == 1 + 12


def test_an_event_that_the_bounds_do_not_cover_ends_with_status_3(tmp_path):
    options = "--hours 0.5 --outage W1@0 --workers 1"
    result = iegs("e22-n10", *options.split(), "--out", tmp_path)
    assert result.exit_code == 3
    assert re.search(r"Gas load shed, kg +[1-9]", result.stdout)
    assert re.search(r"limit that was certified +0 ", result.stdout)
    assert re.search(r"00:15 +unsafe +minimum pressure at", result.stdout)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (("--leak", "P66@10"), 'Did you mean "P6"?'),
        (("--leak", "P6"), "must be like P6@02:40"),
        (("--leak", "P6@25:00"), "the replay has 1440"),
        (("--from", "2020-01-15"), "--from needs --wind"),
        (("--hours", "0"), "--hours is 0"),
        (("--locate", "-1"), "locate_minutes"),
        (("--at", "1"), "--at needs --leak"),
        (("--leak", "P6@5", "--at", "nan"), "must be from 0 to 1"),
        (("--outage", "P6@5"), "which is not a unit"),
        (("--outage", "G2@1h-30"), "must end after it begins"),
        (("--outage", "G2"), "must be like G2@01:00"),
        (("--stuck", "N77@5"), 'Did you mean "N7"?'),
        (("--noise", "-0.1"), "--noise is -0.1"),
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


@pytest.mark.parametrize("at", [0, 0.5, 1])
def test_the_replayed_pressures_are_those_of_the_plain_simulator(at):
    day = plan_day(system(), 1, script=Script(Leak("P6", 12, at), (Outage("G3", 22),)))
    cycles, data = list(replay(day, bounded=False)), day.system.gas.to_data()
    for load in data["loads"]:
        load["flow_kg_s"] = day.load_series(load["flow_kg_s"], 0)
    burns = np.transpose([burn(unit, output_mw(cycles, unit["id"])) for unit in data["gas_units"]])
    burns[4:, 2] = 0
    plain, controls = PlainNetwork(data), np.full((1, 12, 1), 4.95)
    low, _, _ = plain.run(plain.draws(burns[None]), controls, [("P6", at)], opens_s=720)
    # The trip's own step is lowest in its first time step, whose length differs between the two.
    found, expected = (np.delete(x, 4, axis=0) for x in (gas_series(cycles, "lowest_mpa"), low[0]))
    assert found == pytest.approx(expected, abs=0.003)


def test_a_tripped_unit_is_redispatched_at_once_and_comes_back_with_a_window():
    day = plan_day(system(), 1, script=Script(outages=(read_outage("G2@20-0:35"),)))
    cycles = list(replay(day, workers=1))
    assert (output_mw(cycles, "G2") > 0).tolist() == [True] * 4 + [False] * 5 + [True] * 3
    assert [c.bounds.units[1].max_mw[0] > 0 for c in cycles] == [True, True, False, True]
    assert output_mw(cycles, "G4")[4] == pytest.approx(output_mw(cycles, "G4")[3] + 200)
    assert [flag for c in cycles for flag in c.is_certified] == [True] * 4 + [False] * 2 + [
        True
    ] * 6


def test_a_breach_counts_against_a_certificate_only_while_that_covers_the_events():
    both = system()
    both = replace(both, gas=both.gas.model_copy(update={"outages": ["G4"]}))
    day = plan_day(both, 0.25, script=Script(Leak("P1", 11), (Outage("G4", 5),)))
    (cycle,) = replay(day, workers=1)
    assert cycle.is_certified == [True, True, False]
    for breach in ({"above_minimum_mpa": -0.001}, {"keeps_well_flows": False}):
        broken = replace(cycle, gas=[replace(step, **breach) for step in cycle.gas])
        assert outcome(day, [broken]).violated_steps_when_certified == 2


def test_a_lost_compressor_stops_boosting_before_the_operator_knows():
    both = system("e39-n20-companion")
    quiet, lost = (
        list(replay(plan_day(both, 0.25, script=Script(outages=outages)), bounded=False))
        for outages in ((), (Outage("K4", 5),))
    )
    outlet = [node.id for node in both.gas.nodes].index("K4-out")
    fall_mpa = (gas_series(quiet, "lowest_mpa") - gas_series(lost, "lowest_mpa"))[:, outlet]
    assert fall_mpa[0] == 0 and fall_mpa[2] > 0.1


def test_power_to_gas_takes_curtailed_wind_until_the_pressure_stops_it():
    day = plan_day(system("e22-n10-devices"), 0.5)
    idle = replace(day, script=Script(outages=(Outage("P2G1", 0),)))
    bounded, unbounded = list(replay(day, workers=1)), list(replay(day, bounded=False))
    ours, free, without = (
        outcome(day, list(cycles)) for cycles in (bounded, unbounded, replay(idle, bounded=False))
    )
    assert without.power_to_gas_mwh == 0 < ours.power_to_gas_mwh < free.power_to_gas_mwh
    assert without.curtailed_mwh - ours.curtailed_mwh > 0.9 * ours.power_to_gas_mwh
    assert ours.violated_steps == 0 > gas_series(unbounded, "below_maximum_mpa").min()
    assert "max_pressure_mpa" in {limit.limit for limit in bounded[-1].region.binding}
    assert output_mw(bounded, "P2G1")[-1] == pytest.approx(bounded[-1].bounds.units[-1].min_mw[2])


def test_nominating_plants_lower_the_cost():
    day = plan_day(system(), 0.5)
    plain, nominated = (
        outcome(day, list(replay(day, nominate=n, workers=1))) for n in (False, True)
    )
    assert nominated.cost < 0.995 * plain.cost
    assert (nominated.short_windows, nominated.violated_steps) == (0, 0)


def test_meters_are_noisy_within_their_bound_and_stick():
    stuck = StuckMeter("A", 20), StuckMeter("B", 20, 0)
    meters = PressureMeters(Script(stuck_meters=stuck, noise_mpa=0.02))
    read = [meters.read(15 * n, dict.fromkeys("ABC", 5 - n)) for n in range(4)]
    assert [each["A"] for each in read[2:]] == [read[1]["A"]] * 2
    assert [each["B"] == 0 for each in read] == [False, False, True, True]
    assert all(0 < abs(each["C"] - (5 - n)) <= 0.02 for n, each in enumerate(read))


@needs_public
def test_real_wind_does_not_ratchet_the_box():
    day = plan_day(system(), 2, PUBLIC / "rts-gmlc/REAL_TIME_wind.csv", datetime(2020, 1, 15))
    found = outcome(day, list(replay(day, workers=1)))
    assert (found.violated_steps, found.unsafe_windows) == (0, 0)
    assert found.least_mean_width >= found.first_mean_width / 2


@pytest.mark.parametrize(("pipe", "minute"), [("P6", 14.9), ("P8", 5.1)])
def test_a_late_located_leak_breaks_no_limit(pipe, minute):
    day = plan_day(system(), 0.75, script=Script(Leak(pipe, minute, at=1)))
    cycles = list(replay(day, workers=1))
    assert [c.is_leak_declared for c in cycles] == [c.minute >= minute + 10 for c in cycles]
    assert outcome(day, cycles).violated_steps == 0
    assert all(all(c.is_certified) for c in cycles)


@pytest.mark.parametrize("pipe", ["P3", "P4"])
def test_the_other_units_make_up_for_one_that_a_declared_leak_cuts(pipe):
    *_, before, declared = replay(
        plan_day(system(), 0.75, script=Script(Leak(pipe, 20, at=1))), workers=1
    )
    assert declared.is_leak_declared and all(declared.is_certified)
    assert declared.shortfall is None
    present_mw = [before.power[-1].output_mw[unit.id] for unit in declared.bounds.units]
    top_mw = np.array([unit.max_mw for unit in declared.bounds.units])
    assert top_mw[1, -1] < present_mw[1] - 50
    assert (top_mw.sum(axis=0) > sum(present_mw)).all()


def test_the_others_get_room_for_a_unit_that_trips_during_a_leak():
    script = Script(Leak("P4", 0, at=1), (Outage("G3", 20),))
    *_, tripped, after = replay(plan_day(system(), 0.75, script=script), workers=1)
    top_mw = sum(unit.max_mw[0] for unit in after.bounds.units)
    assert top_mw > sum(tripped.power[0].output_mw[unit.id] for unit in after.bounds.units) - 50
    assert tripped.power[-1].unmet_mw > 500 and after.power[-1].unmet_mw == 0


def test_a_unit_that_comes_back_during_a_leak_may_reach_its_minimum():
    script = Script(Leak("P8", 0), (Outage("G3", 0, 30),))
    *_, back = replay(plan_day(system(), 0.75, script=script), workers=1)
    assert any("shift room" in note for note in back.region.notes)
    assert min(back.bounds.units[2].max_mw) >= 100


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
