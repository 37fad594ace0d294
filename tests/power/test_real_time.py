"""What units really produce, inside and outside the wind boxes."""

import numpy as np
import pytest

from eps_service import PowerCase, dispatch, load_case
from eps_service.dispatch.real_time import real_outputs
from eps_service.wind.boxes import clip_errors, sample_errors
from shared_schemas import load_bounds
from tests.places import DATA
from tests.power.grids import message, two_buses, with_wind


def test_inside_the_boxes_units_follow_their_shares():
    case, bounds = load_case("e39-n20"), load_bounds(DATA / "e39-n20" / "bounds.json")
    result, errors_mw = dispatch(case, bounds), clip_errors(case, sample_errors(case))
    real = real_outputs(case, result, bounds, errors_mw)
    for i, unit in enumerate(result.units):
        expected = unit.base_mw - np.array(unit.participation) * errors_mw.sum(axis=1)
        assert real.output_mw[:, i] == pytest.approx(expected, abs=1e-5)
    assert not real.unmet_mw.any()
    start = real_outputs(case, result, bounds, errors_mw[7, :, :3])
    assert start.output_mw == pytest.approx(real.output_mw[7, :, :3])


@pytest.mark.parametrize(
    ("dear", "error_mw", "outputs_mw", "unmet_mw"),
    [
        ({}, -4, [59, 5], 0),
        ({}, -30, [60, 30], 0),  # the gas unit stops at its bound, and the other takes over
        ({"max_mw": 12}, -30, [60, 12], 18),
        ({"ramp_up_mw_per_min": 0.25}, -30, [60, 20], 10),
        ({"agc": False}, -30, [60, 5], 25),
        ({}, -900, [60, 40], 0),  # a farm cannot fall below zero
        ({}, 35, [30, 0], -5),
    ],
)
def test_outside_them_units_stop_and_the_rest_is_unmet(dear, error_mw, outputs_mw, unmet_mw):
    data = with_wind(two_buses(dear={"output_mw": 5, "regulation_cost": 99} | dear), -5)
    case, bounds = PowerCase.model_validate(data), message(data, {"G": ([30], [60])})
    real = real_outputs(case, dispatch(case, bounds), bounds, np.array([[error_mw]]))
    assert real.output_mw[:, 0] == pytest.approx(outputs_mw)
    assert real.unmet_mw == pytest.approx([unmet_mw])
