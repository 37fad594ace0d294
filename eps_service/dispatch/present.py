"""Carrying a dispatch into the next window, where no reading says otherwise."""

import math

from eps_service.case.update import Forecast
from eps_service.dispatch.result import Dispatch


def present_values(dispatch: Dispatch, minutes: float) -> Forecast:
    """The outputs, inputs and energies that a dispatch has led to, this long after its start.

    They are those at the wind's forecast. After the window's end they stay as they were there.
    """
    steps = min(max(minutes / dispatch.step_minutes, 0), len(dispatch.units[0].base_mw))
    t = max(math.ceil(round(steps, 9)) - 1, 0)
    energy_mwh = {}
    for store in dispatch.units:
        if store.start_energy_mwh is not None and store.energy_mwh is not None:
            before_mwh, after_mwh = [store.start_energy_mwh, *store.energy_mwh][t : t + 2]
            energy_mwh[store.id] = before_mwh + (steps - t) * (after_mwh - before_mwh)
    return Forecast(
        output_mw={u.id: u.base_mw[t] for u in dispatch.units if u.kind == "unit"},
        input_mw={u.id: abs(u.base_mw[t]) for u in dispatch.units if u.kind == "power_to_gas"},
        energy_mwh=energy_mwh,
    )
