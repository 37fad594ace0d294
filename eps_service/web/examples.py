"""The examples in the API's docs. Anyone may read those, so none comes from the operator's case.

The forecast and the bounds fit both this small case and the built-in e22-n10.
"""

from typing import Any

# Each has a window of its own, apart from the gas service's too, so that none conflicts.
START = "2026-01-02T00:00:00Z"
REDISPATCH_START = "2026-01-02T00:05:00Z"
# Still to come, so that the forecast can be withdrawn.
FORECAST_START = "2100-01-02T00:00:00Z"

_GAS_UNITS = {"G1": (850, 18), "G2": (580, 24), "G3": (650, 30), "G4": (500, 36)}

CASE: dict[str, Any] = {
    "format": "iegs-power/1",
    "name": "two buses",
    "window": {"steps": 12, "step_minutes": 5},
    "wind_errors": {"radius_pu": 0.03, "paths": [{"F1": -20}, {"F1": 15}]},
    "buses": [{"id": "B1", "load_mw": 260}, {"id": "B2", "load_mw": 2500}],
    "lines": [{"id": "T1", "from": "B1", "to": "B2", "reactance_pu": 0.02, "limit_mw": 900}],
    "units": [
        {"id": "C1", "bus": "B1", "min_mw": 20, "max_mw": 200, "output_mw": 60, "energy_cost": 48},
        *(
            {"id": name, "bus": "B2", "gas_fired": True, "min_mw": 100, "max_mw": 1000}
            | {"output_mw": output_mw, "energy_cost": cost}
            for name, (output_mw, cost) in _GAS_UNITS.items()
        ),
    ],
    "wind_farms": [{"id": "F1", "bus": "B1", "capacity_mw": 300, "forecast_mw": 150}],
}

FORECAST = {"load_mw": {"B1": 280}, "forecast_mw": {"F1": 140}, "output_mw": {"C1": 60}}

CONDITIONS = {"out_of_service": ["C1"]}

READINGS = {"output_mw": {"G1": 848.6, "G2": 581.2}}

BOUNDS: dict[str, Any] = {
    "format": "iegs-bounds/1",
    "window_start": START,
    "step_minutes": 5,
    "units": [{"id": name, "min_mw": [100] * 12, "max_mw": [900] * 12} for name in _GAS_UNITS],
}
