"""A wind farm that may be curtailed."""

from collections.abc import Iterator

from pyomo.core import ConcreteModel as Model

from eps_service.arrays import Floats
from eps_service.case.elements import WindFarm, Window
from eps_service.dispatch.devices.device import TIE_BREAK_COST, Device
from eps_service.dispatch.program import Expression
from eps_service.wind.boxes import WindBoxes


class FarmDevice(Device):
    """The grid already counts the farm's forecast, so this injects minus what is curtailed.

    That is what its cap spills, and what it withholds on top. It withholds the same in every box,
    so no more than the least that it has in any.
    """

    def __init__(
        self, farm: WindFarm, place: int, window: Window, wind: WindBoxes, index: int
    ) -> None:
        super().__init__(farm, place, window)
        self.index = index
        """Among the case's farms."""
        self.max_mw = wind.planned_mw[index] - wind.forecast_mw[index]
        self.min_mw = -wind.forecast_mw[index] - wind.lowest_mw[index]
        self.energy_cost = -(farm.curtailment_cost or 0)

    def withheld_mw(self, base_mw: Floats) -> Floats:
        return (self.max_mw - base_mw[self.place]).clip(min=0)

    def add_limits(self, model: Model, wind: WindBoxes) -> None:
        for t in model.steps:
            model.reserve_up_mw[self.place, t].setub(0)
            model.reserve_down_mw[self.place, t].setub(0)

    def tie_breaks_per_h(self, model: Model) -> Iterator[Expression]:
        """Wind is curtailed last."""
        return (-TIE_BREAK_COST * model.base_mw[self.place, t] for t in model.steps)
