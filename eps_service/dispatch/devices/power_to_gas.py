"""A power-to-gas plant."""

import numpy as np

from eps_service.case.elements import PowerToGasPlant, Window
from eps_service.dispatch.devices.device import Device, ramp_mw


class PowerToGasDevice(Device):
    """Its injection is minus its input. Each MWh that it does not take forgoes the gas's value."""

    def __init__(self, plant: PowerToGasPlant, place: int, window: Window) -> None:
        super().__init__(plant, place, window)
        self.min_mw = np.full(window.steps, -float(plant.max_mw))
        self.agc = True
        self.output_mw = -self.reading(plant.input_mw, 0, plant.max_mw, "MW")
        self.ramp_up_mw = self.ramp_down_mw = ramp_mw(plant.ramp_mw_per_min, window)
        self.energy_cost = self.regulation_cost = plant.value_per_mwh
