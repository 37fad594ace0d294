"""The times in one column of a history, however they are spelled."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from eps_service.arrays import Floats
from service_kit.csv_files import CsvTable
from service_kit.documents import quoted
from service_kit.errors import InputError

EPOCH = datetime(1970, 1, 1)
_SPREADSHEET_EPOCH_DAYS = 25569  # 1970 in a spreadsheet's own count of days
_LONGEST = 120  # characters of a cell that are read: a range of two times with their zones
_CLOCK = re.compile(
    r"(?:^|[\sT_,])(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([AP])\.?M\.?)?"
    r"\s*(Z|UTC|GMT)?\s?(?:([-+])(\d\d?):?(\d\d)?)?$",
    re.ASCII,
)
_DATE = re.compile(
    r"(?:[A-Z]{3,9},? )?(?:\d{1,4}([-/.]) ?\d\d?\1 ?\d{1,4}|(?:19|20)\d{6}(?=[T _]\d)"
    r"|\d\d?(?:ST|ND|RD|TH|\.)?[-/ ]?[A-Z]{3,9}[-/ .,]*\d{2,4}"
    r"|[A-Z]{3,9}\.? \d\d?[A-Z]{0,2},? \d{4})"
    r"(?:[T\s_,][^;|\t]*)?",
    re.ASCII,
)
_RANGE = re.compile(r"(?<=[\dMZT)])(?:\s+(?:-|TO|BIS)\s+|\s*[–—]\s*|/(?=\d{4}-))(?=\w)")
_PLAIN_DATES = ("%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y", "%d%b%Y")

_ZONE_HOURS = {"UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "EET": 2}
_ZONE_HOURS |= {"EEST": 3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6}
_ZONE_HOURS |= {"PST": -8, "PDT": -7}
_ZONE = re.compile(rf"\s*[(\[]?\b({'|'.join(_ZONE_HOURS)})(?:/[A-Z]{{3,4}})?[)\]]?$")
# European operators write "CET" or "CET/CEST" all year for the clock that changes.
_CHANGING_ZONES = {"WET": "Europe/Lisbon", "CET": "Europe/Brussels", "EET": "Europe/Athens"}


@dataclass(frozen=True)
class Clock:
    """How to read what a file leaves open about its times."""

    day_first: bool | None = None
    zone: str | None = None
    """Of times that name none, such as "Europe/Berlin". Unset: they are taken as UTC."""
    columns: Sequence[str] = ()
    """The titles of the columns that hold the time. Unset: found by their cells."""


@dataclass(frozen=True)
class Stamps:
    """By row. A range of times is read as its start."""

    local_s: Floats
    """What the clock showed, since 1970. NaN for a time that the day does not have."""
    offsets_s: Floats
    """From UTC. NaN where the row gives none."""
    zone: str | None = None
    """Of the rows that give no offset, if the file names it."""
    earlier_s: float = 0
    """How long before its time a row starts, where the file gives the ends of intervals."""

    @property
    def zoned(self) -> bool:
        return bool(self.zone) or not np.isnan(self.offsets_s).all()

    def seconds(self, rows: np.ndarray) -> Floats:
        """Since 1970, for one farm's rows: a time that it repeats is when the clock went back."""
        local_s, offsets_s = self.local_s[rows], self.offsets_s[rows]
        unzoned = np.isnan(offsets_s)
        offsets_s[unzoned] = _offsets_in(local_s[unzoned], time_zone(self.zone)) if self.zone else 0
        return local_s - offsets_s - self.earlier_s


def is_date(text: str) -> bool:
    """Whether a cell looks like a date, with or without more after it."""
    return bool(_DATE.fullmatch(_plain(text)))


def is_time_of_day(text: str) -> bool:
    return bool(re.match(r"\d\d?:\d\d", text))


def read_stamps(table: CsvTable, title: str, day_first: bool | None) -> Stamps:
    """A column of dates, with or without times of day."""
    texts = table.texts(title)
    unknown = np.full(len(texts), np.nan)
    if all(re.fullmatch(r"\d{5}([.,]\d+)?", text, re.ASCII) for text in texts):
        days = np.array([float(text.replace(",", ".")) for text in texts])
        return Stamps(np.round((days - _SPREADSHEET_EPOCH_DAYS) * 1440) * 60, unknown)
    if all(re.fullmatch(r"1\d{9}(\d{3})?", text, re.ASCII) for text in texts):  # Unix time, s or ms
        return Stamps(np.array([float(text[:10]) for text in texts]), np.zeros(len(texts)))
    dates, stamps = read_clocks(table, title)
    midnights = _midnights(table, title, dates, day_first)
    return Stamps(stamps.local_s + [midnights[d] for d in dates], stamps.offsets_s, stamps.zone)


def read_clocks(table: CsvTable, title: str) -> tuple[Sequence[str], Stamps]:
    """Each cell's date as text, and its seconds into the day."""
    texts = table.texts(title)
    parts = {text: _split(text) for text in set(texts)}
    dates, seconds, offsets, names = zip(*(parts[text] for text in texts), strict=True)
    if np.isnan(seconds).any():
        raise table.error(int(np.isnan(seconds).argmax()), title, "which is no time of day")
    if len(named := set(names)) == 1 and (zone := _CHANGING_ZONES.get(named.pop())):
        return dates, Stamps(np.array(seconds, float), np.full(len(texts), np.nan), zone)
    return dates, Stamps(np.array(seconds, float), np.array(offsets, float), _zone_in(title))


def _zone_in(title: str) -> str | None:
    words = re.findall(r"[A-Z]+(?![A-Z]|\s*[-+]\s*\d)", re.sub("(?=UTC)", " ", title.upper()))
    zones = {"UTC": "UTC", "GMT": "UTC"} | _CHANGING_ZONES
    return None if "BST" in words else next((zones[w] for w in words if w in zones), None)


def _split(text: str) -> tuple[str, float, float, str]:
    """The date's text, the seconds into the day, the offset from UTC, and the zone's name."""
    text = _plain(text)
    text = re.sub(r"^(\d\d?:\d\d)-\d\d?:\d\d$", r"\1", text)  # with a date it would be an offset
    text = re.sub(r"^(\d{8})[T _]?(\d\d)(\d\d)?(\d\d)?(Z?)$", _spaced, text)
    start, *_ = _RANGE.split(text)
    start = start if ":" in start or ":" not in text else _RANGE.sub(" ", text, count=1)
    named = _ZONE.search(start) or _ZONE.search(text)
    start, name = _ZONE.sub("", start), named[1] if named else ""
    offset = _ZONE_HOURS[name] * 3600 if name else np.nan
    if not (found := _CLOCK.search(start)):
        return start, 0, offset, name
    hour, minute, second, half, utc, sign, offset_h, offset_min = found.groups("")
    hours = int(hour) % 12 + 12 * (half == "P") if half else int(hour)
    seconds = hours * 3600 + int(minute) * 60 + round(float(second.replace(",", ".") or 0))
    if utc or sign:
        offset = int(f"{sign}1") * (int(offset_h or 0) * 3600 + int(offset_min or 0) * 60)
    valid = int(minute) < 60 and seconds <= 86400
    return start[: found.start()], seconds if valid else np.nan, offset, name


def _plain(text: str) -> str:
    """With ordinary spaces, where some systems write a narrow one before "PM"."""
    return re.sub(r"[\xa0\u2009\u202f]", " ", text[:_LONGEST].upper())


def _spaced(compact: re.Match[str]) -> str:
    date, hour, minute, second, utc = compact.groups("00")
    return f"{date} {hour}:{minute}:{second}{utc}"


def _midnights(
    table: CsvTable, column: str, dates: Sequence[str], day_first: bool | None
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
            return (datetime.strptime(words, spelling) - EPOCH).total_seconds()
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
        local = EPOCH + timedelta(seconds=seconds)
        first, second = (zone.utcoffset(local.replace(fold=fold)) or timedelta() for fold in (0, 1))
        if first >= second:  # else the clock skipped this reading
            offsets[row] = (second if seconds in seen else first).total_seconds()
        seen.add(seconds)
    return offsets
