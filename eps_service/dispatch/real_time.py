"""What the units really produce once the wind is known."""

from dataclasses import dataclass

import numpy as np

from eps_service.arrays import Floats, by_step
from eps_service.case.model import PowerCase
from eps_service.dispatch.devices.fleet import Fleet
from eps_service.dispatch.result import Dispatch
from eps_service.wind.boxes import clip_errors, farm_forecasts
from shared_schemas import Bounds


@dataclass(frozen=True)
class RealOutputs:
    output_mw: Floats
    """[..., unit, step], with units in the case's order."""
    regulation_mw: Floats
    """[..., unit, step]: χξ, which the dispatch asks of each unit before any limit stops it."""
    unmet_mw: Floats
    """[..., step]: load that nothing serves; negative for power that nothing can absorb."""


def real_outputs(
    case: PowerCase, dispatch: Dispatch, bounds: Bounds | None, errors_mw: Floats
) -> RealOutputs:
    """Follow real wind errors, [..., farm, step], over the window or its first steps.

    A unit stops at its limits, its ramps and its gas bounds. The units on AGC take up the rest,
    each in proportion to the room it has left. Line limits play no part.
    """
    steps, fleet = errors_mw.shape[-1], Fleet(case, bounds)
    whole_window = [(0, 0)] * (errors_mw.ndim - 1) + [(0, case.window.steps - steps)]
    deficit_mw = -clip_errors(case, np.pad(errors_mw, whole_window)).sum(axis=-2)
    load_mw = by_step((bus.load_mw for bus in case.buses), case.window.steps)
    is_cut_off = np.isin([bus.id for bus in case.buses], dispatch.cut_off_buses)
    demand_mw = load_mw[~is_cut_off].sum(axis=0) - farm_forecasts(case)[0].sum(axis=0) + deficit_mw
    regulation_mw = [unit.participation for unit in dispatch.units] * deficit_mw[..., None, :]
    output_mw = [unit.base_mw for unit in dispatch.units] + regulation_mw
    floor_mw, ceiling_mw = fleet.floor_mw, fleet.ceiling_mw

    last_mw = fleet.output_mw
    for t in range(steps):
        low_mw = np.clip(last_mw - fleet.ramp_down_mw, floor_mw[:, t], ceiling_mw[:, t])
        high_mw = np.clip(last_mw + fleet.ramp_up_mw, floor_mw[:, t], ceiling_mw[:, t])
        stopped_mw = np.clip(output_mw[..., t], low_mw, high_mw)
        gap_mw = (demand_mw[..., t] - stopped_mw.sum(axis=-1))[..., None]
        room_mw = fleet.agc * (np.where(gap_mw > 0, high_mw, low_mw) - stopped_mw)
        all_room_mw = np.abs(room_mw.sum(axis=-1, keepdims=True))
        used = np.minimum(np.abs(gap_mw), all_room_mw) / np.maximum(all_room_mw, 1e-12)
        output_mw[..., t] = last_mw = np.clip(stopped_mw + used * room_mw, low_mw, high_mw)

    lost_mw = np.maximum(load_mw[is_cut_off], 0).sum(axis=0)
    unmet_mw = np.round(demand_mw + lost_mw - output_mw.sum(axis=-2), 6) + 0.0
    return RealOutputs(output_mw[..., :steps], regulation_mw[..., :steps], unmet_mw[..., :steps])
