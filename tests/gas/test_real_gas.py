"""Heights and real gas, against closed forms, a commercial simulator and the plain one."""

import math
from itertools import cycle

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

from ngs_service import simulate
from tests.gas import gnet25
from tests.gas.checks import outages
from tests.gas.networks import as_case, node, one_pipe, real_case, real_gas
from tests.gas.plain import PlainNetwork, gas_constants
from tests.gas.plain_kernel import GRAVITY, density

PA = 1e-6


def sloping_pipe(length_m, rise_m, flow_kg_s, gas=None, inlet_mpa=5.0):
    case = one_pipe(length_m) | {"gas_units": []}
    case["gas"] = gas or case["gas"]
    case["nodes"] = [node("A", 1, 12), node("B", 1, 12) | {"height_m": rise_m}]
    case["loads"] = [{"id": "L", "node": "B", "flow_kg_s": flow_kg_s}]
    case["wells"][0] |= {f"{end}pressure_mpa": inlet_mpa for end in ("", "min_", "max_")}
    return case


def friction_per_m(case):
    """Over the density, it is the Pa that friction takes in a metre."""
    item, flow = case["pipes"][0], case["loads"][0]["flow_kg_s"]
    area = math.pi * item["diameter_m"] ** 2 / 4
    return item["friction"] * flow * abs(flow) / (2 * item["diameter_m"] * area**2)


@pytest.mark.parametrize("flow_kg_s", [0, 80, -80])
@pytest.mark.parametrize(("length_m", "rise_m"), [(300, 250), (20_000, -900), (120_000, 1500)])
def test_a_sloping_pipe_stays_at_fergusons_closed_form(length_m, rise_m, flow_kg_s):
    case, s = sloping_pipe(length_m, rise_m, flow_kg_s), 2 * GRAVITY * rise_m / 350**2
    lost = 2 * friction_per_m(case) * 350**2 * length_m * math.expm1(s) / s
    expected = math.sqrt((5e6**2 - lost) / math.exp(s)) * PA
    assert simulate(as_case(case)).pressure_mpa["B"] == pytest.approx([expected] * 61, abs=100 * PA)


@pytest.mark.parametrize("law", ["ideal", "papay", "cnga"])
@pytest.mark.parametrize(("rise_m", "flow_kg_s"), [(1500, 0), (600, 120), (0, 150)])
def test_a_real_gas_stays_at_the_integral_of_the_pipe_law(law, rise_m, flow_kg_s):
    """The product's Z is a polynomial, within 0.05% of the law, and so is its drop in pressure."""
    case = sloping_pipe(60_000, rise_m, flow_kg_s, real_gas(law, 0.65, 280), inlet_mpa=9)

    def metres_per_pa(pa):
        kg_m3 = density.py_func(pa, gas_constants(case["gas"]))
        return 1 / (friction_per_m(case) / kg_m3 + kg_m3 * GRAVITY * rise_m / 60_000)

    expected = brentq(lambda pa: quad(metres_per_pa, pa, 9e6)[0] - 60_000, 1e6, 9e6) * PA
    drop_mpa = 9 - np.array(simulate(as_case(case)).pressure_mpa["B"])
    assert drop_mpa == pytest.approx(9 - expected, rel=1e-5 if law == "ideal" else 5e-4)


@pytest.mark.parametrize(("law", "z"), [("ideal", 1), ("papay", 0.8924), ("cnga", 0.8935)])
def test_linepack_follows_the_compressibility(law, z):
    """Z is worked out from each law's formula at 5 MPa, 288 K and a relative density of 0.6."""
    result = simulate(as_case(sloping_pipe(10_000, 0, 0, real_gas(law))))
    volume_m3 = math.pi * 0.35**2 * 10_000
    assert result.linepack_kg[0] == pytest.approx(5e6 * volume_m3 * 0.6 / (z * 287.05 * 288), 5e-4)


@pytest.mark.parametrize("law", ["ideal", "papay"])
def test_a_hole_passes_choked_flow(law):
    case = sloping_pipe(10_000, 0, 0, real_gas(law))
    kg_m3 = density.py_func(5e6, gas_constants(case["gas"]))
    choked = 0.9 * math.pi * 0.015**2 * math.sqrt(1.3 * 5e6 * kg_m3 * (2 / 2.3) ** (2.3 / 0.3))
    flows = simulate(as_case(case), leak="P", at=0).well_flow_kg_s["W"]
    assert flows == pytest.approx([0] + [choked] * 60, abs=1e-3)


def test_the_commercial_simulators_steady_state_needs_the_hills_and_the_real_gas():
    def worst_mpa(case):
        found = simulate(as_case(case)).pressure_mpa
        return max(np.abs(np.subtract(found[n], mpa)).max() for n, mpa in gnet25.MPA.items())

    case = gnet25.case()
    assert worst_mpa(case) < 0.004
    assert worst_mpa(case | {"nodes": [item | {"height_m": 0} for item in case["nodes"]]}) > 0.05
    assert worst_mpa(case | {"gas": case["gas"] | {"compressibility": "ideal"}}) > 0.05


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 8, 9])
def test_it_agrees_with_the_plain_simulator_on_hilly_networks(seed):
    """In what a certificate rests on: each node's extremes, under every kind of event."""
    data = real_case(seed)
    plain, case = PlainNetwork(data, 250), as_case(data)
    start_mpa, still = (
        plain.steady()[0][: plain.nodes] * PA,
        np.tile(plain.present, (1, plain.steps, 1)),
    )
    events = [(hole, None) for hole in zip(plain.chains, cycle([1, 0.3, 0]))]
    for leak, outage in [(None, None), *events, *((None, name) for name in outages(plain))]:
        draw = plain.draws(plain.present_burn(), outage)
        low, high, _ = plain.run(draw, still, [leak], outages=[outage])
        found = simulate(case, leak=leak and leak[0], at=leak and leak[1], outage=outage)
        ours = [*found.lowest_pressure_mpa.values(), *found.highest_pressure_mpa.values()]
        theirs = np.r_[np.vstack([start_mpa, *low]).min(0), np.vstack([start_mpa, *high]).max(0)]
        # A sudden loss sends a sharp front, which both schemes overshoot, each in its own way.
        assert ours == pytest.approx(theirs, abs=0.01 if outage else 0.003), (leak, outage)
