"""What a window's request may say."""

import pytest

from ngs_service import assess
from ngs_service.tracking.request import WindowRequest, apply_request
from ngs_service.tracking.succession import LastWindow, window_case
from service_kit.documents import parse
from service_kit.errors import InputError
from tests.gas.networks import as_case, builtin


def with_plant():
    plant = {"id": "E1", "node": "N5", "max_mw": 200, "kg_s_per_mw": 0.012}
    return as_case(builtin("e22-n10") | {"power_to_gas": [plant]})


def told(case, **body):
    return apply_request(case, parse(WindowRequest, body, "request"))


def test_real_outputs_are_taken():
    outputs = {"G1": 0, "G2": 40, "G3": 1000.4, "G4": -0.3}
    case = told(with_plant(), output_mw=outputs, outputs_since_mw=outputs, input_mw={"E1": 200.2})
    assert [unit.output_mw for unit in case.gas_units] == [0, 40, 1000.4, 0]
    assert case.power_to_gas[0].input_mw == 200.2


def test_a_nomination_may_give_a_margin_and_a_ramp():
    case = told(with_plant(), nomination_margin_per_mwh={"G2": -3}, ramp_mw_per_min={"G2": 8})
    assert (case.gas_units[1].nomination_margin_per_mwh, case.gas_units[1].ramp_mw_per_min) == (
        -3,
        8,
    )


def test_a_setting_read_just_past_its_range_is_at_its_end():
    assert told(with_plant(), pressure_mpa={"W1": 5.004}).wells[0].pressure_mpa == 5


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ({"output_mw": {"G1": 8500}}, "max_mw"),
        ({"output_mw": {"G1": -400}}, "output_mw"),
        ({"pressure_mpa": {"W1": 49.5}}, "max_pressure_mpa"),
        ({"inputs_since_mw": {"E1": [900]}}, "outside 0 to 200 MW"),
        ({"input_mw": {"G1": 5}}, "not a power-to-gas plant"),
        ({"leak_age_minutes": {"P66": 5}}, 'Did you mean "P6"'),
        ({"out_of_service": ["K9"]}, "out_of_service"),
    ],
)
def test_a_mistake_is_named(body, words):
    with pytest.raises(InputError, match=words):
        told(with_plant(), **body)


@pytest.mark.parametrize("value", [0, -1, 45.03, 3.4e38, float("nan"), None, "n/a", 10**400])
def test_no_reading_is_refused(value):
    assert (
        "N7" in told(with_plant(), measured_pressure_mpa={"N7": value}).state.measured_pressure_mpa
    )


def test_what_is_out_stays_out_and_no_plan_uses_it():
    data = builtin("e118-n40")
    data["leaks"]["pipes"] = ["P18"]
    case, name = as_case(data), data["compressors"][0]["id"]
    request = WindowRequest(out_of_service=[name], boost_mpa={name: -0.2})
    first = window_case(case, request, None, continuous=True)
    last = LastWindow(first, assess(first), 15)
    assert {value for plan in last.region.plans for value in plan.compressors[name]} == {0}
    assert window_case(case, WindowRequest(), last, continuous=True).out_of_service == [name]
    ended = WindowRequest(out_of_service=[])
    assert window_case(case, ended, last, continuous=True).out_of_service == []
