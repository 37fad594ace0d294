"""The closed loop: assess, dispatch, live through a cycle, and begin again."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

import eps_service
import ngs_service
from eps_service import Dispatch, PowerCase
from eps_service.case.update import Forecast, apply_forecast
from eps_service.dispatch.costs import exact_cost_per_h
from eps_service.dispatch.real_time import real_outputs
from iegs_study.replay.day import Day
from iegs_study.replay.pipes import Pipes
from ngs_service import GasCase, Region
from ngs_service.case.update import WindowRequest, apply_request
from ngs_service.physics.arrays import Floats
from ngs_service.physics.network import NO_LEAK, Network
from ngs_service.region.plans import read_plan
from ngs_service.succession import LastWindow, window_case
from service_kit.documents import per_step
from shared_schemas import Bounds


@dataclass(frozen=True)
class Cycle:
    """One window, and the steps that it ruled. Arrays are [step, ...]."""

    minute: float
    region: Region | None
    is_leak_declared: bool
    dispatch_status: str
    bounds_mw: Floats | None
    """[low or high, step, gas unit]"""
    gas_output_mw: Floats
    load_mw: Floats
    unmet_mw: Floats
    """Negative for power that nothing can absorb."""
    cost: float
    """Of the energy produced and the reserves held, in dollars."""
    shed_kg_s: Floats
    lowest_mpa: Floats
    highest_mpa: Floats


@dataclass(frozen=True)
class _Ruling:
    """The newest region that has a box."""

    network: Network
    region: Region
    first_step: int


def replay(day: Day, *, bounded: bool = True, workers: int | None = None) -> Iterator[Cycle]:
    """Without bounds there is no gas operator, and the controls stay put."""
    system, pipes = day.system, Pipes(day)
    operator = _GasOperator(day, pipes, workers)
    present_mw = np.array([unit.output_mw for unit in system.power.units])
    since_mw = np.empty((0, len(system.gas_fired)))
    for first in range(0, day.steps, day.steps_per_cycle):
        request = operator.request(first, present_mw[system.gas_fired], since_mw)
        region = operator.assess(first, request) if bounded else None
        bounds_mw = operator.bounds_mw(first)
        bounds = None if bounds_mw is None else system.bounds(bounds_mw)

        power = _power_case(day, first, present_mw)
        dispatch = eps_service.dispatch(power, bounds)
        output_mw, unmet_mw = _follow_wind(day, first, power, dispatch, bounds)
        present_mw, since_mw = output_mw[-1], output_mw[:, system.gas_fired]

        network = Network(apply_request(system.gas, request))
        steps = range(first, first + day.steps_per_cycle)
        controls, shed_kg_s = map(np.array, zip(*map(operator.orders, steps), strict=True))
        draw_kg_s = network.draw_kg_s(
            np.resize(network.units.burn_kg_s(since_mw), (network.steps, since_mw.shape[1])),
            np.resize(shed_kg_s, network.load_kg_s.shape),
        )
        extremes = np.array(
            [pipes.advance(*s) for s in zip(steps, draw_kg_s, controls, strict=False)]
        )
        yield Cycle(
            minute=first * day.step_minutes,
            region=region,
            is_leak_declared=bounded and bool(request.open_leaks),
            dispatch_status=dispatch.status,
            bounds_mw=None if bounds_mw is None else bounds_mw[:, : len(steps)],
            gas_output_mw=since_mw,
            load_mw=np.sum([per_step(bus.load_mw, 1)[: len(steps)] for bus in power.buses], axis=0),
            unmet_mw=unmet_mw,
            cost=_cost(power, dispatch, output_mw),
            shed_kg_s=shed_kg_s.sum(axis=1),
            lowest_mpa=extremes[:, 0],
            highest_mpa=extremes[:, 1],
        )


class _GasOperator:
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
        pipe = ruling.network.pipe_index.get(self._located_leak(step) or "", NO_LEAK)
        plan = read_plan(
            ruling.network, ruling.region, pipe if pipe in ruling.network.conditions else NO_LEAK
        )
        place = min(step - ruling.first_step, ruling.network.steps - 1)
        return plan[0][place], plan[1][place]


def _power_case(day: Day, first: int, present_mw: Floats) -> PowerCase:
    """The window's loads, with the wind forecast to stay as it is."""
    power = day.system.power
    forecast = Forecast(
        load_mw={bus.id: day.load_series(bus.load_mw, first) for bus in power.buses},
        forecast_mw={
            f.id: mw for f, mw in zip(power.wind_farms, day.wind_mw[:, first].tolist(), strict=True)
        },
        output_mw={u.id: mw for u, mw in zip(power.units, present_mw.tolist(), strict=True)},
    )
    return apply_forecast(power, forecast)


def _follow_wind(
    day: Day, first: int, power: PowerCase, dispatch: Dispatch, bounds: Bounds | None
) -> tuple[Floats, Floats]:
    """The outputs [step, unit] and the unmet load of one cycle."""
    wind_mw = day.wind_mw[:, first : first + day.steps_per_cycle + 1]
    real = real_outputs(power, dispatch, bounds, wind_mw[:, 1:] - wind_mw[:, :1])
    return real.output_mw.T, real.unmet_mw


def _cost(power: PowerCase, dispatch: Dispatch, output_mw: Floats) -> float:
    per_h, steps = 0.0, len(output_mw)
    for unit, orders, mw in zip(power.units, dispatch.units, output_mw.T, strict=True):
        per_h += exact_cost_per_h(unit, mw).sum()
        per_h += unit.reserve_up_cost * sum(orders.reserve_up_mw[:steps])
        per_h += unit.reserve_down_cost * sum(orders.reserve_down_mw[:steps])
    return float(per_h * power.window.step_minutes / 60)
