"""The closed loop: assess, dispatch, live through a cycle, and begin again."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from eps_service.dispatch.result import Shortfall
from iegs_study.replay.day import Day
from iegs_study.replay.gas_operator import GasOperator
from iegs_study.replay.pipes import GasStep, Pipes
from iegs_study.replay.power_operator import PowerOperator, PowerStep
from ngs_service import Region
from shared_schemas import Bounds


@dataclass(frozen=True)
class Cycle:
    """One window, and the steps that it ruled."""

    minute: float
    region: Region | None
    bounds: Bounds | None
    is_leak_declared: bool
    is_certified: list[bool]
    """Per step, whether the bounds were certified for all that had happened."""
    power: list[PowerStep]
    gas: list[GasStep]

    @property
    def shortfall(self) -> Shortfall | None:
        """The worst of its dispatches, if any was short."""
        found = (step.shortfall for step in self.power if step.shortfall)
        return max(found, key=lambda shortfall: shortfall.mw, default=None)


def replay(
    day: Day, *, bounded: bool = True, nominate: bool = False, workers: int | None = None
) -> Iterator[Cycle]:
    """Without bounds there is no gas operator, and the controls stay put."""
    pipes, grid = Pipes(day), PowerOperator(day)
    operator = GasOperator(day, pipes, workers)
    power: list[PowerStep] = []
    for first in range(0, day.steps, day.steps_per_cycle):
        steps, region = range(first, first + day.steps_per_cycle), None
        if bounded:
            region = operator.assess(first, power, grid.nominations(first) if nominate else {})
        power = [
            lived
            for part in day.between_outages(steps)
            for lived in grid.live(part, operator.bounds(part.start))
        ]
        gas = []
        for step, lived in zip(steps, power, strict=True):
            output_mw = np.array([lived.output_mw[name] for name in pipes.network.units.ids])
            gas.append(pipes.advance(step, output_mw, *operator.orders(step)))
        yield Cycle(
            minute=first * day.step_minutes,
            region=region,
            bounds=operator.bounds(first),
            is_leak_declared=bounded and operator.has_located_leak(first),
            is_certified=[operator.is_certified(step) for step in steps],
            power=power,
            gas=gas,
        )
