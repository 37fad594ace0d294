"""What may give way when no dispatch meets everything, and at what penalty.

The model's ``short_mw`` is indexed by constraint, element and step. It is empty unless
`allow_shortfalls` fills it, so penalties never touch a dispatch that can do without them.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pyomo.core as pyo

from eps_service.case.model import PowerCase
from eps_service.dispatch.costs import dearest_price
from eps_service.dispatch.program import Expression
from eps_service.grid.fleet import Fleet
from eps_service.grid.grid import Grid
from eps_service.wind.boxes import WindBoxes

TOLERANCE_MW = 1e-6
"""A limit that is passed by less is met."""

SYSTEM = -1
"""The element of a constraint on the whole system."""

PENALTY_FACTOR = 1_000
"""Times the case's dearest price."""
BALANCE_FACTOR = 1_002
"""Breaks ties: otherwise the fuel saved would favour leaving load unserved."""
RAMP_FACTOR_PER_STEP = 100_000
"""A ramp that gives way once relieves every later step."""


def allow_shortfalls(model: pyo.ConcreteModel, grid: Grid, fleet: Fleet, wind: WindBoxes) -> None:
    def limited(limit_mw: np.ndarray) -> list[int]:
        return np.flatnonzero(np.isfinite(limit_mw)).tolist()

    elements = {name: [SYSTEM] for name in ("balance", "surplus", "reserve_up", "reserve_down")}
    elements["line"] = limited(grid.limit_mw)
    if len(grid.outages.lines):
        elements["line_after_outage"] = limited(grid.emergency_limit_mw)
    elements["ramp_up"] = limited(fleet.ramp_up_mw)
    elements["ramp_down"] = limited(fleet.ramp_down_mw)
    for constraint, members in elements.items():
        for element, t in product(members, model.steps):
            model.short_mw.add((constraint, element, t))
    for t in np.flatnonzero(wind.up_mw + wind.down_mw).tolist():
        model.short_mw.add(("regulation", SYSTEM, t))


def short_mw(
    model: pyo.ConcreteModel, constraint: str, t: int, element: int = SYSTEM
) -> Expression:
    """By how much a constraint gives way: a variable, or 0 where it may not."""
    key = (constraint, element, t)
    return model.short_mw[key] if key in model.short_mw else 0  # noqa: SIM401 (get would add it)


def penalties_per_h(model: pyo.ConcreteModel, case: PowerCase) -> Iterator[Expression]:
    factors = dict.fromkeys(("balance", "surplus"), BALANCE_FACTOR)
    factors |= dict.fromkeys(("ramp_up", "ramp_down"), RAMP_FACTOR_PER_STEP * case.window.steps)
    price = dearest_price(case.units)
    for (constraint, _, _), variable in model.short_mw.items():
        yield factors.get(constraint, PENALTY_FACTOR) * price * variable
