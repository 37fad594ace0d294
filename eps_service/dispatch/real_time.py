"""What the devices really do once the wind is known."""

from dataclasses import dataclass

import numpy as np

from eps_service.arrays import Floats, by_step, or_infinite
from eps_service.case.elements import Store
from eps_service.case.model import PowerCase
from eps_service.dispatch.devices.fleet import Fleet
from eps_service.dispatch.devices.store import energies_mwh, present_energy_mwh
from eps_service.dispatch.result import Dispatch
from eps_service.wind.boxes import WindBoxes, clip_errors
from shared_schemas import Bounds


@dataclass(frozen=True)
class RealOutputs:
    output_mw: Floats
    """[..., unit, step], in the dispatch's order: units, then stores, then power-to-gas plants."""
    regulation_mw: Floats
    """[..., unit, step]: χξ, which the dispatch asks of each unit before any limit stops it."""
    unmet_mw: Floats
    """[..., step]: load that nothing serves; negative for power that nothing can absorb."""
    energy_mwh: Floats
    """[..., store, step], at each step's end."""
    curtailed_mw: Floats
    """[..., farm, step]."""


def real_outputs(
    case: PowerCase, dispatch: Dispatch, bounds: Bounds | None, errors_mw: Floats
) -> RealOutputs:
    """Follow real wind errors, [..., farm, step], over the window or its first steps.

    A device stops at its limits, its ramps, its gas bounds and its energy. Those on AGC take up
    the rest, each in proportion to the room it has left, and then the farms that may be curtailed.
    Line limits play no part.
    """
    wind, steps, hours = WindBoxes(case), errors_mw.shape[-1], case.window.step_minutes / 60
    fleet, units = Fleet(case, bounds, wind), slice(len(dispatch.units))
    stores = list(enumerate(case.storage, len(case.units)))
    whole_window = [(0, 0)] * (errors_mw.ndim - 1) + [(0, case.window.steps - steps)]
    wind_mw = wind.forecast_mw + clip_errors(case, np.pad(errors_mw, whole_window))
    farm_mw = _delivered_mw(dispatch, wind_mw)
    deficit_mw = (_delivered_mw(dispatch, wind.forecast_mw) - farm_mw).sum(axis=-2)
    regulation_mw = [unit.participation for unit in dispatch.units] * deficit_mw[..., None, :]
    output_mw = [unit.base_mw for unit in dispatch.units] + regulation_mw
    load_mw = by_step((bus.load_mw for bus in case.buses), case.window.steps)
    is_cut_off = np.isin([bus.id for bus in case.buses], dispatch.cut_off_buses)
    demand_mw = load_mw[~is_cut_off].sum(axis=0)

    last_mw = np.broadcast_to(fleet.output_mw[units], output_mw.shape[:-1])
    for t in range(steps):
        limits_mw = fleet.floor_mw[units, t], fleet.ceiling_mw[units, t]
        low_mw = np.clip(last_mw - fleet.ramp_down_mw[units], *limits_mw)
        high_mw = np.clip(last_mw + fleet.ramp_up_mw[units], *limits_mw)
        for i, store in stores:
            room_mw = _energy_limits_mw(store, output_mw[..., i, :t], hours)
            low_mw[..., i], high_mw[..., i] = np.clip(room_mw, low_mw[..., i], high_mw[..., i])
        need_mw = demand_mw[t] - farm_mw[..., t].sum(axis=-1)
        last_mw = _supply(need_mw, output_mw[..., t], low_mw, high_mw, fleet.agc[units])
        output_mw[..., t], need_mw = last_mw, demand_mw[t] - last_mw.sum(axis=-1)
        farm_mw[..., t] = _supply(need_mw, farm_mw[..., t], 0, wind_mw[..., t], fleet.curtailable)

    lost_mw = np.maximum(load_mw[is_cut_off], 0).sum(axis=0)
    unmet_mw = np.round(demand_mw + lost_mw - output_mw.sum(axis=-2) - farm_mw.sum(axis=-2), 6)
    energy_mwh = np.empty((*output_mw.shape[:-2], len(stores), case.window.steps))
    for k, (i, store) in enumerate(stores):
        energy_mwh[..., k, :] = energies_mwh(store, output_mw[..., i, :], hours)
    series = (output_mw, regulation_mw, unmet_mw + 0.0, energy_mwh, wind_mw - farm_mw)
    return RealOutputs(*(values[..., :steps] for values in series))


def _delivered_mw(dispatch: Dispatch, wind_mw: Floats) -> Floats:
    """[..., farm, step]: what the farms deliver of this wind, under their orders."""
    farms, shape = dispatch.wind_farms, wind_mw.shape[-2:]
    cap_mw = or_infinite(mw for farm in farms for mw in farm.cap_mw).reshape(shape)
    withheld_mw = np.reshape([farm.withheld_mw for farm in farms], shape)
    return np.clip(wind_mw - withheld_mw, 0, cap_mw)


def _energy_limits_mw(store: Store, past_mw: Floats, hours: float) -> Floats:
    """The outputs that would just fill a store in the next step, and just empty it."""
    now_mwh = np.full(past_mw.shape[:-1], present_energy_mwh(store))
    if past_mw.shape[-1]:
        now_mwh = energies_mwh(store, past_mw, hours)[..., -1]
    efficiency = store.efficiency
    return np.array([(now_mwh - store.capacity_mwh) / efficiency, now_mwh * efficiency]) / hours


def _supply(
    need_mw: Floats, ordered_mw: Floats, low_mw: Floats | float, high_mw: Floats, moves: np.ndarray
) -> Floats:
    """[..., device]: orders held to their limits, and then moved toward the need."""
    stopped_mw = np.clip(ordered_mw, low_mw, high_mw)
    gap_mw = (need_mw - stopped_mw.sum(axis=-1))[..., None]
    room_mw = moves * (np.where(gap_mw > 0, high_mw, low_mw) - stopped_mw)
    all_room_mw = np.abs(room_mw.sum(axis=-1, keepdims=True))
    used = np.minimum(np.abs(gap_mw), all_room_mw) / np.maximum(all_room_mw, 1e-12)
    return np.clip(stopped_mw + used * room_mw, low_mw, high_mw)
