"""Late response, carried state and declared leaks."""

import numpy as np
import pytest

from ngs_service import assess, simulate
from ngs_service.tracking.request import WindowRequest
from ngs_service.tracking.succession import LastWindow, window_case
from service_kit.errors import InputError
from tests.gas.checks import assert_safe
from tests.gas.networks import as_case, builtin
from tests.gas.plain import PlainNetwork, burn


def n10(**leaks):
    data = builtin("e22-n10")
    data["leaks"] |= leaks
    for load in data["loads"]:
        load["flow_kg_s"] = load["flow_kg_s"][0]
    return data


@pytest.fixture(scope="module")
def first():
    case = as_case(n10())
    return LastWindow(case, assess(case), 15)


def next_case(last, **request):
    return window_case(as_case(n10()), WindowRequest(**request), last, continuous=False)


def starts(case):
    return {name: series[0] for name, series in simulate(case).pressure_mpa.items()}


def test_every_plan_follows_the_no_leak_plan_until_the_response():
    data = builtin("e118-n40")
    data["leaks"] |= {"response_minutes": 18, "pipes": ["P18", "P30", "P39"]}
    region = assess(as_case(data))
    plans = np.array([[*p.wells.values(), *p.compressors.values()] for p in region.plans])
    assert (plans[..., :4] == plans[0, :, :4]).all()
    assert (plans[..., 4:] != plans[0, :, 4:]).any()
    assert_safe(data, region, count=1)


@pytest.mark.parametrize("opens_minute", [-10, -1, 7, 15])
def test_a_leak_is_covered_whenever_it_opens_before_the_next_window(opens_minute):
    data = n10(locate_minutes=10, position="midpoint")
    region, plain = assess(as_case(data)), PlainNetwork(data)
    assert {tuple(plan.wells["W1"][:5]) for plan in region.plans} == {
        tuple(region.plans[0].wells["W1"][:5])
    }
    leaks, least_mpa = [plan.leak for plan in region.plans], []
    for corner in ("max_mw", "min_mw"):
        burns = np.transpose(
            [
                burn(u, getattr(box, corner))
                for u, box in zip(data["gas_units"], region.units, strict=True)
            ]
        )
        before, within = plain.draws(plain.present_burn())[:, :2], plain.draws(burns[None])
        draw = np.repeat(np.concatenate([before, within], axis=1), len(leaks), axis=0)
        controls = np.array([[4.95, 4.95, *plan.wells["W1"]] for plan in region.plans])[..., None]
        pressure_mpa, flow_kg_s = plain.room(
            *plain.run(draw, controls, leaks, opens_s=60 * (opens_minute + 10))
        )
        assert flow_kg_s.min() > 0
        least_mpa.append(pressure_mpa.min())
    assert min(least_mpa) > 0
    if opens_minute == -10:
        assert min(least_mpa) < 0.006, "the earliest leak is the one that binds"


def test_a_single_window_is_left_as_the_case_has_it():
    assert next_case(None) == as_case(n10())


@pytest.mark.parametrize("minutes", [15, 7])
def test_the_state_is_carried_forward_by_the_outputs_since(first, minutes):
    since = [1000, 700, 900][: -(-minutes // 5)]
    last = LastWindow(first.case, first.region, minutes)
    case = next_case(last, output_mw={"G2": since[-1]}, outputs_since_mw={"G2": since})
    lived = simulate(first.case, outputs_mw={"G2": np.resize(since, 12)}, region=first.region)
    expected = {name: series[minutes] for name, series in lived.pressure_mpa.items()}
    assert starts(case) == pytest.approx(expected, abs=1e-5)
    assert abs(expected["N7"] - lived.pressure_mpa["N7"][0]) > 0.02


def test_continuous_operation_offers_the_same_bounds_in_every_step(first):
    region = assess(next_case(first))
    assert len(set(first.region.units[1].max_mw)) > 1
    assert all(len(set(u.max_mw)) == len(set(u.min_mw)) == 1 for u in region.units)


def test_a_window_beyond_the_last_ones_end_starts_from_rest(first):
    assert next_case(LastWindow(first.case, first.region, 75)).state is None


def test_measured_pressures_overrule_the_carried_state(first):
    lived = simulate(first.case, leak="P6")
    measured = {name: series[15] for name, series in lived.pressure_mpa.items()}
    case = next_case(first, measured_pressure_mpa=measured, open_leaks=["P6"])
    assert starts(case) == pytest.approx(measured, abs=1e-5)
    assert simulate(case).pressure_mpa["N7"][45] == pytest.approx(
        lived.pressure_mpa["N7"][60], abs=0.002
    )


def test_a_declared_leak_is_in_every_condition_until_it_is_ended(first):
    case = next_case(first, open_leaks=["P6"])
    region = assess(case)
    assert "P6" not in [plan.leak for plan in region.plans]
    assert simulate(case).lowest_pressure_mpa["N7"] < 4.1
    assert region.mean_width < first.region.mean_width / 2
    last = LastWindow(case, region, 15)
    assert next_case(last).leaks.open == ["P6"]
    assert next_case(last, open_leaks=[]).leaks.open == []


def test_controls_go_on_from_where_the_plan_took_them():
    base = as_case(n10(locate_minutes=10))
    last = LastWindow(base, assess(base), 15)
    reached = last.region.plans[0].wells["W1"][2]
    assert reached > 4.95
    assert (
        window_case(base, WindowRequest(), last, continuous=True).wells[0].pressure_mpa == reached
    )
    told = WindowRequest(pressure_mpa={"W1": 4.97})
    assert window_case(base, told, last, continuous=True).wells[0].pressure_mpa == 4.97


def test_outputs_since_of_the_wrong_length_are_refused(first):
    with pytest.raises(InputError, match=r'"G2" has 2 values, but 3 steps'):
        next_case(first, outputs_since_mw={"G2": [500, 500]})


def test_a_measured_start_is_drained_by_an_earlier_leak_only_as_far_as_the_meters_allow():
    base = as_case(n10(locate_minutes=10))
    at_rest = starts(base)
    measured = window_case(
        base, WindowRequest(measured_pressure_mpa=at_rest), None, continuous=False
    )
    unseen, seen = (simulate(case, leak="P6").pressure_mpa["N7"][0] for case in (base, measured))
    assert unseen + 0.03 < seen < at_rest["N7"] - 0.03


def test_a_flow_for_an_id_that_a_load_and_a_supply_share_is_refused(first):
    data = first.case.to_data() | {"supplies": [{"id": "L3", "node": "N2", "flow_kg_s": 1}]}
    request = WindowRequest(flow_kg_s={"L3": 5})
    with pytest.raises(InputError, match="both a load and a supply"):
        window_case(as_case(data), request, None, continuous=False)


def test_an_absurd_flow_does_not_fail_the_windows_after_it(first):
    mistyped = WindowRequest(flow_kg_s={"L5": -1e9})
    last = LastWindow(window_case(first.case, mistyped, None, continuous=True), first.region, 15)
    assert window_case(first.case, WindowRequest(), last, continuous=True).state is None
