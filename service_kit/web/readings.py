"""The latest telemetry: each value, with the time of its reading."""

import math
import threading
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any, NamedTuple

from pydantic import BaseModel, Field, TypeAdapter, ValidationError, WrapValidator

from service_kit.documents import Document, Id, Number
from service_kit.store import Store
from service_kit.times import Instant, instant_name
from service_kit.web.values import Values, entries, gather, listing, without

_FACT = "readings"
# A window is usually solved within the quarter hour before its start, from what is known then.
_LONGEST_LEAD = timedelta(minutes=15)
# A meter that has been silent for this long is taken to be gone, and is no longer called stale.
_MEMORY = timedelta(days=1)


def _or_garbled(value: Any, validate: Callable[[Any], float | None]) -> float | None:
    try:
        return validate(value)
    except ValidationError:
        return math.nan


Meters = dict[Id, Annotated[Number | None, WrapValidator(_or_garbled)]]
"""Readings by id. Null forgets that meter, and whatever is no number becomes NaN."""


class ReadingsBody(Document):
    """Each service adds its own fields, of the type `Meters`."""

    at: Instant | None = Field(None, description="When they were read. Default: now.")


class ReadingsState(BaseModel):
    """What a reply adds to the values."""

    stale: bool = Field(description="Whether any is too old for a window that starts now.")
    notes: list[str] = Field(description="Which values such a window would not take, and why.")


class Reading(NamedTuple):
    value: float
    at: datetime


_Stored = TypeAdapter(dict[str, dict[str, Reading]])


class Sorted(NamedTuple):
    """The readings, as one window finds them."""

    fresh: Values
    stale: Values
    notes: list[str]


class Readings:
    def __init__(self, store: Store, fresh_s: float) -> None:
        self._store, self._fresh = store, timedelta(seconds=fresh_s)
        self._writing = threading.Lock()

    def latest(self) -> dict[str, dict[str, Reading]]:
        return _Stored.validate_json(self._store.fact(_FACT) or "{}")

    def add(self, values: Values, at: datetime | None) -> None:
        """Meters that are left out keep their last reading."""
        with self._writing:
            now, kept = datetime.now(UTC), self.latest()
            at = at or now
            for field, name, value in entries(values):
                meters = kept.setdefault(field, {})
                if value is None:
                    meters.pop(name, None)
                # A reading that was overtaken on its way is dropped, but not for a misdated one.
                elif name not in meters or not at < meters[name].at <= now:
                    meters[name] = Reading(value, at)
            horizon = min(at, now) - _MEMORY
            kept = gather(entry for entry in entries(kept) if entry[2].at > horizon)
            self._store.set_fact(_FACT, _Stored.dump_json(kept).decode())

    def for_window(self, start: datetime, overruled: Values | None = None) -> Sorted:
        """Leaves out the meters that have a value in `overruled`."""
        now, latest = datetime.now(UTC), without(self.latest(), overruled or {})
        times = {reading.at for _, _, reading in entries(latest)}
        stale_times = {at for at in times if not self._is_fresh(at, start, now)}
        fresh, stale = (
            gather(
                (f, n, r.value) for f, n, r in entries(latest) if (r.at in stale_times) == wanted
            )
            for wanted in (False, True)
        )
        if not stale:
            return Sorted(fresh, stale, [])
        read_at = instant_name(max(stale_times).replace(microsecond=0))
        return Sorted(fresh, stale, [f"Stale readings, the last of {read_at}: {listing(stale)}"])

    def _is_fresh(self, at: datetime, start: datetime, now: datetime) -> bool:
        """Read near the window's start; or just now, unless the window is still far off."""
        is_recent = abs(now - at) <= self._fresh and start - now <= _LONGEST_LEAD
        return is_recent or abs(start - at) <= self._fresh
