"""A replay in figures: ``iegs-replay/1``."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from pydantic import BaseModel

from iegs_study.replay.day import Day
from iegs_study.replay.loop import Cycle
from ngs_service import Region
from ngs_service.physics.arrays import Floats
from ngs_service.region.result import LIMIT_WORDS


class Trouble(BaseModel):
    """Why a window was not certified, or a dispatch not optimal."""

    minute: float
    status: Literal["unsafe", "short"]
    cause: str


class Outcome(BaseModel):
    cost: float
    load_mwh: float
    unmet_mwh: float
    surplus_mwh: float
    curtailed_mwh: float
    power_to_gas_mwh: float
    short_windows: int
    lowest_pressure_mpa: float
    violated_steps: int
    """Steps in which some node is outside its pressure limits."""
    violated_steps_before_declared: int
    violated_steps_when_certified: int | None
    """Under bounds that covered all that had happened. A well's flow counts here too."""
    shed_kg: float
    unsafe_windows: int | None
    windows_without_box: int | None
    rejected_readings: int | None
    first_mean_width: float | None
    least_mean_width: float | None
    troubles: list[Trouble]


class Summary(BaseModel):
    format: Literal["iegs-replay/1"] = "iegs-replay/1"
    case: str
    windows: int
    with_bounds: Outcome
    without_bounds: Outcome


def power_series(cycles: list[Cycle], field: str) -> Floats:
    return np.array([getattr(step, field) for cycle in cycles for step in cycle.power])


def gas_series(cycles: list[Cycle], field: str) -> np.ndarray:
    return np.array([getattr(step, field) for cycle in cycles for step in cycle.gas])


def output_mw(cycles: list[Cycle], unit: str) -> Floats:
    return np.array([step.output_mw[unit] for cycle in cycles for step in cycle.power])


def summarise(day: Day, bounded: list[Cycle], free: list[Cycle]) -> Summary:
    return Summary(
        case=day.system.name,
        windows=day.windows,
        with_bounds=outcome(day, bounded),
        without_bounds=outcome(day, free),
    )


def outcome(day: Day, cycles: list[Cycle]) -> Outcome:
    hours, unmet_mw = day.step_minutes / 60, power_series(cycles, "unmet_mw")
    is_violated = ~gas_series(cycles, "keeps_pressures")
    is_declared = np.repeat([cycle.is_leak_declared for cycle in cycles], day.steps_per_cycle)
    is_certified = np.concatenate([cycle.is_certified for cycle in cycles])
    is_belied = is_certified & (is_violated | ~gas_series(cycles, "keeps_well_flows"))
    regions = [cycle.region for cycle in cycles if cycle.region]
    plants = day.system.power.power_to_gas
    return Outcome(
        cost=power_series(cycles, "cost_per_h").sum() * hours,
        load_mwh=power_series(cycles, "load_mw").sum() * hours,
        unmet_mwh=np.maximum(unmet_mw, 0).sum() * hours,
        surplus_mwh=np.maximum(-unmet_mw, 0).sum() * hours,
        curtailed_mwh=power_series(cycles, "curtailed_mw").sum() * hours,
        power_to_gas_mwh=sum(abs(output_mw(cycles, plant.id).sum()) for plant in plants) * hours,
        short_windows=sum(cycle.shortfall is not None for cycle in cycles),
        lowest_pressure_mpa=gas_series(cycles, "lowest_mpa").min(),
        violated_steps=int(is_violated.sum()),
        violated_steps_before_declared=int((is_violated & ~is_declared).sum()),
        violated_steps_when_certified=int(is_belied.sum()) if regions else None,
        shed_kg=gas_series(cycles, "shed_kg_s").sum() * hours * 3600,
        unsafe_windows=sum(r.status == "unsafe" for r in regions) if regions else None,
        windows_without_box=sum(not r.has_box for r in regions) if regions else None,
        rejected_readings=sum(len(r.rejected_readings) for r in regions) if regions else None,
        first_mean_width=regions[0].mean_width if regions else None,
        least_mean_width=min(r.mean_width for r in regions) if regions else None,
        troubles=list(_troubles(cycles)),
    )


def _troubles(cycles: list[Cycle]) -> Iterator[Trouble]:
    for cycle in cycles:
        if cycle.region and cycle.region.status == "unsafe":
            yield Trouble(minute=cycle.minute, status="unsafe", cause=_why_unsafe(cycle.region))
        if cycle.shortfall:
            yield Trouble(minute=cycle.minute, status="short", cause=cycle.shortfall.label)


def _why_unsafe(region: Region) -> str:
    """A limit that breaks with no new event comes before one that needs a further event."""
    if not region.violations:
        return " ".join(region.notes)
    first = min(region.violations, key=lambda each: bool(each.leak or each.outage))
    words, unit = LIMIT_WORDS[first.limit]
    event = first.event if first.leak or first.outage else "no new event"
    is_shed = any(each.event == first.event for each in region.shedding)
    unless = ", unless load is shed" * is_shed
    return f"{words} {first.element}: {first.value:.3f} {unit} with {event}{unless}"
