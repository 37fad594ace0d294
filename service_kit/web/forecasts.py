"""A window with no forecast of its own takes the newest one that covers it."""

import json
import math
from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any, Protocol

from service_kit.store import Store, Window, windows
from service_kit.times import instant_name
from service_kit.web.values import Values


class Shape(Protocol):
    """A case's window."""

    @property
    def steps(self) -> int: ...
    @property
    def step_minutes(self) -> float: ...


def length_of(shape: Shape) -> timedelta:
    return timedelta(minutes=shape.steps * shape.step_minutes)


def inherited(
    store: Store, shape: Shape, window: Window, fields: Mapping[str, str]
) -> tuple[Values, list[str]]:
    """Those of `fields` that the window's request lacks, and notes. `fields` has their words."""
    own, values, notes = json.loads(window.request or "{}"), {}, []
    for field, words in fields.items():
        found = None if field in own else newest_forecast(store, shape, window.start, field)
        if found and found[1]:
            values[field] = found[1]
            notes.append(f"It takes its {words} from the forecast for {instant_name(found[0])}")
    return values, notes


def newest_forecast(
    store: Store, shape: Shape, start: datetime, field: str
) -> tuple[datetime, dict[str, Any]] | None:
    """The start of the last earlier forecast that gives `field` at `start`, and its values then."""
    covers = (windows.c.start < start) & (windows.c.start > start - length_of(shape))
    for earlier, request in store.columns("start", "request", where=covers):
        if (by_id := json.loads(request or "{}").get(field)) is not None:
            steps = (start - earlier) / timedelta(minutes=shape.step_minutes)
            return earlier, {name: shifted(series, steps) for name, series in by_id.items()}
    return None


def shifted(series: float | list[float], steps: float) -> float | list[float]:
    """From a start that is `steps` later. Beyond its end, its last value holds."""
    if not isinstance(series, list) or not series:
        return series
    whole, share = math.floor(steps), steps % 1
    held = [series[min(whole + step, len(series) - 1)] for step in range(len(series) + 1)]
    return [held[step] + share * (held[step + 1] - held[step]) for step in range(len(series))]
