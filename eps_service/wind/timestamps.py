"""The time of each row of a history, however it is spelled."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from eps_service.arrays import Floats
from service_kit.csv_files import CsvTable
from service_kit.documents import quoted
from service_kit.errors import InputError

TIME_COLUMN = r"year|(.*\W)?(date|time|datetime|timestamp)(\W.*)?"
_EPOCH = datetime(1970, 1, 1)
_PERIODS_PER_DAY = (24, 48, 96, 144, 288, 1440)
_CLOCK = re.compile(
    r"(?:^|[\sT_,])(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([AP])\.?M\.?)?"
    r"\s*(Z|UTC|GMT)?(?:([-+])(\d\d):?(\d\d)?)?$",
    re.ASCII,
)
_PLAIN_DATES = ("%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y")


@dataclass(frozen=True)
class Clock:
    """How to read what a file leaves open."""

    day_first: bool | None = None
    zone: str | None = None
    """Of times that name none, such as "Europe/Berlin". Unset: they are taken as UTC."""


@dataclass(frozen=True)
class Times:
    seconds: Floats
    """Since 1970, by row. NaN for a time that does not exist."""
    columns: list[str]
    zoned: bool


def read_times(table: CsvTable, clock: Clock) -> Times:
    if all(table.find(name) is not None for name in ("year", "month", "day")):
        columns, seconds = _from_parts(table)
        offsets = np.full(len(seconds), np.nan)
    else:
        columns = [
            c for c in table.header if re.fullmatch(TIME_COLUMN, c.lower().replace("_", " "))
        ]
        columns, seconds, offsets = _from_text(table, columns or ["time"], clock.day_first)
    unzoned = np.isnan(offsets)
    if clock.zone:
        offsets[unzoned] = _offsets_in(seconds[unzoned], time_zone(clock.zone))
    elif unzoned.all():
        return Times(seconds, columns, zoned=False)
    elif unzoned.any():
        cause = "which has no time zone while other rows have one; give --time-zone"
        raise table.error(int(unzoned.argmax()), columns[-1], cause)
    return Times(seconds - offsets, columns, zoned=True)


def _from_parts(table: CsvTable) -> tuple[list[str], Floats]:
    """Year, Month and Day, then Period (from 1), or Hour and perhaps Minute."""
    dates = list(zip(*(table.numbers(name) for name in ("year", "month", "day")), strict=True))
    midnights: dict[tuple[float, ...], float] = {}
    for row, date in enumerate(dates):
        if date not in midnights:
            try:
                day = datetime.strptime("{:g} {:g} {:g}".format(*date), "%Y %m %d")
            except ValueError:
                raise table.error(row, "day", "but year, month and day are not a date") from None
            midnights[date] = (day - _EPOCH).total_seconds()
    seconds = np.array([midnights[date] for date in dates])
    if table.find("period") is not None or table.find("hour") is None:
        return ["year", "month", "day", "period"], seconds + _period_starts(table, seconds)
    parts = {
        name: s for name, s in (("hour", 3600), ("minute", 60)) if table.find(name) is not None
    }
    seconds += sum(np.array(table.numbers(name)) * length for name, length in parts.items())
    return ["year", "month", "day", *parts], seconds


def _period_starts(table: CsvTable, midnights: Floats) -> Floats:
    periods = np.array(table.numbers("period"))
    if (odd := (periods < 1) | (periods % 1 > 0)).any():
        raise table.error(int(odd.argmax()), "period", "but periods are whole numbers from 1")
    last: dict[float, float] = {}
    for midnight, period in zip(midnights.tolist(), periods.tolist(), strict=True):
        last[midnight] = max(period, last.get(midnight, 0))
    whole_days = Counter(count for count in last.values() if count in _PERIODS_PER_DAY)
    if not whole_days:
        cause = f"no day ends at one of the periods {', '.join(map(str, _PERIODS_PER_DAY))}"
        raise InputError(f"{table.source}: {cause}, so a period's length is unknown")
    per_day = max(whole_days, key=lambda count: (whole_days[count], count))
    return np.where(periods <= per_day, (periods - 1) * 86400 / per_day, np.nan)


def _from_text(
    table: CsvTable, columns: list[str], day_first: bool | None
) -> tuple[list[str], Floats, Floats]:
    """One column with date and time, or one for each. Returns clock readings and UTC offsets."""
    texts = table.texts(columns[0])
    if all(re.fullmatch(r"\d{5}([.,]\d+)?", text) for text in texts):  # a spreadsheet's own days
        minutes = np.round((np.array(table.numbers(columns[0])) - 25569) * 1440)
        return columns, minutes * 60, np.full(len(texts), np.nan)
    if all(re.fullmatch(r"1\d{9}", text) for text in texts):  # Unix time
        return columns, np.array(table.numbers(columns[0])), np.zeros(len(texts))
    if len(columns) > 1 and not any(":" in text for text in texts):
        texts = [f"{a} {b}" for a, b in zip(texts, table.texts(columns[1]), strict=True)]
    dates, clocks = zip(*map(_split_clock, texts), strict=True)
    midnights = _midnights(table, columns[0], dates, day_first)
    seconds, offsets = np.array(clocks).T
    if np.isnan(seconds).any():
        raise table.error(int(np.isnan(seconds).argmax()), columns[-1], "which is no time of day")
    return columns, seconds + [midnights[date] for date in dates], offsets


def _split_clock(text: str) -> tuple[str, tuple[float, float]]:
    """The date's text, the seconds into the day, and the offset from UTC if there is one."""
    if not (found := _CLOCK.search(text := text[:80].upper())):
        return text, (0, np.nan)
    hour, minute, second, half, utc, sign, offset_h, offset_min = found.groups("")
    hours = int(hour) % 12 + 12 * (half == "P") if half else int(hour)
    seconds = hours * 3600 + int(minute) * 60 + round(float(second.replace(",", ".") or 0))
    offset = int(f"{sign}1") * (int(offset_h or 0) * 3600 + int(offset_min or 0) * 60)
    valid = int(minute) < 60 and seconds <= 86400
    return text[: found.start()], (seconds if valid else np.nan, offset if utc or sign else np.nan)


def _midnights(
    table: CsvTable, column: str, dates: tuple[str, ...], day_first: bool | None
) -> dict[str, float]:
    """One order of day and month must fit the whole file, and only one."""
    if day_first is None and all("." in date for date in dates):
        day_first = True  # nobody puts the month first with dots
    orders = (True, False) if day_first is None else (day_first,)
    readings: dict[bool, dict[str, float]] = {order: {} for order in orders}
    for date in dict.fromkeys(dates):
        for order in list(readings):
            if (midnight := _midnight(date, order)) is None:
                del readings[order]
            else:
                readings[order][date] = midnight
        if not readings:
            cause = "which is not a time such as 2020-01-31 14:05"
            raise table.error(dates.index(date), column, cause)
    first, *others = readings.values()
    for date in first:
        if any(other[date] != first[date] for other in others):
            cause = "which may have the day or the month first; give --day-first or --month-first"
            raise table.error(dates.index(date), column, cause)
    return first


def _midnight(date: str, day_first: bool) -> float | None:
    words = re.sub(r"(?<=\d)(ST|ND|RD|TH)\b|^(MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*", "", date)
    words = re.sub(r"[\s,./-]+", " ", re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1 \2 \3", words)).strip()
    order = "%d %m" if day_first else "%m %d"
    for spelling in (*_PLAIN_DATES, f"{order} %Y", f"{order} %y"):
        with suppress(ValueError):
            return (datetime.strptime(words, spelling) - _EPOCH).total_seconds()
    return None


def time_zone(name: str) -> tzinfo:
    try:
        return UTC if name.upper() == "UTC" else ZoneInfo(name)
    except (LookupError, ValueError, OSError):
        raise InputError(f"--time-zone: {quoted(name)} is not a zone like Europe/Berlin") from None


def _offsets_in(readings: Floats, zone: tzinfo) -> Floats:
    """When the clock goes back, a reading's second appearance is the later time."""
    offsets = np.full(len(readings), np.nan)
    rows = np.flatnonzero(np.abs(readings) < 6e10)
    if len(rows) and readings[rows[0]] > readings[rows[-1]]:  # newest first
        rows = rows[::-1]
    seen: set[float] = set()
    for row, seconds in zip(rows.tolist(), readings[rows].tolist(), strict=True):
        local = _EPOCH + timedelta(seconds=seconds)
        first, second = (zone.utcoffset(local.replace(fold=fold)) or timedelta() for fold in (0, 1))
        if first >= second:  # else the clock skipped this reading
            offsets[row] = (second if seconds in seen else first).total_seconds()
        seen.add(seconds)
    return offsets
