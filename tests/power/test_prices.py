"""A price is the cost of one more MWh, also where units and lines sit exactly at their limits."""

import copy

import numpy as np
import pytest

from tests.power.grids import solve, two_buses


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        (two_buses(40, cheap={"min_mw": 20}, dear={"min_mw": 20}), {"A": [10], "B": [10]}),
        (two_buses(100), {"A": [30], "B": [30]}),
        (two_buses(60, line={"limit_mw": 60}), {"A": [10], "B": [30]}),
        (two_buses(65, cheap={"ramp_up_mw_per_min": 0.25}), {"A": [30], "B": [30]}),
        (two_buses(160, line={"limit_mw": 60}), {"A": [10], "B": [10_000]}),
        (two_buses(200, value_of_lost_load_per_mwh=900), {"A": [900], "B": [900]}),
        (two_buses(90, out_of_service=["T"]), {"A": [10_000], "B": [30]}),
    ],
)
def test_prices_at_corners(case, expected):
    result = solve(case)
    assert (result.status, result.prices, result.capped_prices) == ("optimal", expected, None)


def round_case(seed):
    """All in tens of MW, so that many limits are met exactly, on a ring with ramps."""
    rng = np.random.default_rng(seed)

    def tens(low, high, size=None):
        return (10 * rng.integers(low, high, size)).tolist()

    line = {"reactance_pu": 0.1}
    return {
        "format": "iegs-power/1",
        "window": {"steps": 2, "step_minutes": 60},
        "buses": [{"id": f"B{b}", "load_mw": tens(0, 4, 2)} for b in range(4)],
        "lines": [
            line | {"id": f"T{b}", "from": f"B{b}", "to": f"B{(b + 1) % 4}", "limit_mw": tens(1, 4)}
            for b in range(3 + seed % 2)
        ],
        "units": [
            {"id": f"U{b}", "bus": f"B{b}", "min_mw": tens(0, 2), "max_mw": tens(2, 5)}
            | {
                "output_mw": 10,
                "energy_cost": tens(1, 9) + b,
                "ramp_up_mw_per_min": tens(1, 3) / 60,
            }
            for b in range(4)
        ],
    }


@pytest.mark.parametrize("seed", range(24))
def test_every_price_is_the_rise_in_cost_when_that_load_rises(seed):
    case = next(c for c in map(round_case, range(seed, 9999, 25)) if not solve(c).shortfalls)
    result = solve(case)
    for b, t in np.ndindex(4, 2):
        more = copy.deepcopy(case)
        more["buses"][b]["load_mw"][t] += 0.01
        after = solve(more)
        expected = 10_000 if after.shortfalls else (after.cost - result.cost) / 0.01
        assert result.prices[f"B{b}"][t] == pytest.approx(expected, abs=1e-4)


def test_a_short_dispatch_has_capped_prices_beside_those_with_penalties():
    result = solve(two_buses(241))
    assert (result.prices["B"], result.capped_prices["B"]) == ([1002 * 30], [10_000])
    assert result.value_of_lost_load_per_mwh == 10_000
    surplus = solve(two_buses(10, cheap={"min_mw": 20}, value_of_lost_load_per_mwh=3500))
    assert surplus.capped_prices == {"A": [-3500], "B": [-3500]}
