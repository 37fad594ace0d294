"""The dispatch's benchmarks. Each returns the seconds of our work and of its baseline."""

import logging
import warnings
from typing import NamedTuple

import numpy as np

from benchmarks.docs_table import PUBLIC
from benchmarks.timing import best_of
from eps_service import PowerCase, dispatch
from eps_service.case.model import Window
from eps_service.importers.convert import ImportOptions, import_grid
from eps_service.wind.history import read_history
from eps_service.wind.sampling import sample_paths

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


def against_pypsa() -> Measured:
    """Our robust dispatch with 100 paths, and PyPSA's deterministic one of the same 12 steps."""
    case = large_case(100)
    calm = {"radius_pu": 0, "paths": [{farm.id: 0 for farm in case.wind_farms}]}
    ours = dispatch(PowerCase.model_validate(case.to_data() | {"wind_errors": calm}), None).cost
    if not np.isclose(theirs := _pypsa_cost(case), ours, rtol=1e-6):
        raise RuntimeError(f"PyPSA solves another problem: it costs {theirs}, not {ours}")
    ours_s, baseline_s = best_of(3, lambda: dispatch(case, None), lambda: _pypsa_cost(case))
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


def _pypsa_cost(case: PowerCase) -> float:
    """PyPSA at its best: built in bulk, solved directly, and spared its slow post-processing."""
    import pandas as pd
    import pypsa

    for name in ("pypsa", "linopy"):
        logging.getLogger(name).setLevel(logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        network = pypsa.Network()
        network.set_snapshots(range(case.window.steps))
        network.snapshot_weightings["objective"] = case.window.step_minutes / 60
        buses = [bus.id for bus in case.buses]
        network.add("Bus", buses)
        load_mw = pd.DataFrame({bus.id: bus.load_mw for bus in case.buses}, index=network.snapshots)
        for farm in case.wind_farms:
            load_mw[farm.bus] -= farm.forecast_mw
        network.add("Load", buses, bus=buses, p_set=load_mw)
        lines = pd.DataFrame(map(dict, case.lines)).set_index("id")
        ends = {"bus0": "from_bus", "bus1": "to_bus", "s_nom": "limit_mw"}
        plain, shifting = lines[lines.phase_shift_deg == 0], lines[lines.phase_shift_deg != 0]
        network.add(
            "Line",
            plain.index,
            x=plain.reactance_pu / case.base_mva,
            **{k: plain[v] for k, v in ends.items()},
        )
        network.add(
            "Transformer",
            shifting.index,
            x=shifting.reactance_pu / case.base_mva * shifting.limit_mw,
            phase_shift=shifting.phase_shift_deg,
            **{key: shifting[column] for key, column in ends.items()},
        )
        units = pd.DataFrame(map(dict, case.units)).set_index("id")
        network.add(
            "Generator",
            units.index,
            bus=units.bus,
            p_nom=units.max_mw,
            p_min_pu=units.min_mw / units.max_mw,
            marginal_cost=units.energy_cost,
        )
        model = network.optimize.create_model()
        model.solve(solver_name="highs", io_api="direct", log_to_console=False)
    return float(model.objective.value)
