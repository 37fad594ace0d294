"""The gas control room of a replay."""

from dataclasses import dataclass

import numpy as np

import ngs_service
from iegs_study.replay.day import Day
from iegs_study.replay.pipes import Pipes
from ngs_service import GasCase, Region
from ngs_service.physics.arrays import Floats
from ngs_service.physics.network import Network
from ngs_service.region.plans import read_plan
from ngs_service.tracking.request import WindowRequest
from ngs_service.tracking.succession import LastWindow, window_case


@dataclass(frozen=True)
class _Ruling:
    """The newest region that has a box."""

    network: Network
    region: Region
    first_step: int


class GasOperator:
    """Learns of the leak once it is located, and from then on measures the pressures."""

    def __init__(self, day: Day, pipes: Pipes, workers: int | None) -> None:
        self._day, self._pipes, self._workers = day, pipes, workers
        self._case: GasCase = day.system.gas
        self._last: LastWindow | None = None
        self._ruling: _Ruling | None = None

    def _located_leak(self, step: int) -> str | None:
        leak, delay = self._day.leak, self._case.leaks.locate_minutes or 0
        return leak.pipe if leak and leak.minute + delay <= step * self._day.step_minutes else None

    def request(self, first: int, present_mw: Floats, since_mw: Floats) -> WindowRequest:
        case, day, leak = self._case, self._day, self._located_leak(first)
        units = [unit.id for unit in case.gas_units]
        low_mw, high_mw = np.transpose([(unit.min_mw, unit.max_mw) for unit in case.gas_units])
        settings = iter(self._pipes.controls.tolist())
        wells = {well.id: next(settings) for well in case.wells}
        compressors = [(item, next(settings)) for item in case.compressors]
        return WindowRequest(
            output_mw=dict(zip(units, np.clip(present_mw, low_mw, high_mw).tolist(), strict=True)),
            outputs_since_mw=dict(
                zip(units, np.clip(since_mw, 0, high_mw).T.tolist(), strict=True)
            ),
            flow_kg_s={
                item.id: day.load_series(item.flow_kg_s, first)
                for item in (*case.loads, *case.supplies)
            },
            pressure_mpa=wells,
            boost_mpa={item.id: value for item, value in compressors if item.ratio is None},
            ratio={item.id: value for item, value in compressors if item.ratio is not None},
            open_leaks=[*case.leaks.open, leak] if leak else None,
            measured_pressure_mpa=self._pipes.pressure_mpa if leak else {},
        )

    def assess(self, first: int, request: WindowRequest) -> Region:
        case = window_case(self._case, request, self._last, continuous=True)
        region = ngs_service.assess(case, workers=self._workers)
        self._last = LastWindow(case, region, case.window.cycle_minutes)
        if region.has_box:
            self._ruling = _Ruling(Network(case), region, first)
        return region

    def bounds_mw(self, first: int) -> Floats | None:
        """[low or high, step, unit]. With no new box the last one runs on, its last step held."""
        if not (ruling := self._ruling):
            return None
        table = np.array([(unit.min_mw, unit.max_mw) for unit in ruling.region.units])
        steps = np.arange(ruling.network.steps) + first - ruling.first_step
        return table.transpose(1, 2, 0)[:, np.minimum(steps, ruling.network.steps - 1)]

    def orders(self, step: int) -> tuple[Floats, Floats]:
        """The controls at the end of a step, and the shedding in it, by the ruling plan."""
        if not (ruling := self._ruling):
            return self._pipes.controls, np.zeros(len(self._case.loads))
        leak, planned = self._located_leak(step), {plan.leak for plan in ruling.region.plans}
        plan = read_plan(ruling.network, ruling.region, leak if leak in planned else None)
        place = min(step - ruling.first_step, ruling.network.steps - 1)
        return plan[0][place], plan[1][place]
