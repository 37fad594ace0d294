"""The dispatch as a Pyomo model.

Line limits (4d), ramps (4f) and the limits on frequency are not here: they are added
only when violated.
"""

import numpy as np
import pyomo.core as pyo
from pyomo.core import ConcreteModel as Model

from eps_service.case.elements import Reserve
from eps_service.case.model import PowerCase
from eps_service.dispatch.devices.fleet import Fleet
from eps_service.dispatch.frequency import hold_response
from eps_service.dispatch.program import Expression
from eps_service.dispatch.shortfalls import allow_shortfalls, penalties_per_h
from eps_service.dispatch.variables import new_model, short_mw
from eps_service.grid.grid import Grid
from eps_service.wind.boxes import WindBoxes


def build_model(
    case: PowerCase, grid: Grid, fleet: Fleet, wind: WindBoxes, *, may_fall_short: bool
) -> Model:
    model = new_model(fleet.min_mw, fleet.max_mw, fleet.agc)
    if may_fall_short:
        allow_shortfalls(model, case, grid, fleet, wind)
    minimise_expected_cost(model, case.window.step_minutes / 60, fleet, wind)  # (4a)
    balance_power(model, grid)  # (4b)
    share_regulation(model, fleet, wind)  # (3)
    hold_system_reserves(model, case.reserve)  # (4c)
    hold_response(model, case.frequency, fleet, wind)
    limit_each_device(model, fleet, wind)  # (4e), (4g), (23)
    return model


def minimise_expected_cost(model: Model, hours: float, fleet: Fleet, wind: WindBoxes) -> None:
    """τ Σ each device's cost, and any penalties and tie-breaks."""
    terms = [term for device in fleet.devices for term in device.cost_per_h(model, wind)]
    terms += penalties_per_h(model, fleet)
    ties = [term for device in fleet.devices for term in device.tie_breaks_per_h(model)]
    model.tie_break = pyo.Expression(expr=hours * pyo.quicksum(ties))
    model.objective = pyo.Objective(expr=hours * pyo.quicksum(terms) + model.tie_break)


def balance_power(model: Model, grid: Grid) -> None:
    """Σ P = load − wind forecast."""
    demand_mw = grid.net_load_mw.sum(axis=0).tolist()

    @model.Constraint(model.steps)
    def balance(model: Model, t: int) -> Expression:
        missing_mw = short_mw(model, "balance", t) - short_mw(model, "surplus", t)
        return _total(model, model.base_mw, t) + missing_mw == demand_mw[t]


def share_regulation(model: Model, fleet: Fleet, wind: WindBoxes) -> None:
    """Σ χ = 1. A share that no device takes falls short by that share of the largest error."""
    error_mw = np.maximum(wind.up_mw, wind.down_mw).tolist()

    @model.Constraint([t for t in model.steps if error_mw[t] or fleet.agc.any()])
    def regulation(model: Model, t: int) -> Expression:
        untaken = short_mw(model, "regulation", t) / (error_mw[t] or 1)
        return _total(model, model.participation, t) + untaken == 1


def hold_system_reserves(model: Model, reserve: Reserve) -> None:
    """Σ R ≥ the system's need, upward and downward."""
    model.system_reserves = pyo.ConstraintList()
    for t in model.steps:
        for name, held_mw, need_mw in (
            ("reserve_up", model.reserve_up_mw, reserve.up_mw),
            ("reserve_down", model.reserve_down_mw, reserve.down_mw),
        ):
            total_mw = _total(model, held_mw, t) + short_mw(model, name, t)
            model.system_reserves.add(total_mw >= need_mw)


def limit_each_device(model: Model, fleet: Fleet, wind: WindBoxes) -> None:
    model.device_limits = pyo.ConstraintList()
    model.gas_max, model.gas_min = pyo.Constraint(pyo.Any), pyo.Constraint(pyo.Any)
    for device in fleet.devices:
        device.add_limits(model, wind)


def _total(model: Model, variable: pyo.Var, t: int) -> Expression:
    return pyo.quicksum(variable[i, t] for i in model.devices)
