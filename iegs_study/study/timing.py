"""Timing each side over a span of loads, for tables II and III."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from eps_service import Dispatch, dispatch
from iegs_study.study.lrted import plain_region, region_of
from iegs_study.study.settings import Settings
from iegs_study.system import WINDOW_START, System
from ngs_service import Region
from service_kit.documents import Series
from service_kit.errors import IegsError

LOAD_SPAN = 0.05
ALGORITHMS = ("PC&CG, certified", "PC&CG, paper", "plain C&CG, paper")


@dataclass
class Timings:
    """Every run that gave a result. Dispatches are within the certified regions."""

    regions: dict[str, list[Region]] = field(default_factory=lambda: defaultdict(list))
    dispatches: list[Dispatch] = field(default_factory=list)
    runs: int = 0

    def add_run(self, system: System, settings: Settings) -> None:
        self.runs += 1
        certified, paper, plain = ALGORITHMS
        for algorithm, find in {
            certified: lambda: region_of(system.gas, settings, "certified"),
            paper: lambda: region_of(system.gas, settings, "paper"),
            plain: lambda: plain_region(system.gas, settings),
        }.items():
            try:
                region = find()
            except IegsError:  # such as loads that the pipes cannot carry; the table counts them
                continue
            self.regions[algorithm].append(region)
            if algorithm == certified and (bounds := region.message(WINDOW_START)):
                self.dispatches.append(dispatch(system.power, bounds))


def load_conditions(system: System, count: int) -> Iterator[System]:
    """The system with all its gas and power loads scaled, in even steps about the case's own."""
    for factor in 1 + LOAD_SPAN * np.linspace(-1, 1, count) * (count > 1):
        loads = [
            load.model_copy(update={"flow_kg_s": _scaled(load.flow_kg_s, factor)})
            for load in system.gas.loads
        ]
        buses = [
            bus.model_copy(update={"load_mw": _scaled(bus.load_mw, factor)})
            for bus in system.power.buses
        ]
        yield System(
            system.name,
            system.gas.model_copy(update={"loads": loads}),
            system.power.model_copy(update={"buses": buses}),
        )


def _scaled(series: Series, factor: float) -> Series:
    return (np.array(series) * factor).tolist()
