"""What an earlier message still says about a window that has none of its own."""

import math
from datetime import datetime, timedelta
from typing import Any, Self

from pydantic import BaseModel

from service_kit.store import Store, Window, windows
from service_kit.times import instant_name
from shared_schemas import Bounds, UnitBounds


class Cover(BaseModel):
    """Kept with a window for as long as it has no bounds of its own."""

    last_start: datetime | None
    """The start of the last window that had bounds."""
    bounds: Bounds | None
    """What those still cover."""
    late: bool = True
    """Whether its own bounds are overdue. A redispatch expects none."""

    @classmethod
    def of(cls, window: Window) -> Self | None:
        return cls.model_validate_json(window.details) if window.details else None

    @classmethod
    def find(cls, store: Store, start: datetime, *, late: bool) -> Self:
        if (last := newest_bounds(store, start)) is None:
            return cls(last_start=None, bounds=None, late=late)
        return cls(last_start=last[0].start, bounds=still_covered(last[1], start), late=late)

    def fields(self) -> dict[str, Any]:
        """Those of a window that rests on this."""
        return {
            "state": "solving" if self.bounds else "failed",
            "stale": self.late and self.bounds is not None,
            "error": None if self.bounds else self.alarm,
            "details": self.model_dump_json(),
        }

    @property
    def alarm(self) -> str | None:
        if self.bounds is None or self.last_start is None:
            return (
                "No bounds have arrived, and no earlier ones cover this window, so nothing was"
                " dispatched. Contact the gas operator"
            )
        if not self.late:
            return None
        return (
            f"No bounds have arrived. This window rests on those of {instant_name(self.last_start)}"
            f", which run out at {instant_name(end_of(self.bounds))}. Contact the gas operator"
        )


def newest_bounds(store: Store, instant: datetime) -> tuple[Window, Bounds] | None:
    """The last window that has begun by then and has a message, with that message."""
    last = store.latest(windows.c.start <= instant, windows.c.message.is_not(None))
    return (last, Bounds.model_validate_json(last.message)) if last and last.message else None


def steps_of(bounds: Bounds) -> int:
    return len(bounds.units[0].min_mw) if bounds.units else 0


def end_of(bounds: Bounds) -> datetime:
    return bounds.window_start + steps_of(bounds) * timedelta(minutes=bounds.step_minutes)


def still_covered(bounds: Bounds, start: datetime) -> Bounds | None:
    """The bounds on a window that starts later, for as many whole steps as they reach.

    A step that straddles two of the message's steps must keep both.
    """
    offset = round((start - bounds.window_start) / timedelta(minutes=bounds.step_minutes), 9)
    first, second = math.floor(offset), math.ceil(offset)
    lows = [list(map(max, unit.min_mw[first:], unit.min_mw[second:])) for unit in bounds.units]
    highs = [list(map(min, unit.max_mw[first:], unit.max_mw[second:])) for unit in bounds.units]
    steps = 0
    while steps < steps_of(bounds) - second and all(
        low[steps] <= high[steps] for low, high in zip(lows, highs, strict=True)
    ):
        steps += 1
    if not steps:
        return None
    units = [
        UnitBounds(id=unit.id, min_mw=low[:steps], max_mw=high[:steps])
        for unit, low, high in zip(bounds.units, lows, highs, strict=True)
    ]
    return bounds.model_copy(update={"window_start": start, "units": units})


def bounds_in_force(window: Window) -> Bounds | None:
    """A window's own bounds, or else what is left of earlier ones."""
    if window.message:
        return Bounds.model_validate_json(window.message)
    cover = Cover.of(window)
    return cover.bounds if cover else None
