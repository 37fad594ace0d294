"""What may give way when no dispatch meets everything, and at what penalty.

The model's ``short_mw`` is indexed by constraint, element and step. It is empty unless
`allow_shortfalls` fills it, so penalties never touch a dispatch that can do without them.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
from pyomo.core import ConcreteModel as Model

from eps_service.case.model import PowerCase
from eps_service.dispatch.devices.fleet import Fleet
from eps_service.dispatch.program import Expression
from eps_service.dispatch.variables import SYSTEM
from eps_service.grid.grid import Grid
from eps_service.wind.boxes import WindBoxes

# Penalties are these times the fleet's dearest price.
_PENALTY = 1_000  # so a unit with even 0.1% of leverage on a limit moves before that gives way
_BALANCE_PENALTY = 1_002  # breaks ties: otherwise the fuel saved would favour unserved load
_FINAL_ENERGY_PENALTY = 90  # gives way first, even in a store that delivers a tenth of its energy
_RAMP_PENALTY_PER_STEP = 100_000  # ramps give way last, though one that does relieves later steps


def allow_shortfalls(
    model: Model, case: PowerCase, grid: Grid, fleet: Fleet, wind: WindBoxes
) -> None:
    def limited(limit_mw: np.ndarray) -> list[int]:
        return np.flatnonzero(np.isfinite(limit_mw)).tolist()

    elements = {name: [SYSTEM] for name in ("balance", "surplus", "reserve_up", "reserve_down")}
    elements["line"] = limited(grid.limit_mw)
    if len(grid.outages.lines):
        elements["line_after_outage"] = limited(grid.emergency_limit_mw)
    elements["ramp_up"] = limited(fleet.ramp_up_mw)
    elements["ramp_down"] = limited(fleet.ramp_down_mw)
    if case.frequency:
        elements["frequency"] = list(range(len(fleet.items)))
    for constraint, members in elements.items():
        for element, t in product(members, model.steps):
            model.short_mw.add((constraint, element, t))
    for t in np.flatnonzero(wind.up_mw + wind.down_mw).tolist():
        model.short_mw.add(("regulation", SYSTEM, t))
    for device in fleet.devices:
        device.allow_shortfalls(model)


def penalties_per_h(model: Model, fleet: Fleet) -> Iterator[Expression]:
    factors = dict.fromkeys(("balance", "surplus"), _BALANCE_PENALTY)
    factors |= dict.fromkeys(("ramp_up", "ramp_down"), _RAMP_PENALTY_PER_STEP * len(model.steps))
    factors["final_energy"] = _FINAL_ENERGY_PENALTY
    for (constraint, _, _), variable in model.short_mw.items():
        yield factors.get(constraint, _PENALTY) * fleet.dearest_price * variable
