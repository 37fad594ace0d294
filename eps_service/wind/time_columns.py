"""Which columns of a history hold the time, and the time that they give together."""

import re
from collections import Counter
from dataclasses import replace
from datetime import datetime

import numpy as np

from eps_service.arrays import Floats
from eps_service.wind.record import period_s
from eps_service.wind.table import ambiguous, is_number, listed, mostly
from eps_service.wind.timestamps import (
    EPOCH,
    Clock,
    Stamps,
    is_date,
    is_time_of_day,
    read_clocks,
    read_stamps,
)
from service_kit.csv_files import CsvTable
from service_kit.documents import quoted
from service_kit.errors import InputError

_PERIODS_PER_DAY = (24, 48, 96, 144, 288, 1440)
_PERIODS_PER_HOUR = (2, 4, 6, 12, 60)
# Each is a word of a title.
_TIME = "date|time|datetime|timestamp"
_HOUR = "hours?|hr|he|stunde|heure|hora|ora|uur"
_MINUTE = "minutes?"
_PERIOD = "period|periode|interval|quarter|sp|isp|ptu"
_END = "end|ending|to|until|bis|ende|fin"
_ISSUE = r"publi\w+|issued?|creat\w+|updated?|modified|exported"
_COUNT = re.compile(r"(?:HE?\s*)?(\d{1,4})(?:[.,]0+)?(?:\s*[-–]\s*\d+)?", re.ASCII | re.I)
_TIME_AS_NUMBER = re.compile(r"1\d{9}(\d{3})?|(19|20)\d{6}(\d\d){0,3}|[2-6]\d{4}([.,]\d+)?")


def read_times(table: CsvTable, clock: Clock, notes: list[str]) -> tuple[Stamps, list[str]]:
    """The start of each row's time, and the titles of all the columns that are about time."""
    chosen = [table.header[table.column(t)] for t in clock.columns if table.find(t) is not None]
    if clock.columns and not chosen:
        cause = f"has no column {listed(clock.columns)}"
        raise ambiguous(table, cause, "--time-column", table.header)
    dated = [title for title in table.header if mostly(table, title, is_date)]
    clocked = [title for title in table.header if mostly(table, title, is_time_of_day)]
    counted = [
        title
        for title in table.header
        if _says(title, f"{_HOUR}|{_MINUTE}|{_PERIOD}")
        and title not in clocked
        and not _says(title, r"[kmg]wh?|wind|forecast|ahead")
        and mostly(table, title, lambda text: _COUNT.fullmatch(text) or is_number(text))
    ]
    parts = [table.header[i] for p in ("year", "month", "day") if (i := table.find(p)) is not None]
    if len(parts) == 3 and not set(chosen) & set(dated):
        stamps, used = _from_parts(table), parts
    else:
        dates = [t for t in chosen if t not in (*clocked, *counted)][:1] or dated
        stamps, used = _from_dates(table, dates or _undated(table), clock, notes)
    if len(np.unique(stamps.local_s % 86400)) == 1:  # dates alone
        within = [title for title in chosen if title not in used] or [*clocked, *counted]
        stamps, used = _with_time_of_day(table, stamps, within, notes), [*used, *within[:1]]
    elif _says(used[0], _END):
        stamps = _from_ends(table, stamps, used[0], notes)
    stamps = replace(stamps, zone=stamps.zone or clock.zone)
    if stamps.zoned and not stamps.zone and (unzoned := np.isnan(stamps.offsets_s)).any():
        cause = "which has no time zone while other rows have one; give --time-zone"
        raise table.error(int(unzoned.argmax()), used[-1], cause)
    return stamps, [*used, *dated, *clocked, *counted, *parts]


def _says(title: str, words: str) -> bool:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|UTC)|_", " ", title)
    return bool(re.search(rf"\b({words})\b", spaced, re.I))


def _undated(table: CsvTable) -> list[str]:
    """With no date in sight, the time is a number: go by the title, or else by the first column."""
    if titled := [title for title in table.header if _says(title, _TIME)]:
        return titled[:1]
    first = table.header[0]
    if mostly(table, first, _TIME_AS_NUMBER.fullmatch):
        return [first]
    raise ambiguous(table, "has no column of dates", "--time-column", table.header)


def _from_parts(table: CsvTable) -> Stamps:
    dates = list(zip(*(table.numbers(name) for name in ("year", "month", "day")), strict=True))
    midnights: dict[tuple[float, ...], float] = {}
    for row, date in enumerate(dates):
        if date not in midnights:
            try:
                day = datetime.strptime("{:g} {:g} {:g}".format(*date), "%Y %m %d")
            except ValueError:
                raise table.error(row, "day", "but year, month and day are not a date") from None
            midnights[date] = (day - EPOCH).total_seconds()
    return Stamps(np.array([midnights[date] for date in dates]), np.full(len(dates), np.nan))


def _from_dates(
    table: CsvTable, titles: list[str], clock: Clock, notes: list[str]
) -> tuple[Stamps, list[str]]:
    """Several columns may give one time: its start and its end, or in UTC and in local time."""
    for unlikely in (_ISSUE, _END):
        titles = [title for title in titles if not _says(title, unlikely)] or titles
    found = {title: read_stamps(table, title, clock.day_first) for title in titles}
    for detail in (lambda s: s.local_s, lambda s: s.local_s % 86400):
        found = {t: s for t, s in found.items() if np.ptp(detail(s)) > 0} or found
    title = max(found, key=lambda t: (found[t].zone == "UTC", found[t].zoned))
    for other in found.values():
        apart_s = other.local_s - found[title].local_s
        if np.ptp(apart_s) > 2 * 3600 or np.abs(apart_s).max() > 14 * 3600:  # more than zones do
            raise ambiguous(table, "has several columns of times", "--time-column", found)
    if len(found) > 1:
        notes.append(f"{table.source}: took the time from {quoted(title)}; see --time-column.")
    return found[title], [title]


def _with_time_of_day(table: CsvTable, days: Stamps, titles: list[str], notes: list[str]) -> Stamps:
    """A clock time; or an hour and its minute or period; or a period of the day."""
    titles = sorted(titles, key=lambda title: _says(title, _END))
    if not titles:
        return days
    if clocked := [title for title in titles if mostly(table, title, is_time_of_day)]:
        rest, clocks = read_clocks(table, clocked[0])
        for row, text in enumerate(table.texts(clocked[0])):
            if rest[row] or not text:
                raise table.error(row, clocked[0], "which is no time of day")
        stamps = Stamps(days.local_s + clocks.local_s, clocks.offsets_s, clocks.zone or days.zone)
        return _from_ends(table, stamps, clocked[0], notes) if _says(clocked[0], _END) else stamps

    hour, minute, period = (
        next((title for title in titles if _says(title, words)), None)
        for words in (_HOUR, _MINUTE, _PERIOD)
    )
    if hour is None or (period and period != hour and _counts(table, period).max() > 60):
        return replace(days, local_s=_periods(table, period or titles[0], days.local_s))
    hours = _counts(table, hour)
    if hours.max() > 25:
        return replace(days, local_s=_periods(table, hour, days.local_s))
    if hours.min() > 0 and (hours.max() >= 24 or not minute):
        notes.append(f"{table.source}: took hour 1 of {quoted(hour)} to start at midnight.")
        hours = hours - 1
    within_s: Floats | float = 0
    if minute and minute != hour:
        within_s = 60 * _counts(table, minute)
    elif period and period != hour:
        if (counts := _counts(table, period)).max() not in _PERIODS_PER_HOUR:
            return replace(days, local_s=_periods(table, period, days.local_s))
        within_s = (counts - 1) * 3600 / counts.max()
    return replace(days, local_s=_into_days(days.local_s, hours * 3600 + within_s))


def _counts(table: CsvTable, title: str) -> Floats:
    """Whole numbers, as in "7", "HE07" or "07 - 08"."""
    found = [_COUNT.fullmatch(text) for text in table.texts(title)]
    if None in found:
        raise table.error(found.index(None), title, "which is not a whole number")
    return np.array([float(count[1]) for count in found if count])


def _periods(table: CsvTable, title: str, midnights: Floats) -> Floats:
    """Periods are counted from 1 in each day, and whole days show their length."""
    periods = _counts(table, title)
    if (periods < 1).any():
        raise table.error(int(periods.argmin()), title, "but periods are whole numbers from 1")
    last: dict[float, float] = {}
    for midnight, period in zip(midnights.tolist(), periods.tolist(), strict=True):
        last[midnight] = max(period, last.get(midnight, 0))
    whole_days = Counter(count for count in last.values() if count in _PERIODS_PER_DAY)
    if not whole_days:
        cause = f"no day ends at one of the periods {', '.join(map(str, _PERIODS_PER_DAY))}"
        raise InputError(f"{table.source}: {cause}, so a period's length is unknown")
    per_day = max(whole_days, key=lambda count: (whole_days[count], count))
    return _into_days(midnights, (periods - 1) * 86400 / per_day)


def _into_days(midnights: Floats, seconds: Floats) -> Floats:
    """A day of 25 hours loses its last two, so that a gap stands where an hour is left out."""
    too_long = np.isin(midnights, midnights[seconds >= 86400])
    return np.where(too_long & (seconds >= 23 * 3600), np.nan, midnights + seconds)


def _from_ends(table: CsvTable, ends: Stamps, title: str, notes: list[str]) -> Stamps:
    length_s = period_s(ends.local_s)
    said = f"took {quoted(title)} as the end of {length_s / 60:g} minutes"
    notes.append(f"{table.source}: {said}.")
    return replace(ends, earlier_s=length_s)
