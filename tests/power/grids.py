"""Small power cases as plain data: one to work by hand, and seeded random ones."""

import numpy as np

from eps_service import PowerCase, dispatch
from service_kit.documents import parse
from shared_schemas import Bounds


def solve(case, bounds=None):
    return dispatch(parse(PowerCase, case, "power.json"), message(case, bounds))


def message(case, bounds):
    """`bounds` is {unit: (min series, max series)}, or None."""
    if bounds is None:
        return None
    units = [{"id": name, "min_mw": low, "max_mw": high} for name, (low, high) in bounds.items()]
    header = {"format": "iegs-bounds/1", "window_start": "2026-01-01T00:00:00Z"}
    return parse(
        Bounds,
        header | {"step_minutes": case["window"]["step_minutes"], "units": units},
        "bounds.json",
    )


def two_buses(load_mw=100, cheap=None, dear=None, line=None, **fields):
    """One hour. A gas unit at $10 sits across a line from the load and a unit at $30."""
    unit = {"min_mw": 0, "max_mw": 100, "output_mw": 50}
    return {
        "format": "iegs-power/1",
        "window": {"steps": 1, "step_minutes": 60},
        "buses": [{"id": "A"}, {"id": "B", "load_mw": load_mw}],
        "lines": [{"id": "T", "from": "A", "to": "B", "reactance_pu": 0.1} | (line or {})],
        "units": [
            unit | {"id": "G", "bus": "A", "gas_fired": True, "energy_cost": 10} | (cheap or {}),
            unit | {"id": "C", "bus": "B", "energy_cost": 30} | (dear or {}),
        ],
    } | fields


def with_wind(case, *errors_mw):
    """Adds a farm at B that is forecast at 40 of its 80 MW, and a path for each error."""
    return case | {
        "wind_farms": [{"id": "F", "bus": "B", "capacity_mw": 80, "forecast_mw": 40}],
        "wind_errors": {"radius_pu": 0, "paths": [{"F": mw} for mw in errors_mw]},
    }


def random_case(seed):
    """A case and its bounds: trees and loops, wind or none, fixed units, tight lines and ramps."""
    rng = np.random.default_rng(seed)
    buses, steps = int(rng.integers(1, 7)), int(rng.choice([1, 3, 4]))

    def bus():
        return f"B{rng.integers(buses)}"

    def maybe(chance, **fields):
        return fields if rng.random() < chance else {}

    ends = [(int(rng.integers(b)), b) for b in range(1, buses)]
    ends += [rng.choice(buses, 2, replace=False) for _ in range(rng.integers(4) * (buses > 1))]
    lines = [
        {"id": f"T{k}", "from": f"B{a}", "to": f"B{b}", "reactance_pu": rng.uniform(0.01, 0.3)}
        | maybe(0.8, limit_mw=rng.uniform(40, 160))
        | maybe(0.4, emergency_limit_mw=rng.uniform(120, 200))
        | maybe(0.15, phase_shift_deg=rng.uniform(-4, 4))
        for k, (a, b) in enumerate(ends)
    ]
    units = []
    for i in range(rng.integers(3, 7)):
        low = rng.uniform(-5, 20)
        high = low if rng.random() < 0.1 else rng.uniform(80, 200)
        price, middle = rng.uniform(5, 60), (low + high) / 2
        bends = [(low - 1, 0), (middle, price * (middle - low + 1))]
        bends.append((high + 1, bends[1][1] + 2 * price * (high + 1 - middle)))
        curve = [{"mw": mw, "cost_per_h": cost} for mw, cost in bends]
        units.append(
            {"id": f"U{i}", "bus": bus(), "min_mw": low, "max_mw": high}
            | {"output_mw": low + (high - low) * rng.uniform(0.2, 0.5)}
            | {"gas_fired": bool(rng.random() < 0.5), "agc": bool(rng.random() < 0.85)}
            | (maybe(0.3, cost_curve=curve) or {"energy_cost": price})
            | {"reserve_up_cost": rng.uniform(0, 6), "reserve_down_cost": rng.uniform(0, 6)}
            | {"regulation_cost": rng.uniform(0, 60)}
            | maybe(0.7, ramp_up_mw_per_min=rng.uniform(0.5, 4))
            | maybe(0.7, ramp_down_mw_per_min=rng.uniform(0.5, 4))
        )
    farms = [
        {"id": f"F{f}", "bus": bus(), "capacity_mw": 40.0}
        | {"forecast_mw": np.clip(rng.uniform(-5, 45, steps), 0, 40).tolist()}
        for f in range(rng.integers(4))
    ]
    paths = [
        {farm["id"]: rng.normal(0, 5, steps).cumsum().tolist() for farm in farms}
        for _ in range(rng.integers(1, 5))
    ]
    demand_mw = sum(unit["output_mw"] for unit in units) + 20 * len(farms)
    loads_mw = np.outer(rng.dirichlet(np.ones(buses)), demand_mw * rng.uniform(0.9, 1.1, steps))
    case = {
        "format": "iegs-power/1",
        "window": {"steps": steps, "step_minutes": 15},
        "reserve": {"up_mw": rng.uniform(0, 40), "down_mw": rng.uniform(0, 40)},
        "buses": [{"id": f"B{b}", "load_mw": loads_mw[b].tolist()} for b in range(buses)],
        "lines": lines,
        "units": units,
        "wind_farms": farms,
    } | maybe(0.4, outages="all")
    if farms:
        case["wind_errors"] = {"radius_pu": float(rng.choice([0, 0.05])), "paths": paths}
    bounds = {
        unit["id"]: [
            (
                unit["min_mw"] + (unit["max_mw"] - unit["min_mw"]) * rng.uniform(*shares, steps)
            ).tolist()
            for shares in ((0, 0.25), (0.4, 1))
        ]
        for unit in units
        if unit["gas_fired"]
    }
    return case, bounds


def random_case_with_devices(seed):
    """A random case with larger farms that may be curtailed, stores, power-to-gas and governors."""
    (case, bounds), rng = random_case(seed), np.random.default_rng([seed, 1])
    steps = case["window"]["steps"]

    def bus():
        return case["buses"][rng.integers(len(case["buses"]))]["id"]

    for farm in case["wind_farms"]:
        farm["capacity_mw"], farm["forecast_mw"] = 160, [4 * mw for mw in farm["forecast_mw"]]
        if rng.random() < 0.85:
            farm["curtailment_cost"] = float(rng.choice([0, 8]))
        for path in case["wind_errors"]["paths"]:
            path[farm["id"]] = [3 * mw for mw in path[farm["id"]]]
    case["storage"] = [
        {"id": f"S{k}", "bus": bus(), "max_mw": rng.uniform(10, 40), "capacity_mwh": 12}
        | {"energy_mwh": rng.uniform(0, 12), "efficiency": float(rng.choice([0.8, 0.95, 1]))}
        | ({"final_energy_mwh": rng.uniform(0, 6)} if rng.random() < 0.7 else {})
        for k in range(rng.integers(1, 3))
    ]
    plant = {"id": "P", "bus": bus(), "max_mw": 30, "input_mw": 5, "ramp_mw_per_min": 1}
    case["power_to_gas"] = [plant | {"value_per_mwh": rng.uniform(0, 30)}]
    bounds["P"] = [rng.uniform(-30, -10, steps).tolist(), [0] * steps]
    if rng.random() < 0.6:
        case["frequency"] = {"nominal_hz": 50, "max_rocof_hz_s": 2, "max_deviation_hz": 2.5}
        for unit in case["units"]:
            unit |= {"inertia_s": rng.uniform(3, 8), "max_response_mw": rng.uniform(20, 70)}
    return case, bounds
