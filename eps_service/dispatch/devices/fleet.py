"""All the devices of a case."""

import numpy as np

from eps_service.arrays import Floats
from eps_service.case.availability import Availability
from eps_service.case.elements import Unit, Window
from eps_service.case.model import PowerCase
from eps_service.dispatch.devices.device import Device
from eps_service.dispatch.devices.unit import UnitDevice
from shared_schemas import Bounds, UnitBounds


class Fleet:
    """The devices in the case's order, and their limits as arrays: [device] or [device, step]."""

    def __init__(self, case: PowerCase, bounds: Bounds | None) -> None:
        availability = Availability(case)
        bands = {band.id: band for band in bounds.units} if bounds else {}
        self.devices = devices = [
            _device(unit, place, case.window, bands.get(unit.id), availability.is_out(unit))
            for place, unit in enumerate(case.units)
        ]
        self.agc = np.array([device.agc for device in devices])
        self.output_mw = np.array([device.output_mw for device in devices])
        self.ramp_up_mw = np.array([device.ramp_up_mw for device in devices])
        self.ramp_down_mw = np.array([device.ramp_down_mw for device in devices])
        self.min_mw, self.max_mw = np.stack([device.range_mw for device in devices], axis=1)
        self.floor_mw: Floats = np.maximum(self.min_mw, [device.gas_min_mw for device in devices])
        self.ceiling_mw: Floats = np.minimum(self.max_mw, [device.gas_max_mw for device in devices])
        """With `floor_mw`, what both its range and its gas bounds allow."""
        self.dearest_price = max(1.0, *(device.dearest_price for device in devices))


def _device(
    item: Unit, place: int, window: Window, band: UnitBounds | None, is_out: bool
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
        device.notes.append(f"{item.id} has gas bounds of 0, so it is taken to be out.")
    else:
        device = UnitDevice(item, place, window)
        device.bind(band)
    return device
