"""Gas cases for the tests, as JSON data."""

import numpy as np

from ngs_service import GasCase, load_case
from tests.gas.plain import PlainNetwork

FUEL = {"c0": 1.5, "c1": 0.0325, "c2": 6e-6}


def builtin(name):
    return load_case(name).to_data()


def as_case(data):
    return GasCase.model_validate(data)


def node(name, least=4.0, most=6.0):
    return {"id": name, "min_pressure_mpa": least, "max_pressure_mpa": most}


def pipe(name, start, end, length_m, diameter_m=0.7, friction=0.01):
    sizes = {"length_m": length_m, "diameter_m": diameter_m, "friction": friction}
    return {"id": name, "from": start, "to": end} | sizes


def well(name, at, mpa=5.0, down=0.0, up=0.0):
    pressures = {"pressure_mpa": mpa, "min_pressure_mpa": mpa - down, "max_pressure_mpa": mpa + up}
    return {"id": name, "node": at, "min_flow_kg_s": -1000, "max_flow_kg_s": 1000} | pressures


def unit(name, at, output_mw, min_mw=100, max_mw=1000):
    sizes = {"min_mw": min_mw, "max_mw": max_mw, "output_mw": output_mw}
    return {"id": name, "node": at, "fuel_kg_s": FUEL} | sizes


def one_pipe(length_m=10_000, floor_mpa=4.0, output_mw=400, hole_m=0.03):
    return {
        "format": "iegs-gas/1",
        "window": {"steps": 12, "step_minutes": 5},
        "gas": {"sound_speed_m_s": 350, "adiabatic_index": 1.3},
        "leaks": {"hole_diameter_m": hole_m, "discharge_coefficient": 0.9},
        "nodes": [node("A"), node("B", floor_mpa)],
        "pipes": [pipe("P", "A", "B", length_m)],
        "wells": [well("W", "A")],
        "gas_units": [unit("G", "B", output_mw)],
    }


def outlet_mpa(inlet_mpa, item, flow_kg_s):
    """The closed form for a level pipe with the gas of `one_pipe`."""
    mass_flux = flow_kg_s / (np.pi * item["diameter_m"] ** 2 / 4)
    drop = item["friction"] * item["length_m"] / item["diameter_m"] * (350 * mass_flux) ** 2
    return (inlet_mpa**2 - drop / 1e12) ** 0.5


def random_case(seed):
    """A small network whose limits are drawn near where it runs, some too near to be kept.

    The seed also picks among trees and loops, compressors, a second well, a branch with no flow,
    a fixed unit, tight well flows, and four steps of 15 minutes.
    """
    rng = np.random.default_rng(seed)
    return _with_limits_near_its_running(_random_network(seed, rng), rng, seed % 3 == 1)


def real_case(seed):
    """A random case with hills, a real gas, two stations, a supply, load error and outages.

    The seed picks the gas law and the stations' kinds, and adds a link, a power-to-gas plant or
    something out of service. A station's limit is drawn so near that a leak takes it there.
    """
    rng = np.random.default_rng([seed, 1])
    case = _random_network(seed, rng)
    names = [item["id"] for item in case["nodes"]]
    law = ("papay", "cnga", "ideal")[seed % 3]
    case["gas"] = real_gas(law, rng.uniform(0.57, 0.7), rng.uniform(275, 295))
    case["nodes"] = [item | {"height_m": round(rng.uniform(0, 500))} for item in case["nodes"]]
    case["supplies"] = [{"id": "S", "node": str(rng.choice(names[1:])), "flow_kg_s": 4}]
    case["load_error_pu"], case["outages"] = 0.05, "all"
    case["compressors"] = [k | {"one_way": True} for k in case.get("compressors", [])]
    _add_branch(case, rng, "X", STATIONS[seed % len(STATIONS)])
    if seed % 2:
        _add_branch(case, rng, "Y", STATIONS[rng.integers(len(STATIONS))])
    if seed % 4 == 0:
        case["nodes"].append(case["nodes"][1] | {"id": "yard"})
        case["links"] = [{"id": "V", "from": "yard", "to": names[1]}]
        case["power_to_gas"] = [
            {"id": "E", "node": "yard", "max_mw": 400, "input_mw": 100, "kg_s_per_mw": 0.014}
        ]
    if seed % 6 == 5:
        case["out_of_service"] = [
            str(rng.choice(["S", "G0", "Y", "PY", "W1"][: 4 + ("source" in names)]))
        ]
    return _with_limits_near_its_running(case, rng, tight_flows=False)


def real_gas(law, relative_density=0.6, temperature_k=288.0):
    sizes = {"relative_density": relative_density, "temperature_k": temperature_k}
    return {"compressibility": law, "adiabatic_index": 1.3} | sizes


def setting(name, present, least=None, most=None):
    return {name: present, f"min_{name}": least or present, f"max_{name}": most or present}


STATIONS = [
    setting("ratio", 1.05, 1, 1.1) | {"one_way": True},
    setting("boost_mpa", 0.2, 0.1, 0.3) | {"max_flow_kg_s": 32},
    setting("ratio", 1.08, 1, 1.12) | {"max_power_mw": 0.36, "one_way": True},
    setting("outlet_pressure_mpa", 5.1, 5, 5.3) | {"min_ratio": 1, "max_ratio": 1.12},
    setting("outlet_pressure_mpa", 4.6, 4.4, 4.9) | {"one_way": True},
]


def _add_branch(case, rng, name, station):
    """A station, then a pipe to a town and a gas unit."""
    start = case["nodes"][rng.integers(1, 3)]
    case["nodes"] += [
        start | {"id": f"{name}1"},
        start | {"id": f"{name}2", "height_m": round(rng.uniform(0, 500))},
    ]
    case["compressors"].append({"id": name, "from": start["id"], "to": f"{name}1"} | station)
    case["pipes"].append(pipe(f"P{name}", f"{name}1", f"{name}2", round(rng.uniform(1e4, 3e4))))
    case["loads"].append({"id": f"L{name}", "node": f"{name}2", "flow_kg_s": 10, "error_pu": 0.1})
    case["gas_units"].append(unit(f"G{name}", f"{name}2", 300))


def _random_network(seed, rng):
    names = [f"N{i}" for i in range(rng.integers(3, 9))]
    edges = [(names[rng.integers(max(0, i - 3), i)], names[i]) for i in range(1, len(names))]
    edges += [tuple(map(str, rng.choice(names, 2, replace=False))) for _ in range(seed % 3)]
    case = one_pipe(hole_m=float(rng.uniform(0.02, 0.07)))
    steps = 4 if seed % 4 == 3 else 12
    case["window"] = {"steps": steps, "step_minutes": 60 / steps}
    case["gas_units"] = [
        unit(f"G{i}", str(rng.choice(names[1:])), round(rng.uniform(100, 600)))
        for i in range(rng.integers(1, 4))
    ]
    if seed % 5 == 1:
        case["gas_units"].append(unit("fixed", names[1], 200, 200, 200))
    trend = np.linspace(1, rng.uniform(0.9, 1.2), steps)
    case["loads"] = [
        {"id": f"L{name}", "node": name, "flow_kg_s": (rng.uniform(0, 12) * trend).tolist()}
        for name in names[1:]
        if rng.random() < 0.6
    ]
    case["wells"] = [well("W0", names[0], 5.0, 0.3, float(rng.choice([0, 0.1, 0.3])))]
    if seed % 7 in (2, 5):
        edges.append(("source", names[-1]))
        names.append("source")
        case["wells"].append(well("W1", "source", float(rng.choice([5.0, 4.97])), 0.3, 0.2))
    if seed % 5 in (2, 4):
        held = {"boost_mpa": 0.03, "min_boost_mpa": 0, "max_boost_mpa": 0.3}
        if seed % 5 == 4:
            held = {"ratio": 1.01, "min_ratio": 1, "max_ratio": 1.08}
        case["compressors"] = [{"id": "K", "from": "inlet", "to": edges[1][1]} | held]
        edges[1] = (edges[1][0], "inlet")
        names.append("inlet")
    if seed % 2:
        edges.append((names[1], "idle"))
        names.append("idle")
    case["pipes"] = [
        pipe(f"P{i}", *ends, round(rng.uniform(4e3, 3e4)), float(rng.choice([0.5, 0.6, 0.8])))
        for i, ends in enumerate(edges)
    ]
    case["nodes"] = [node(name) for name in names]
    return case


def _with_limits_near_its_running(case, rng, tight_flows):
    plain = PlainNetwork(case, 2000)
    low, high, flows = plain.staying_put()
    sag_mpa = low[0].min() - low.min()
    floor_mpa = low.min() + rng.uniform(-0.15, 0.1) + rng.choice([0, 0, 0.5]) * sag_mpa
    ceiling_mpa = high.max() + rng.choice([0.02, 0.1, 0.5])
    case["nodes"] = [item | node(item["id"], floor_mpa, ceiling_mpa) for item in case["nodes"]]
    for k, item in enumerate(plain.wells):
        item["min_flow_kg_s"] = min(0.0, float(flows[..., k].min()) - 5)
        if tight_flows:
            item["min_flow_kg_s"] = float(flows[..., k].min() - rng.uniform(1, 10))
            item["max_flow_kg_s"] = float(flows[..., k].max() + rng.uniform(-2, 10))
    return case
