"""A replay in figures: ``iegs-replay/1``."""

from typing import Literal

import numpy as np
from pydantic import BaseModel

from iegs_study.replay.day import Day
from iegs_study.replay.loop import Cycle
from ngs_service.physics.arrays import Floats

_ROUND_OFF_MPA = 1e-9


class Outcome(BaseModel):
    cost: float
    load_mwh: float
    unmet_mwh: float
    surplus_mwh: float
    short_windows: int
    lowest_pressure_mpa: float
    violated_steps: int
    """Steps in which some node is outside its pressure limits."""
    violated_steps_before_declared: int
    shed_kg: float
    unsafe_windows: int | None
    windows_without_box: int | None
    first_mean_width: float | None
    least_mean_width: float | None


class Summary(BaseModel):
    format: Literal["iegs-replay/1"] = "iegs-replay/1"
    case: str
    windows: int
    with_bounds: Outcome
    without_bounds: Outcome


def over_steps(cycles: list[Cycle], field: str) -> Floats:
    return np.concatenate([getattr(cycle, field) for cycle in cycles])


def room_mpa(day: Day, cycles: list[Cycle]) -> tuple[Floats, Floats]:
    """Per step, the least room above any node's minimum, and below any node's maximum."""
    least, most = np.transpose(
        [(n.min_pressure_mpa, n.max_pressure_mpa) for n in day.system.gas.nodes]
    )
    above, below = (
        over_steps(cycles, "lowest_mpa") - least,
        most - over_steps(cycles, "highest_mpa"),
    )
    return above.min(axis=1), below.min(axis=1)


def summarise(day: Day, bounded: list[Cycle], free: list[Cycle]) -> Summary:
    return Summary(
        case=day.system.name,
        windows=day.windows,
        with_bounds=outcome(day, bounded),
        without_bounds=outcome(day, free),
    )


def outcome(day: Day, cycles: list[Cycle]) -> Outcome:
    hours, unmet_mw = day.step_minutes / 60, over_steps(cycles, "unmet_mw")
    is_violated = np.minimum(*room_mpa(day, cycles)) < -_ROUND_OFF_MPA
    is_declared = np.repeat([cycle.is_leak_declared for cycle in cycles], day.steps_per_cycle)
    regions = [cycle.region for cycle in cycles if cycle.region]
    return Outcome(
        cost=sum(cycle.cost for cycle in cycles),
        load_mwh=over_steps(cycles, "load_mw").sum() * hours,
        unmet_mwh=np.maximum(unmet_mw, 0).sum() * hours,
        surplus_mwh=np.maximum(-unmet_mw, 0).sum() * hours,
        short_windows=sum(cycle.dispatch_status == "short" for cycle in cycles),
        lowest_pressure_mpa=over_steps(cycles, "lowest_mpa").min(),
        violated_steps=int(is_violated.sum()),
        violated_steps_before_declared=int((is_violated & ~is_declared).sum()),
        shed_kg=over_steps(cycles, "shed_kg_s").sum() * hours * 3600,
        unsafe_windows=sum(r.status == "unsafe" for r in regions) if regions else None,
        windows_without_box=sum(not r.has_box for r in regions) if regions else None,
        first_mean_width=regions[0].mean_width if regions else None,
        least_mean_width=min(r.mean_width for r in regions) if regions else None,
    )
