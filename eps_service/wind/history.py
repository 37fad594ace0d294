"""A history of wind output, and perhaps of its forecasts, from CSV files."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from eps_service.arrays import Floats
from eps_service.wind.record import Record, merge_readings, seconds_of, time_name
from eps_service.wind.timestamps import TIME_COLUMN, Clock, read_times
from service_kit.csv_files import CsvTable, read_table
from service_kit.documents import quoted, suggestion
from service_kit.errors import InputError

_UNIT = re.compile(r"[\s_]*[(\[]([kMG]W)[)\]]$", re.IGNORECASE)
_MW_PER = {"kw": 1e-3, "mw": 1.0, "gw": 1e3}
_FORECAST = re.compile(r"^forecast[\s_]+|[\s_]+forecast$", re.IGNORECASE)


@dataclass(frozen=True)
class History:
    source: str
    outputs: dict[str, Record]
    """By farm."""
    forecasts: dict[str, Record]
    """By farm: for all of them, or for none."""
    notes: list[str]
    """What was dropped or assumed."""

    def outputs_from(self, start: datetime, steps: int, step_minutes: float) -> Floats:
        """[farm, step]: the output at `start` and at each step after it, with no gap allowed."""
        seconds = seconds_of(start) + np.arange(steps) * step_minutes * 60
        output_mw = np.array([record.at(seconds) for record in self.outputs.values()])
        for (farm, record), gaps in zip(self.outputs.items(), np.isnan(output_mw), strict=True):
            if gaps.any():
                span = " to ".join(map(time_name, record.seconds[[0, -1]]))
                cause = f"has no output of {quoted(farm)} at {time_name(seconds[gaps][0])}"
                raise InputError(f"{self.source}: {cause}; it runs from {span}")
        return output_mw


def read_history(
    files: Sequence[str | Path],
    *,
    forecast_files: Sequence[str | Path] = (),
    columns: Mapping[str, str] | None = None,
    clock: Clock | None = None,
) -> History:
    """Join files that hold different times or different farms.

    `columns` names each farm's column. Unset, every column but the time is a farm.
    """
    source, notes = ", ".join(map(str, files)), []
    readings: dict[bool, dict[str, list[Floats]]] = {
        kind: defaultdict(list) for kind in (False, True)
    }
    zoned, titles = {}, []
    for file, all_forecast in (*((f, False) for f in files), *((f, True) for f in forecast_files)):
        table = read_table(file, "time", pattern=TIME_COLUMN)
        times = read_times(table, clock or Clock())
        zoned[times.zoned] = file
        if lost := np.count_nonzero(np.isnan(times.seconds)):
            notes.append(f"{file}: dropped {lost} rows at times that the day does not have.")
        for title, name, is_forecast, scale in _value_columns(table, times.columns):
            titles.append(name)
            farms = [name] if columns is None else _farms_in(name, columns)
            is_remark = columns is None and table.holds_remarks(table.column(title))
            if is_remark or not name or not farms:
                notes.append(f"{file}: ignored the column {quoted(title)}.")
                continue
            for farm in farms:
                mw = scale * np.array(table.numbers(title, gaps=True))
                readings[all_forecast or is_forecast][farm].append(np.array([times.seconds, mw]))
    if len(zoned) > 1:
        cause = f"has no time zone, but {zoned[True]} has; give --time-zone"
        raise InputError(f"{zoned[False]}: {cause}")

    farms = list(readings[False] if columns is None else columns)
    if not farms:
        raise InputError(f"{source}: has no column of output beside the time")
    outputs, forecasts = {}, {}
    for farm in farms:
        if farm not in readings[False]:
            name = (columns or {})[farm]
            raise InputError(f"{source}: has no column {quoted(name)}.{suggestion(name, titles)}")
        outputs[farm] = merge_readings(readings[False][farm], source, quoted(farm), notes)
        if forecast_files or readings[True]:
            if farm not in readings[True]:
                where = ", ".join(map(str, forecast_files)) or source
                raise InputError(f"{where}: has no forecast of {quoted(farm)}")
            label = f"the forecast of {quoted(farm)}"
            forecasts[farm] = merge_readings(readings[True][farm], source, label, notes)
    return History(source, outputs, forecasts, notes)


def _value_columns(table: CsvTable, of_time: list[str]) -> Iterator[tuple[str, str, bool, float]]:
    """Each column's title, its farm, whether it is a forecast, and its unit in MW."""
    taken = {table.column(name) for name in of_time}
    for index, title in enumerate(table.header):
        if index not in taken:
            unit = _UNIT.search(title[-200:])
            name, is_forecast = _FORECAST.subn("", _UNIT.sub("", title[-200:]))
            yield title, name, bool(is_forecast), _MW_PER[unit[1].lower()] if unit else 1


def _farms_in(name: str, columns: Mapping[str, str]) -> list[str]:
    wanted = {farm: _UNIT.sub("", column).casefold() for farm, column in columns.items()}
    return [farm for farm, column in wanted.items() if column == name.casefold()]
