"""All the devices of a case."""

import numpy as np

from eps_service.arrays import Floats
from eps_service.case.availability import Availability
from eps_service.case.elements import PowerToGasPlant, Sited, Store, Unit, Window
from eps_service.case.model import PowerCase
from eps_service.dispatch.devices.device import Device
from eps_service.dispatch.devices.farm import FarmDevice
from eps_service.dispatch.devices.power_to_gas import PowerToGasDevice
from eps_service.dispatch.devices.store import StoreDevice
from eps_service.dispatch.devices.unit import UnitDevice
from eps_service.wind.boxes import WindBoxes
from shared_schemas import Bounds, UnitBounds

_KINDS: dict[type, type] = {Unit: UnitDevice, Store: StoreDevice, PowerToGasPlant: PowerToGasDevice}


class Fleet:
    """Units, stores, power-to-gas plants and the farms that may be curtailed, in that order.

    Their limits are also here as arrays: [device] or [device, step].
    """

    def __init__(self, case: PowerCase, bounds: Bounds | None, wind: WindBoxes) -> None:
        availability, window = Availability(case), case.window
        bands = {band.id: band for band in bounds.units} if bounds else {}
        self.items = case.dispatched
        """What a dispatch lists as its units."""
        self.curtailable = np.array([f.curtailment_cost is not None for f in case.wind_farms])
        """By farm."""
        self.farms = [
            FarmDevice(case.wind_farms[index], place, window, wind, index)
            for place, index in enumerate(
                np.flatnonzero(self.curtailable).tolist(), len(self.items)
            )
        ]
        self.devices = devices = [
            _device(item, place, window, bands.get(item.id), availability.is_out(item))
            for place, item in enumerate(self.items)
        ]
        devices += self.farms
        self.agc = np.array([device.agc for device in devices])
        self.output_mw = np.array([device.output_mw for device in devices])
        self.ramp_up_mw = np.array([device.ramp_up_mw for device in devices])
        self.ramp_down_mw = np.array([device.ramp_down_mw for device in devices])
        self.inertia_mws = np.array([device.inertia_mws for device in devices])
        self.max_response_mw = np.array([device.max_response_mw for device in devices])
        self.min_mw, self.max_mw = np.stack([device.range_mw for device in devices], axis=1)
        self.floor_mw: Floats = np.maximum(self.min_mw, [device.gas_min_mw for device in devices])
        self.ceiling_mw: Floats = np.minimum(self.max_mw, [device.gas_max_mw for device in devices])
        """With `floor_mw`, what both its range and its gas bounds allow."""
        self.dearest_price = max(1.0, *(device.dearest_price for device in devices))


def _device(
    item: Sited, place: int, window: Window, band: UnitBounds | None, is_out: bool
) -> Device:
    """Either operator may be the first to know that a unit is out."""
    if is_out:
        device = Device(item, place, window)
        if band and (max(band.min_mw) > 0 or min(band.max_mw) < 0):
            device.notes.append(
                f"{item.id} is at 0 MW, outside its gas bounds. Tell the gas operator that it is"
                " out."
            )
    elif band and not any(band.min_mw + band.max_mw):
        device = Device(item, place, window)
        device.notes.append(f"{item.id} has gas bounds of 0, so it is held at 0 MW.")
    else:
        device = _KINDS[type(item)](item, place, window)
        device.bind(band)
    return device
