"""The closed loop: assess, dispatch, live through a cycle, and begin again."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

import eps_service
from eps_service import Dispatch, PowerCase
from eps_service.case.update import Forecast, apply_forecast
from eps_service.dispatch.costs import exact_cost_per_h
from eps_service.dispatch.real_time import real_outputs
from iegs_study.replay.day import Day
from iegs_study.replay.gas_operator import GasOperator
from iegs_study.replay.pipes import Pipes
from ngs_service import Region
from ngs_service.physics.arrays import Floats
from ngs_service.physics.network import Network
from ngs_service.tracking.request import apply_request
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


def replay(day: Day, *, bounded: bool = True, workers: int | None = None) -> Iterator[Cycle]:
    """Without bounds there is no gas operator, and the controls stay put."""
    system, pipes = day.system, Pipes(day)
    operator = GasOperator(day, pipes, workers)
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
        draw_kg_s = network.draw_kg_s(np.resize(shed_kg_s, network.load_kg_s.shape))
        burn_kg_s = network.units.burn_kg_s(since_mw)
        extremes = np.array(
            [pipes.advance(*s) for s in zip(steps, burn_kg_s, draw_kg_s, controls, strict=False)]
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
