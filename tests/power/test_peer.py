"""Curtailment, storage and power-to-gas against PyPSA, where the wind has no error."""

import pytest

from eps_service import PowerCase, dispatch, load_case
from tests.power.peer import pypsa_cost

pytest.importorskip("pypsa")

STORE = {"id": "S", "bus": "B20", "max_mw": 150, "capacity_mwh": 40, "energy_mwh": 10}
PLANT = {"id": "P", "bus": "B20", "max_mw": 60, "value_per_mwh": 900}


@pytest.mark.parametrize(
    ("curtailment_cost", "devices"),
    [(700, {}), (0, {"storage": [STORE | {"efficiency": 0.9}], "power_to_gas": [PLANT]})],
)
def test_the_cost_is_pypsas(curtailment_cost, devices):
    data = load_case("e22-n10").to_data() | devices
    gust = {"capacity_mw": 2000, "forecast_mw": [300, 1800, 1800, 1800, 200, 100] * 2}
    data["wind_farms"][0] |= gust | {"curtailment_cost": curtailment_cost}
    data["wind_errors"], data["reserve"] = {"radius_pu": 0, "paths": [{"F1": 0, "F2": 0}]}, {}
    for unit in data["units"]:
        del unit["ramp_up_mw_per_min"], unit["ramp_down_mw_per_min"]
    result = dispatch(case := PowerCase.model_validate(data), None)
    assert max(result.wind.curtailed_mw) > 100
    assert all(min(unit.base_mw) < 0 for unit in result.units if unit.kind != "unit")
    assert result.cost == pytest.approx(pypsa_cost(case), rel=1e-8)
