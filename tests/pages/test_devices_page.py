"""Stores, power-to-gas, curtailment and frequency response on the power operator's page."""

import pytest

from tests.pages.cases import message, named, newest_start, power_case
from tests.pages.visit import signed_in
from tests.services.running import power_service

expect = pytest.importorskip("playwright.sync_api").expect


def test_each_device_has_its_chart(visit, tmp_path):
    """The farm's 100 MW meet a line of 50, a plant bounded to 20, and a store with room for 10."""
    case, bounds = power_case(), message(start := newest_start())
    case["buses"].append({"id": "far"})
    case["lines"].append(case["lines"][0] | {"id": "spur", "to": "far", "limit_mw": 50})
    case["wind_farms"][0] |= {"bus": "far", "curtailment_cost": 0}
    case["wind_errors"] = {"radius_pu": 0, "paths": [{named("F1"): 0}]}
    store = {"id": named("S"), "bus": "far", "max_mw": 10, "capacity_mwh": 15, "energy_mwh": 5}
    case["storage"] = [store]
    case["power_to_gas"] = [{"id": "P", "bus": "far", "max_mw": 60, "value_per_mwh": 5}]
    bounds["units"].append({"id": "P", "min_mw": [-20] * 4, "max_mw": [0] * 4})
    case["frequency"] = {"nominal_hz": 50, "max_deviation_hz": 99}
    case["units"][0] |= {"inertia_s": 9, "max_response_mw": 0}
    case["units"][1] |= {"inertia_s": 9, "max_response_mw": 1000}
    case["units"].append(case["units"][1] | {"id": "spare", "energy_cost": 90, "output_mw": 0})

    with power_service(tmp_path, case=case, every="off") as power:
        power.post_bounds(bounds)
        power.reaches(start, "dispatched")
        tab = visit(signed_in(power))
        expect(tab(".banner.ok")).to_be_visible()
        for words in (
            "MW above the loss",
            "−20 MW",
            "held back",
            f"{named('S')} energy5 to 15 MWh",
        ):
            expect(tab("#devices")).to_contain_text(words)
        tab("#wind .chart").press("ArrowRight")
        expect(tab("#wind .readout")).to_contain_text("After curtailment80 MW")
        tab.close()
