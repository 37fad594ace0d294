"""Units that trip and start, meters that err, and lines that split the grid."""

import numpy as np
import pytest

from eps_service import PowerCase, dispatch, load_case
from eps_service.case.update import Forecast, apply_forecast
from eps_service.dispatch.real_time import real_outputs
from service_kit.errors import InputError
from tests.power.grids import random_case, solve, two_buses, with_wind
from tests.power.reference import dual_form_cost

SLOW = {"min_mw": 40, "ramp_down_mw_per_min": 0.1, "fixed_cost_per_h": 500}


@pytest.mark.parametrize(
    ("out", "bounds", "note"),
    [
        (["G"], {"G": ([40], [90])}, "Tell the gas operator"),
        ([], {"G": ([0], [0])}, "G has gas bounds of 0"),
        (["G"], {"G": ([0], [0])}, "Out of service: G."),
        (["G"], {}, "Out of service: G."),
    ],
)
def test_a_tripped_unit_is_at_zero_and_free_whichever_side_knew(out, bounds, note):
    result = solve(two_buses(cheap=SLOW, out_of_service=out), bounds)
    assert (result.status, result.cost) == ("optimal", 100 * 30)
    unit = result.units[0]
    assert unit.base_mw == unit.highest_mw == unit.reserve_up_mw == unit.participation == [0]
    assert note in result.notes[-1]


@pytest.mark.parametrize(
    ("output_mw", "expected_mw"), [(0, [15, 30, 40]), (-0.3, [15, 30, 40]), (20, [35, 40, 40])]
)
def test_a_starting_unit_rises_to_its_minimum_at_its_ramp(output_mw, expected_mw):
    dear = {"min_mw": 40, "output_mw": output_mw, "ramp_up_mw_per_min": 3}
    result = solve(two_buses(dear=dear, window={"steps": 3, "step_minutes": 5}))
    assert (result.status, result.units[1].base_mw) == ("optimal", expected_mw)
    assert "C is at" in result.notes[-1]


def test_a_meter_a_little_over_the_maximum_counts_as_the_maximum():
    result = solve(two_buses(cheap={"output_mw": 100.4, "ramp_down_mw_per_min": 0}))
    assert (result.status, result.units[0].base_mw) == ("optimal", [100])
    assert "G reads 100.4 MW" in result.notes[0]


def test_a_farm_that_is_out_gives_nothing_and_has_no_error():
    result = solve(with_wind(two_buses(out_of_service=["F"]), -15, 20))
    assert result.wind.forecast_mw == result.wind.high_mw == [0]
    assert result.units[0].lowest_mw == result.units[0].highest_mw == [100]


@pytest.mark.parametrize("seed", range(20))
def test_a_line_that_is_out_is_as_if_the_case_never_had_it(seed):
    case, bounds = random_case(seed)
    if len(case["lines"]) < len(case["buses"]):
        case["buses"].append({"id": "new", "load_mw": 5})
        spur = {"from": "B0", "to": "new", "reactance_pu": 0.1, "limit_mw": 6}
        case["lines"] += [spur | {"id": "S1"}, spur | {"id": "S2", "phase_shift_deg": 3}]
    *kept, last = case["lines"]
    result = solve(case | {"out_of_service": [last["id"]]}, bounds)
    expected = dual_form_cost(case | {"lines": kept}, bounds)
    assert result.status == ("short" if expected is None else "optimal")
    assert expected is None or result.cost == pytest.approx(expected, rel=1e-7)
    assert last["id"] not in [*result.skipped_outages, *(line.id for line in result.lines)]


def test_a_part_that_is_cut_off_is_named_and_the_rest_goes_on():
    case = apply_forecast(load_case("e22-n10"), Forecast(out_of_service=["T13", "T15", "T17"]))
    result = dispatch(case, None)
    assert result.cut_off_buses == ["B13", "B14"]
    assert result.notes[1].endswith("B13, B14, with G2.")
    lost = [s.mw for s in result.shortfalls if (s.constraint, s.element) == ("balance", "B14")]
    assert (result.status, lost) == ("short", case.buses[13].load_mw)
    assert result.units[5].highest_mw == [0] * 12
    served_mw = sum(unit.base_mw[0] for unit in result.units) + result.wind.forecast_mw[0]
    assert served_mw == pytest.approx(3000 - 120)
    assert real_outputs(case, result, None, np.zeros((2, 12))).unmet_mw == pytest.approx(lost)


def test_a_unit_cut_off_with_no_load_leaves_the_dispatch_optimal():
    result = solve(two_buses(out_of_service=["T"], outages="all"))
    assert (result.status, result.cut_off_buses, result.cost) == ("optimal", ["A"], 3000)


def test_a_forecast_replaces_what_is_out_and_an_empty_list_ends_it():
    case = PowerCase.model_validate(two_buses(out_of_service=["G"]))
    assert apply_forecast(case, Forecast()).out_of_service == ["G"]
    assert apply_forecast(case, Forecast(out_of_service=[])).out_of_service == []
    with pytest.raises(InputError, match=r'out_of_service\[0\]: is "GG", which is not a unit, l'):
        apply_forecast(case, Forecast(out_of_service=["GG"]))
    with pytest.raises(InputError, match='an id in both "lines" and "units"'):
        solve(two_buses(line={"id": "G"}, out_of_service=["G"]))
