"""The dispatch's benchmarks. Each returns the seconds of our work and of its baseline.

`make bench` publishes them; ``python -m benchmarks.dispatch`` prints them alone.
"""

from typing import NamedTuple

import numpy as np

from benchmarks.docs_table import PUBLIC, markdown
from benchmarks.timing import best_of
from eps_service import PowerCase, dispatch
from eps_service.case.elements import Window
from eps_service.importers.convert import ImportOptions, import_grid
from eps_service.wind.history import read_history
from eps_service.wind.sampling import sample_paths
from tests.power.peer import pypsa_cost

FARMS, FARM_MW = 10, 300.0
RTS_CAPACITY_MW = {"309_WIND_1": 148.3, "317_WIND_1": 799.1, "303_WIND_1": 847, "122_WIND_1": 713.5}


class Measured(NamedTuple):
    ours_s: float
    baseline_s: float
    remark: str = ""


def large_case(paths: int) -> PowerCase:
    """PGLib's case1354, with ten farms at its largest units' buses and RTS-GMLC's wind errors.

    Loads rise by 3% over the hour to the file's values, so that no two steps are alike.
    """
    case, _ = import_grid(PUBLIC / "pglib" / "pglib_opf_case1354_pegase.m", ImportOptions())
    history = read_history([PUBLIC / "rts-gmlc" / "REAL_TIME_wind.csv"])
    errors_pu = []  # [farm, path, step]
    for seed in range(3):
        drawn, _ = sample_paths(history, Window(), paths, seed)
        errors_pu += [
            np.array([p[farm] for p in drawn]) / mw for farm, mw in RTS_CAPACITY_MW.items()
        ]
    names = [f"F{number}" for number in range(1, FARMS + 1)]
    sites = sorted(case.units, key=lambda unit: -unit.max_mw)[:FARMS]
    rise = np.linspace(0.97, 1, case.window.steps)
    by_path = (FARM_MW * np.array(errors_pu[:FARMS])).transpose(1, 0, 2).tolist()
    return PowerCase.model_validate(
        case.to_data()
        | {
            "buses": [
                {"id": bus.id, "load_mw": (bus.load_mw * rise).tolist()} for bus in case.buses
            ],
            "wind_farms": [
                {"id": name, "bus": site.bus, "capacity_mw": FARM_MW, "forecast_mw": FARM_MW / 2}
                for name, site in zip(names, sites, strict=True)
            ],
            "wind_errors": {
                "radius_pu": 0.03,
                "paths": [dict(zip(names, path, strict=True)) for path in by_path],
            },
        }
    )


def with_devices(case: PowerCase) -> PowerCase:
    """Every farm may be curtailed; half have a store, and half a power-to-gas plant.

    Every unit has inertia and a governor, and the largest must be held back for the frequency.
    No wind needs curtailing here, so the dispatch takes no rounds of caps.
    """
    data = case.to_data()
    for farm in data["wind_farms"]:
        farm["curtailment_cost"] = 0
    for unit in data["units"]:
        unit |= {"inertia_s": 5, "max_response_mw": 0.15 * max(unit["max_mw"], 0)}
    buses = [farm.bus for farm in case.wind_farms]
    store = {
        "max_mw": 100,
        "capacity_mwh": 100,
        "energy_mwh": 50,
        "final_energy_mwh": 25,
        "efficiency": 0.92,
    }
    data["storage"] = [store | {"id": f"S{k}", "bus": bus} for k, bus in enumerate(buses[::2], 1)]
    data["power_to_gas"] = [
        {"id": f"P2G{k}", "bus": bus, "max_mw": 100, "value_per_mwh": 25}
        for k, bus in enumerate(buses[1::2], 1)
    ]
    data["frequency"] = {"nominal_hz": 50, "max_rocof_hz_s": 0.5, "max_deviation_hz": 0.2}
    return PowerCase.model_validate(data)


def against_pypsa(*, devices: bool = False) -> Measured:
    """Our robust dispatch with 100 paths, and PyPSA's deterministic one of the same 12 steps."""
    case = with_devices(large_case(100)) if devices else large_case(100)
    calm = {"radius_pu": 0, "paths": [{farm.id: 0 for farm in case.wind_farms}]}
    alike = PowerCase.model_validate(case.to_data() | {"wind_errors": calm, "frequency": None})
    if not np.isclose(theirs := pypsa_cost(case), ours := dispatch(alike, None).cost, rtol=1e-6):
        raise RuntimeError(f"PyPSA solves another problem: it costs {theirs}, not {ours}")
    ours_s, baseline_s = best_of(3, lambda: dispatch(case, None), lambda: pypsa_cost(case))
    return Measured(ours_s, baseline_s, _binding(case))


def thousand_paths() -> Measured:
    """The same dispatch with 1,000 paths, and with 100."""
    many, few = large_case(1000), large_case(100)
    ours_s, baseline_s = best_of(3, lambda: dispatch(many, None), lambda: dispatch(few, None))
    return Measured(ours_s, baseline_s, _binding(many))


def _binding(case: PowerCase) -> str:
    result = dispatch(case, None)
    full = sum(max(line.worst_flow_mw) > line.limit_mw - 1e-3 for line in result.lines)
    if result.status != "optimal" or full < 5:
        raise RuntimeError(f"the case is {result.status}, with {full} lines at their limit")
    return f"{full} lines bind"


def main() -> None:
    measured = {
        "case1354 against PyPSA": against_pypsa(),
        "The same with every device": against_pypsa(devices=True),
        "1,000 paths against 100": thousand_paths(),
    }
    rows = [
        [work, f"{ours_s:.2f}", f"{baseline_s:.2f}", f"{ours_s / baseline_s:.2f}×", remark]
        for work, (ours_s, baseline_s, remark) in measured.items()
    ]
    print(markdown(["Work", "Seconds", "Baseline", "Ratio", ""], rows))


if __name__ == "__main__":
    main()
