"""Small systems for the study's tests."""

import json

import numpy as np

from eps_service import PowerCase
from iegs_study.system import System, load_system
from tests.gas.networks import as_case
from tests.paper.cases import fork


def as_in_the_paper(name):
    return load_system(name).with_leak_position("midpoint")


def power_case(gas, load_mw):
    """One bus with a wind farm and a dear coal unit. The gas units get dearer in their order."""
    steps = gas["window"]["steps"]
    fees = {"bus": "B", "reserve_up_cost": 2, "reserve_down_cost": 2}
    units = [
        {key: unit[key] for key in ("id", "min_mw", "max_mw", "output_mw")}
        | {"gas_fired": True, "energy_cost": 20 + 15 * i, "regulation_cost": 20 + 15 * i}
        for i, unit in enumerate(gas["gas_units"])
    ]
    coal = {"id": "coal", "min_mw": 0, "max_mw": 3000, "output_mw": 300, "energy_cost": 40}
    paths = np.random.default_rng(0).normal(0, 15, (8, steps))
    return {
        "format": "iegs-power/1",
        "window": {key: gas["window"][key] for key in ("steps", "step_minutes")},
        "buses": [{"id": "B", "load_mw": load_mw}],
        "units": [unit | fees for unit in (coal | {"regulation_cost": 40}, *reversed(units))],
        "wind_farms": [{"id": "F", "bus": "B", "capacity_mw": 400, "forecast_mw": 200}],
        "wind_errors": {"radius_pu": 0.03, "paths": [{"F": path.tolist()} for path in paths]},
    }


def small_cases(floor_mpa=4.4):
    gas = fork(floor_mpa, steps=4)
    return gas, power_case(gas, 2100)


def small_system(floor_mpa=4.4):
    return system_of(*small_cases(floor_mpa))


def system_of(gas, power):
    system = System("small", as_case(gas), PowerCase.model_validate(power))
    return system.with_leak_position("midpoint")


def write_folder(folder, gas, power):
    folder.mkdir(parents=True)
    (folder / "gas.json").write_text(json.dumps(gas))
    (folder / "power.json").write_text(json.dumps(power))
    return folder
