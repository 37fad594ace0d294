"""The dispatch as a Pyomo model. Units `i` and steps `t` count from 0, in the case's order.

Line limits (4d) and ramps (4f) are not here: they are added only when violated.
"""

from collections.abc import Iterable
from itertools import product

import numpy as np
import pyomo.core as pyo
from pyomo.core import ConcreteModel as Model

from eps_service.case.model import PowerCase
from eps_service.dispatch.costs import energy_cost_per_h
from eps_service.dispatch.program import Expression
from eps_service.dispatch.shortfalls import allow_shortfalls, penalties_per_h, short_mw
from eps_service.grid.fleet import Fleet
from eps_service.grid.grid import Grid
from eps_service.wind.boxes import WindBoxes


def build_model(
    case: PowerCase, grid: Grid, fleet: Fleet, wind: WindBoxes, *, may_fall_short: bool
) -> Model:
    model = new_model(fleet)
    if may_fall_short:
        allow_shortfalls(model, grid, fleet, wind)
    minimise_expected_cost(model, case, fleet, wind)  # (4a)
    balance_power(model, grid)  # (4b)
    share_regulation(model, fleet, wind)  # (3)
    hold_reserves(model, case, fleet, wind)  # (4c), (4e), (4g)
    respect_gas_bounds(model, fleet, wind)  # (23)
    return model


def new_model(fleet: Fleet) -> Model:
    """Unit i produces ``base_mw + participation · ξ`` when the wind falls short by ξ (3)."""
    model = Model()
    model.units, model.steps = map(range, fleet.min_mw.shape)
    model.cells = pyo.Set(initialize=list(product(model.units, model.steps)), dimen=2)
    low, high, agc = fleet.min_mw.tolist(), fleet.max_mw.tolist(), fleet.agc.tolist()
    model.base_mw = pyo.Var(model.cells, bounds=lambda _, i, t: (low[i][t], high[i][t]))
    model.participation = pyo.Var(model.cells, bounds=lambda _, i, t: (0, int(agc[i])))
    model.reserve_up_mw = pyo.Var(model.cells, bounds=(0, None))
    model.reserve_down_mw = pyo.Var(model.cells, bounds=(0, None))
    model.short_mw = pyo.Var(pyo.Any, dense=False, bounds=(0, None))
    return model


def minimise_expected_cost(model: Model, case: PowerCase, fleet: Fleet, wind: WindBoxes) -> None:
    """τ Σ ( energy(P) + c_up R_up + c_down R_down + c_regulation χ ξ̄ ), and any penalties."""
    mean_mw = wind.mean_shortfall_mw.tolist()
    terms = [*energy_cost_per_h(model, case.units, fleet.running), *penalties_per_h(model, case)]
    for (i, unit), t in product(enumerate(case.units), model.steps):
        terms += (
            unit.reserve_up_cost * model.reserve_up_mw[i, t],
            unit.reserve_down_cost * model.reserve_down_mw[i, t],
            unit.regulation_cost * mean_mw[t] * model.participation[i, t],
        )
    model.objective = pyo.Objective(expr=case.window.step_minutes / 60 * pyo.quicksum(terms))


def balance_power(model: Model, grid: Grid) -> None:
    """Σ P = load − wind forecast."""
    demand_mw = grid.net_load_mw.sum(axis=0).tolist()

    @model.Constraint(model.steps)
    def balance(model: Model, t: int) -> Expression:
        missing_mw = short_mw(model, "balance", t) - short_mw(model, "surplus", t)
        return _total(model, model.base_mw, t) + missing_mw == demand_mw[t]


def share_regulation(model: Model, fleet: Fleet, wind: WindBoxes) -> None:
    """Σ χ = 1. A share that no unit takes falls short by that share of the largest error."""
    error_mw = np.maximum(wind.up_mw, wind.down_mw).tolist()

    @model.Constraint([t for t in model.steps if error_mw[t] or fleet.agc.any()])
    def regulation(model: Model, t: int) -> Expression:
        untaken = short_mw(model, "regulation", t) / (error_mw[t] or 1)
        return _total(model, model.participation, t) + untaken == 1


def hold_reserves(model: Model, case: PowerCase, fleet: Fleet, wind: WindBoxes) -> None:
    """Reserves meet the system's need (4c), fit in each unit (4e) and cover its χξ (4g)."""
    base, share = model.base_mw, model.participation
    up, down = model.reserve_up_mw, model.reserve_down_mw
    low, high = fleet.min_mw.tolist(), fleet.max_mw.tolist()
    up_mw, down_mw = wind.up_mw.tolist(), wind.down_mw.tolist()
    model.reserves = rows = pyo.ConstraintList()
    for t in model.steps:
        rows.add(_total(model, up, t) + short_mw(model, "reserve_up", t) >= case.reserve.up_mw)
        rows.add(
            _total(model, down, t) + short_mw(model, "reserve_down", t) >= case.reserve.down_mw
        )
    for i, t in model.cells:
        rows.add(base[i, t] + up[i, t] <= high[i][t])
        rows.add(base[i, t] - down[i, t] >= low[i][t])
        rows.add(up[i, t] - up_mw[t] * share[i, t] >= 0)
        rows.add(down[i, t] - down_mw[t] * share[i, t] >= 0)


def respect_gas_bounds(model: Model, fleet: Fleet, wind: WindBoxes) -> None:
    """min ≤ P + χξ ≤ max in every box. A bound no tighter than the unit's limit needs no row."""

    @model.Constraint(_cells_where(fleet.gas_max_mw < fleet.max_mw))
    def gas_max(model: Model, i: int, t: int) -> Expression:
        return highest_mw(model, wind, i, t) <= float(fleet.gas_max_mw[i, t])

    @model.Constraint(_cells_where(fleet.gas_min_mw > fleet.min_mw))
    def gas_min(model: Model, i: int, t: int) -> Expression:
        return lowest_mw(model, wind, i, t) >= float(fleet.gas_min_mw[i, t])


def highest_mw(model: Model, wind: WindBoxes, i: int, t: int) -> Expression:
    """The most that a unit produces, at the forecast or in any box."""
    return model.base_mw[i, t] + float(wind.up_mw[t]) * model.participation[i, t]


def lowest_mw(model: Model, wind: WindBoxes, i: int, t: int) -> Expression:
    """The least that a unit produces, at the forecast or in any box."""
    return model.base_mw[i, t] - float(wind.down_mw[t]) * model.participation[i, t]


def _total(model: Model, variable: pyo.Var, t: int) -> Expression:
    return pyo.quicksum(variable[i, t] for i in model.units)


def _cells_where(mask: np.ndarray) -> Iterable[tuple[int, ...]]:
    return [tuple(cell) for cell in np.argwhere(mask).tolist()]
