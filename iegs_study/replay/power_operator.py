"""The power control room of a replay, and the grid that follows its orders and the wind."""

from dataclasses import dataclass

import numpy as np

import eps_service
from eps_service import Dispatch, PowerCase
from eps_service.arrays import Floats
from eps_service.case.update import Forecast, apply_forecast
from eps_service.dispatch.costs import exact_cost_per_h
from eps_service.dispatch.nominations import Nomination, nominate
from eps_service.dispatch.real_time import RealOutputs, real_outputs
from eps_service.dispatch.result import Shortfall
from iegs_study.replay.day import Day, moved_on
from iegs_study.replay.script import power_equipment
from service_kit.documents import per_step
from shared_schemas import Bounds


@dataclass(frozen=True)
class PowerStep:
    output_mw: dict[str, float]
    """Of units, stores and power-to-gas plants. Power that is taken is negative."""
    load_mw: float
    unmet_mw: float
    """Negative for power that nothing can absorb."""
    curtailed_mw: float
    stored_mwh: float
    cost_per_h: float
    shortfall: Shortfall | None
    """The worst of the dispatch that ruled, if that was short."""


class PowerOperator:
    """Forecasts that the wind stays as it is, and knows of an outage at once."""

    def __init__(self, day: Day) -> None:
        self._day, self._case = day, day.system.power
        self._present = Forecast()
        self._last: tuple[PowerCase, Dispatch, int] | None = None

    def live(self, steps: range, bounds: Bounds | None) -> list[PowerStep]:
        """Dispatch from the first of these steps, and follow the real wind through them."""
        case = self._case_at(steps.start)
        dispatch = eps_service.dispatch(case, bounds)
        wind_mw = self._day.wind_mw[:, steps.start : steps.stop + 1]
        real = real_outputs(case, dispatch, bounds, wind_mw[:, 1:] - wind_mw[:, :1])
        ids, cost_per_h = [unit.id for unit in dispatch.units], _cost_per_h(case, dispatch, real)
        lived = [
            PowerStep(
                output_mw=dict(zip(ids, real.output_mw[:, t].tolist(), strict=True)),
                load_mw=sum(per_step(bus.load_mw, case.window.steps)[t] for bus in case.buses),
                unmet_mw=float(real.unmet_mw[t]),
                curtailed_mw=float(real.curtailed_mw[:, t].sum()),
                stored_mwh=float(real.energy_mwh[:, t].sum()),
                cost_per_h=float(cost_per_h[t]),
                shortfall=dispatch.worst_shortfall if dispatch.shortfalls else None,
            )
            for t in range(len(steps))
        ]
        self._last, last_mw = (case, dispatch, steps.start), lived[-1].output_mw
        self._present = Forecast(
            output_mw={unit.id: last_mw[unit.id] for unit in case.units},
            input_mw={plant.id: abs(last_mw[plant.id]) for plant in case.power_to_gas},
            energy_mwh={
                store.id: float(np.clip(mwh[-1], 0, store.capacity_mwh))
                for store, mwh in zip(case.storage, real.energy_mwh, strict=True)
            },
        )
        return lived

    def nominations(self, first: int) -> dict[str, Nomination]:
        """From the last dispatch and its prices. Before the first, from one with no bounds."""
        if not self._last:
            case = self._case_at(first)
            return nominate(case, eps_service.dispatch(case, None))
        case, dispatch, began = self._last
        return {
            name: Nomination(
                moved_on(each.nomination_mw, first - began),
                moved_on(each.nomination_margin_per_mwh, first - began),
                each.ramp_mw_per_min,
            )
            for name, each in nominate(case, dispatch).items()
        }

    def _case_at(self, step: int) -> PowerCase:
        day, case = self._day, self._case
        farms = zip(case.wind_farms, day.wind_mw[:, step].tolist(), strict=True)
        out = day.out_in(step) & {*power_equipment(day.system)}
        forecast = {
            "load_mw": {bus.id: day.load_series(bus.load_mw, step) for bus in case.buses},
            "forecast_mw": {farm.id: mw for farm, mw in farms},
            "out_of_service": sorted({*case.out_of_service, *out}),
        }
        return apply_forecast(case, self._present.model_copy(update=forecast))


def _cost_per_h(case: PowerCase, dispatch: Dispatch, real: RealOutputs) -> Floats:
    """Per step: energy, reserves and curtailment, less the worth of the gas that is made."""
    total, steps = np.zeros(len(real.unmet_mw)), len(real.unmet_mw)
    for unit, orders, mw in zip(case.units, dispatch.units, real.output_mw, strict=False):
        if unit.id not in case.out_of_service:
            total += exact_cost_per_h(unit, mw)
            total += unit.reserve_up_cost * np.array(orders.reserve_up_mw[:steps])
            total += unit.reserve_down_cost * np.array(orders.reserve_down_mw[:steps])
    for farm, mw in zip(case.wind_farms, real.curtailed_mw, strict=True):
        total += (farm.curtailment_cost or 0) * mw
    plants_mw = real.output_mw[len(case.units) + len(case.storage) :]
    for plant, mw in zip(case.power_to_gas, plants_mw, strict=True):
        total += plant.value_per_mwh * mw
    return total
