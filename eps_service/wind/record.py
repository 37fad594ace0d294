"""One farm's readings in order of time, with the unusable ones dropped."""

from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from eps_service.arrays import Floats
from service_kit.errors import InputError

_LARGEST_OWN_USE = 0.05  # a still farm draws a little; far below zero is a logger's code


@dataclass(frozen=True)
class Record:
    seconds: Floats
    """Since 1970, rising."""
    mw: Floats
    period_s: float
    """The usual time between readings."""

    def at(self, seconds: Floats) -> Floats:
        """Interpolated between neighbouring readings; NaN in a gap."""
        before = np.searchsorted(self.seconds, seconds, side="right") - 1
        to_next_s = np.diff(self.seconds, append=np.inf)[before]
        known = (seconds == self.seconds[before]) | (to_next_s < 1.5 * self.period_s)
        return np.where(known, np.interp(seconds, self.seconds, self.mw), np.nan)

    def held(self, seconds: Floats) -> Floats:
        """The reading of the period that each time falls in; NaN in a gap."""
        before = np.searchsorted(self.seconds, seconds, side="right") - 1
        known = (before >= 0) & (seconds - self.seconds[before] < self.period_s)
        return np.where(known, self.mw[before], np.nan)


def merge_readings(parts: list[Floats], source: str, label: str, notes: list[str]) -> Record:
    """Each part is a row of times over a row of MW. `notes` gains what is dropped."""
    parts = [part[:, ~np.isnan(part[0])] for part in parts]
    periods_s = {_period_s(part[0]) for part in parts} - {0}
    if len(periods_s) > 1:
        minutes = " and ".join(f"{period / 60:g}" for period in sorted(periods_s))
        cause = f"{label} comes every {minutes} minutes; give forecasts with --forecasts"
        raise InputError(f"{source}: {cause}")
    seconds, mw = np.hstack(parts)

    def keep(dropped: np.ndarray, why: str) -> tuple[Floats, Floats]:
        if dropped.any():
            count, first = np.count_nonzero(dropped), time_name(seconds[dropped].min())
            notes.append(f"Dropped {count} readings of {label} {why}, the first at {first}.")
        return seconds[~dropped], mw[~dropped]

    seconds, mw = keep(np.isnan(mw), "that are empty")
    seconds, mw = keep(mw < -_LARGEST_OWN_USE * max(mw.max(initial=0), 20), "far below zero")
    order = np.lexsort((mw, seconds))
    seconds, mw = seconds[order], mw[order]
    is_repeat = (np.diff(seconds, prepend=np.nan) == 0) & (np.diff(mw, prepend=np.nan) == 0)
    seconds, mw = keep(is_repeat, "that repeat another")
    disputed = np.isin(seconds, seconds[1:][np.diff(seconds) == 0])
    seconds, mw = keep(disputed, "that share a time (if the clock went back, give --time-zone)")
    if len(seconds) < 2:
        raise InputError(f"{source}: {label} has fewer than two usable readings at distinct times")
    period_s = max(periods_s, default=_period_s(seconds))
    if len(gaps := np.flatnonzero(np.diff(seconds) >= 1.5 * period_s)):
        notes.append(
            f"Found {len(gaps)} gaps in {label}, the first after {time_name(seconds[gaps[0]])}."
        )
    return Record(seconds, mw, period_s)


def seconds_of(time: datetime) -> float:
    """A time with no zone is taken as UTC, as a history's own times are."""
    return time.replace(tzinfo=time.tzinfo or UTC).timestamp()


def time_name(seconds: float) -> str:
    return str(np.datetime64(int(seconds), "s")).replace("T", " ").removesuffix(":00")


def _period_s(seconds: Floats) -> float:
    steps_s, counts = np.unique(np.diff(np.unique(seconds)), return_counts=True)
    return float(steps_s[counts.argmax()]) if len(counts) else 0
