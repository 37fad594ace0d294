"""The series of readings in one file: a column for each farm, or a row for each farm and time."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from eps_service.arrays import Floats
from eps_service.wind.record import Readings, period_s
from eps_service.wind.table import ambiguous, is_number, is_untitled, listed, mostly, read_readings
from eps_service.wind.time_columns import read_times
from eps_service.wind.timestamps import Clock, Stamps
from eps_service.wind.titles import MW, Title, Unit, chosen_unit, read_title, unit_of, units_in
from service_kit.csv_files import CsvTable
from service_kit.documents import quoted
from service_kit.errors import InputError

_FARM = re.compile(r".*(farm|park|plant|site|station|turbine|name)|(du)?id|unit", re.I)
_NO_NAME = re.compile(r"|value|output|power|generation|production|energy|actual|quantity", re.I)
_HOUR_OF_DAY = re.compile(r"(HE?|hour)?[ _]?0?(\d\d?)(:00)?", re.I | re.ASCII)
# With a row for each of two farms, half the times are repeats. Overlapping exports repeat fewer.
_REPEATS_OF_FARMS = 0.25
# A farm repeats a few of its times too, when the clock goes back or exports overlap.
_REPEATS_WITHIN_A_FARM = 0.15


@dataclass(frozen=True)
class Layout:
    """How to read what a file leaves open about its values."""

    farm_columns: Sequence[str] = ()
    """With a row for each farm: the columns that name it. Unset: found by their cells."""
    value_column: str | None = None
    """With a row for each farm: the column of output."""
    unit: str | None = None
    """Of columns that name none. Unset: MW."""
    missing: Sequence[float] = ()
    """Codes for a missing value, beyond the usual ones."""


@dataclass(frozen=True)
class Series:
    """Its numbers are read only if it is wanted, so a fault in another column does no harm."""

    name: str
    label: str
    """As the file spells it: the column's whole title, or the farm's cell."""
    is_forecast: bool
    title: Title
    rows: np.ndarray
    sheet: "Sheet" = field(repr=False)


class Sheet:
    """One file of a history."""

    def __init__(self, file: str | Path, clock: Clock, layout: Layout, notes: list[str]) -> None:
        self._table, self._layout, self._notes = read_readings(file, notes), layout, notes
        self.stamps, of_time = read_times(self._table, clock, notes)
        self._numbers: dict[str, Floats] = {}
        others = [title for title in self._table.header if title not in of_time]
        numeric = [t for t in others if mostly(self._table, t, _is_value) and not is_untitled(t)]
        self._unit_column = next(
            (t for t in others if all(map(unit_of, set(self._table.texts(t))))), None
        )
        others = [title for title in others if title != self._unit_column]
        _refuse_hours_as_columns(self._table, self.stamps, numeric)
        if keys := self._farm_columns(others, numeric):
            self.series = self._by_rows(keys, [title for title in numeric if title not in keys])
        else:
            rows = np.arange(len(self._table.rows))
            self.series = [
                Series(
                    title.name or title.text,
                    title.text,
                    title.is_forecast and bool(title.name),
                    title,
                    rows,
                    self,
                )
                for title in map(read_title, numeric)
            ]
        used = {*keys, *(series.title.text for series in self.series)}
        self.unused = [title for title in others if title not in used]
        """The titles of the columns of words, and of those with nothing in them."""

    @property
    def source(self) -> str:
        return self._table.source

    def has_readings(self, series: Series) -> bool:
        return not np.isnan(self._values(series)).all()

    def readings(self, series: Series) -> Readings:
        title = series.title
        if not title.is_power:
            raise InputError(f"{self.source}: {quoted(title.text)} is not in a unit of power")
        seconds = self.stamps.seconds(series.rows)
        if lost := np.count_nonzero(np.isnan(seconds)):
            self._say(f"dropped {lost} rows at times that the day does not have")
        values = self._values(series)
        unit = self._unit(series)
        mw_per = np.full(len(values), unit.mega)
        if unit.is_energy:
            mw_per *= self._per_hour(seconds, title, unit)
        elif unit.mega != 1:
            self._say(f"read {quoted(title.text)} as {unit.text}")
        timed = ~np.isnan(seconds)
        return Readings(seconds[timed], values[timed], mw_per[timed])

    def _values(self, series: Series) -> Floats:
        if (title := series.title.text) not in self._numbers:
            values = np.array(self._table.numbers(title, gaps=True))
            self._numbers[title] = np.where(np.isin(values, self._layout.missing), np.nan, values)
        return self._numbers[title][series.rows]

    def _farm_columns(self, others: list[str], numeric: list[str]) -> list[str]:
        """Empty if each farm has a column of its own."""
        table = self._table
        if chosen := [t for t in self._layout.farm_columns if table.find(t) is not None]:
            return [table.header[table.column(title)] for title in chosen]
        words = [title for title in others if title not in numeric and all(table.texts(title))]
        times = np.nan_to_num(self.stamps.local_s - np.nan_to_num(self.stamps.offsets_s)).tolist()
        count = len(set(map(tuple, table.rows)))
        if len(set(times)) > (1 - _REPEATS_OF_FARMS) * count:
            outputs = [title for title in map(read_title, numeric) if not title.is_forecast]
            unnamed = len(outputs) == 1 and _NO_NAME.fullmatch(outputs[0].name)
            return [title for title in words if unnamed and _FARM.fullmatch(title)][:1]

        def tells_rows_apart(title: str) -> bool:
            labels = table.texts(title)
            pairs = len(set(zip(times, labels, strict=True)))
            return pairs >= (1 - _REPEATS_WITHIN_A_FARM) * count and 2 * len(set(labels)) <= count

        named = [title for title in numeric if _FARM.match(title) and len(numeric) > 1]
        ids = [title for title in named if all(map(str.isdigit, table.texts(title)))]
        keys = list(filter(tells_rows_apart, words)) or list(filter(tells_rows_apart, ids))
        if len(keys) == 1:
            return keys
        # In a short file, the hour when the clock goes back can be a quarter of the rows.
        if keys or 2 * len(set(times)) <= count:
            doubt = "has several rows for each time, and no one column clearly names their farms"
            raise ambiguous(table, doubt, "--farm-column", keys or others)
        return []

    def _by_rows(self, keys: list[str], numeric: list[str]) -> list[Series]:
        titles = [title for title in map(read_title, numeric) if title.is_power]
        forecasts = [title for title in titles if "forecast" in title.text.casefold()]
        outputs = [title for title in titles if title not in forecasts]
        if (chosen := self._layout.value_column) and self._table.find(chosen) is not None:
            outputs = [read_title(self._table.header[self._table.column(chosen)])]
            forecasts = [title for title in forecasts if title not in outputs]
        elif len(outputs := outputs or forecasts) > 1:
            doubt = "has a row for each farm, and several columns of numbers"
            raise ambiguous(self._table, doubt, "--value-column", (t.text for t in outputs))
        forecasts = forecasts if len(forecasts) == 1 and forecasts != outputs else []
        rows: dict[str, list[int]] = {}
        for row, cells in enumerate(zip(*map(self._table.texts, keys), strict=True)):
            if not any(cells):
                raise self._table.error(row, keys[0], "but every row needs a farm")
            rows.setdefault(" ".join(cells), []).append(row)
        self._say(f"read a row for each farm, named by {listed(keys)}")
        return [
            Series(farm, farm, title in forecasts, title, np.array(own), self)
            for title in (*outputs, *forecasts)
            for farm, own in rows.items()
        ]

    def _unit(self, series: Series) -> Unit:
        """By its title, else a column of units, `--values-in`, or the text above the header."""
        title = series.title
        if title.unit:
            return title.unit
        if self._unit_column:
            column = self._table.column(self._unit_column)
            units = units_in(" ".join({self._table.rows[row][column] for row in series.rows}))
            if len(units) != 1:
                cause = f"{quoted(self._unit_column)} must give {quoted(series.name)} one unit"
                raise InputError(f"{self.source}: {cause}, such as MW or kWh")
            return units[0]
        if self._layout.unit:
            return chosen_unit(self._layout.unit)
        units = units_in(self._table.preamble) or [MW]
        if len(units) > 1 or (title.size_unit and title.size_unit.mega != units[0].mega):
            spellings = " or ".join(unit.text for unit in (*units, title.size_unit) if unit)
            cause = f"{quoted(title.text)} may be in {spellings}; give --values-in"
            raise InputError(f"{self.source}: {cause}")
        return units[0]

    def _per_hour(self, seconds: Floats, title: Title, unit: Unit) -> Floats:
        """Intervals in an hour; NaN where a reading's neighbours show another interval."""
        length_s = period_s(seconds)
        if not length_s:
            return np.full(len(seconds), np.nan)
        self._say(f"read {quoted(title.text)} as {unit.text} per {length_s / 60:g} minutes")
        distinct, place = np.unique(seconds, return_inverse=True)
        steps_s = np.diff(distinct, prepend=-np.inf, append=np.inf)
        usual = np.fmin(steps_s[:-1], steps_s[1:])[place] == length_s
        if odd := np.count_nonzero(~usual & ~np.isnan(seconds)):
            self._say(f"dropped {odd} readings of {quoted(title.text)} at other intervals")
        return np.where(usual, 3600 / length_s, np.nan)

    def _say(self, clause: str) -> None:
        if (note := f"{self.source}: {clause}.") not in self._notes:
            self._notes.append(note)


def _is_value(text: str) -> bool:
    """A number with its unit counts, so that it is refused and not taken for a remark."""
    return is_number(re.sub(r"\s*([kMG]Wh?|%)$", "", text))


def _refuse_hours_as_columns(table: CsvTable, stamps: Stamps, titles: list[str]) -> None:
    hours = {int(found[2]) for title in titles if (found := _HOUR_OF_DAY.fullmatch(title))}
    if hours >= set(range(1, 24)) and period_s(stamps.local_s) in (0, 86400):
        cause = "has a column for each hour of the day, but needs a row for each time"
        raise InputError(f"{table.source}: {cause}")
