"""A case's dispatch in PyPSA, which knows no wind errors, reserves, ramps or frequency here."""

import logging
import warnings

import numpy as np


def pypsa_cost(case):
    """PyPSA at its best: built in bulk, solved directly, and spared its slow post-processing."""
    import pandas as pd
    import pypsa

    for name in ("pypsa", "linopy"):
        logging.getLogger(name).setLevel(logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        network = pypsa.Network()
        network.set_snapshots(range(case.window.steps))
        for weighting in ("objective", "stores"):
            network.snapshot_weightings[weighting] = case.window.step_minutes / 60
        buses = [bus.id for bus in case.buses]
        network.add("Bus", buses)
        load_mw = pd.DataFrame({bus.id: bus.load_mw for bus in case.buses}, index=network.snapshots)
        load_mw, unspent = load_mw.astype(float), 0
        for farm in case.wind_farms:
            if farm.curtailment_cost is None:
                load_mw[farm.bus] -= farm.forecast_mw
            else:
                unspent += _add_farm(network, farm)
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
        _add_stores_and_plants(network, case)
        model = network.optimize.create_model()
        for store in case.storage:
            energy_mwh = model["StorageUnit-state_of_charge"].loc[network.snapshots[-1], store.id]
            final_mwh = store.final_energy_mwh
            model.add_constraints(
                energy_mwh >= (store.energy_mwh if final_mwh is None else final_mwh)
            )
        model.solve(solver_name="highs", io_api="direct", log_to_console=False)
    return float(model.objective.value) + unspent * case.window.step_minutes / 60


def _add_farm(network, farm):
    """Each MW that it delivers saves the cost of curtailing it. Returns that of curtailing all."""
    forecast_mw = np.broadcast_to(farm.forecast_mw, len(network.snapshots))
    share, saving = forecast_mw / farm.capacity_mw, -farm.curtailment_cost
    network.add(
        "Generator",
        farm.id,
        bus=farm.bus,
        p_nom=farm.capacity_mw,
        p_max_pu=share,
        marginal_cost=saving,
    )
    return farm.curtailment_cost * forecast_mw.sum()


def _add_stores_and_plants(network, case):
    for store in case.storage:
        network.add(
            "StorageUnit",
            store.id,
            bus=store.bus,
            p_nom=store.max_mw,
            max_hours=store.capacity_mwh / store.max_mw,
            state_of_charge_initial=store.energy_mwh,
            efficiency_store=store.efficiency,
            efficiency_dispatch=store.efficiency,
        )
    for plant in case.power_to_gas:
        network.add(
            "Generator",
            plant.id,
            bus=plant.bus,
            p_nom=plant.max_mw,
            p_min_pu=-1,
            p_max_pu=0,
            marginal_cost=plant.value_per_mwh,
        )
