"""One farm's readings in order of time, with the unusable ones dropped."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from eps_service.arrays import Floats
from service_kit.errors import InputError

_LARGEST_OWN_USE = 0.05  # a still farm draws a little; far below zero is a logger's code
_CODE = re.compile(r"9{2,}(\.9+)?|8{4,}|9998|3276[78]|65535")
# No farm's highest reading stands this far above all its others, once it has this many.
_LONE_PEAK, _READINGS_FOR_A_PEAK = 3, 10


@dataclass(frozen=True)
class Readings:
    """One series of one file, by row."""

    seconds: Floats
    values: Floats
    """As written, since a code for a missing value is the same in any unit."""
    mw_per_value: Floats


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


def merge_readings(parts: list[Readings], source: str, label: str, notes: list[str]) -> Record:
    """`notes` gains what is dropped."""
    periods_s = {period_s(part.seconds) for part in parts} - {0}
    if len(periods_s) > 1:
        minutes = " and ".join(f"{period / 60:g}" for period in sorted(periods_s))
        cause = f"{label} comes every {minutes} minutes; give forecasts with --forecasts"
        raise InputError(f"{source}: {cause}")
    seconds = np.hstack([part.seconds for part in parts])
    mw = np.hstack([part.values * part.mw_per_value for part in parts])
    coded = np.hstack([_is_code(part) for part in parts])
    codes = np.unique(np.hstack([part.values for part in parts])[coded])

    def keep(dropped: np.ndarray, why: str) -> tuple[Floats, Floats]:
        if dropped.any():
            count, first = np.count_nonzero(dropped), time_name(seconds[dropped].min())
            notes.append(f"Dropped {count} readings of {label} {why}, the first at {first}.")
        return seconds[~dropped], mw[~dropped]

    spelled = ", ".join(f"{code:g}" for code in codes[:3])
    seconds, mw = keep(coded, f"that are a code for a missing value ({spelled})")
    seconds, mw = keep(np.isnan(mw), "that are empty or marked as missing")
    seconds, mw = keep(mw < -_LARGEST_OWN_USE * max(mw.max(initial=0), 20), "far below zero")
    order = np.lexsort((mw, seconds))
    seconds, mw = seconds[order], mw[order]
    is_repeat = (np.diff(seconds, prepend=np.nan) == 0) & (np.diff(mw, prepend=np.nan) == 0)
    seconds, mw = keep(is_repeat, "that repeat another")
    disputed = np.isin(seconds, seconds[1:][np.diff(seconds) == 0])
    seconds, mw = keep(disputed, "that share a time (if the clock went back, give --time-zone)")
    if len(seconds) < 2:
        raise InputError(f"{source}: {label} has fewer than two usable readings at distinct times")
    usual_s = max(periods_s, default=period_s(seconds))
    if len(gaps := np.flatnonzero(np.diff(seconds) >= 1.5 * usual_s)):
        notes.append(
            f"Found {len(gaps)} gaps in {label}, the first after {time_name(seconds[gaps[0]])}."
        )
    return Record(seconds, mw, usual_s)


def _is_code(readings: Readings) -> np.ndarray:
    """A value such as 9999 is a code unless the readings around it lead up to it."""
    order = np.argsort(readings.seconds, kind="stable")
    values = readings.values[order]
    distinct = np.unique(values[~np.isnan(values)])
    suspect = np.isin(values, [v for v in distinct if _CODE.fullmatch(f"{abs(v):.10g}")])
    others = np.unique(values[~suspect & ~np.isnan(values)])
    coded = suspect & (values < 0)
    if len(others) > _READINGS_FOR_A_PEAK and others[-1] > _LONE_PEAK * others[-2] > 0:
        coded |= values == others[-1]
    if len(plain := np.flatnonzero(~suspect & ~coded & ~np.isnan(values))) > 1:
        expected = np.interp(np.arange(len(values)), plain, values[plain])
        usual_step = np.quantile(np.abs(np.diff(values[plain])), 0.99)
        jumps = np.abs(values - expected) > 2 * usual_step
        # 99 and 99.9 are common outputs, so they must be out of range as well.
        coded |= suspect & (values >= 999) & jumps
        coded |= suspect & (values > 1.2 * values[plain].max()) & (jumps | (values >= 999))
    elif len(plain) == 0:
        coded |= suspect & (values >= 999)
    return coded[np.argsort(order)]


def seconds_of(time: datetime) -> float:
    """A time with no zone is taken as UTC, as a history's own times are."""
    return time.replace(tzinfo=time.tzinfo or UTC).timestamp()


def time_name(seconds: float) -> str:
    return str(np.datetime64(int(seconds), "s")).replace("T", " ").removesuffix(":00")


def period_s(seconds: Floats) -> float:
    """The usual time between readings; 0 if there is only one."""
    distinct = np.unique(seconds[~np.isnan(seconds)])
    steps_s, counts = np.unique(np.diff(distinct), return_counts=True)
    return float(steps_s[counts.argmax()]) if len(counts) else 0
