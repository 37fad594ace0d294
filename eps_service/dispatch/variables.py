"""The model's variables. Devices `i` and steps `t` count from 0, in the fleet's order."""

from itertools import product

import pyomo.core as pyo
from pyomo.core import ConcreteModel as Model

from eps_service.arrays import Flags, Floats
from eps_service.dispatch.program import Expression
from eps_service.wind.boxes import WindBoxes

SYSTEM = -1
"""The element of a constraint on the whole system."""


def new_model(min_mw: Floats, max_mw: Floats, agc: Flags) -> Model:
    """The variables that every device has, and empty families for those that only some have."""
    model = Model()
    model.devices, model.steps = map(range, min_mw.shape)
    model.cells = pyo.Set(initialize=list(product(model.devices, model.steps)), dimen=2)
    low, high, follows = min_mw.tolist(), max_mw.tolist(), agc.tolist()
    model.base_mw = pyo.Var(model.cells, bounds=lambda _, i, t: (low[i][t], high[i][t]))
    model.participation = pyo.Var(model.cells, bounds=lambda _, i, t: (0, int(follows[i])))
    model.reserve_up_mw = pyo.Var(model.cells, bounds=(0, None))
    model.reserve_down_mw = pyo.Var(model.cells, bounds=(0, None))
    model.short_mw = pyo.Var(pyo.Any, dense=False, bounds=(0, None))
    model.curve_cost_per_h = pyo.Var(pyo.Any, dense=False)
    model.square_mw2 = pyo.Var(pyo.Any, dense=False, bounds=(0, None))
    model.response_mw = pyo.Var(pyo.Any, dense=False, bounds=(0, None))
    model.charge_mw = pyo.Var(pyo.Any, dense=False, bounds=(0, None))
    model.energy_mwh = pyo.Var(pyo.Any, dense=False, bounds=(0, None))
    model.cost_rows = pyo.ConstraintList()
    return model


def output_mw(model: Model, i: int, t: int, deficit_mw: float) -> Expression:
    """P + χξ (3)."""
    return model.base_mw[i, t] + float(deficit_mw) * model.participation[i, t]


def highest_mw(model: Model, wind: WindBoxes, i: int, t: int) -> Expression:
    """The most that a device injects, at the forecast or in any box."""
    return output_mw(model, i, t, wind.up_mw[t])


def lowest_mw(model: Model, wind: WindBoxes, i: int, t: int) -> Expression:
    """The least that a device injects, at the forecast or in any box."""
    return output_mw(model, i, t, -wind.down_mw[t])


def with_response_mw(model: Model, wind: WindBoxes, i: int, t: int) -> Expression:
    """The most that a device injects once its governor has answered another's loss."""
    return highest_mw(model, wind, i, t) + response_mw(model, i, t)


def response_mw(model: Model, i: int, t: int) -> Expression:
    """What a device's governor is counted on for: a variable, or 0 where it has none."""
    return _if_any(model.response_mw, (i, t))


def short_mw(model: Model, constraint: str, t: int, element: int = SYSTEM) -> Expression:
    """By how much a constraint gives way: a variable, or 0 where it may not."""
    return _if_any(model.short_mw, (constraint, element, t))


def _if_any(family: pyo.Var, key: tuple) -> Expression:
    return family[key] if key in family else 0  # noqa: SIM401 (get would add it)
