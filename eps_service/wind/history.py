"""A history of wind output, and perhaps of its forecasts, from CSV files."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from eps_service.arrays import Floats
from eps_service.wind.record import Record, merge_readings, seconds_of, time_name
from eps_service.wind.series import Layout, Series, Sheet
from eps_service.wind.table import listed
from eps_service.wind.timestamps import Clock
from eps_service.wind.titles import read_title
from service_kit.documents import quoted
from service_kit.errors import InputError

_TOTAL = re.compile(r"(grand )?total|sum|summe|gesamt", re.I)
_CHOOSE = "choose with `eps wind --farm ID=COLUMN` or `eps import --column ID=COLUMN`"
_BEYOND_CUTTING = 20  # times a farm's capacity: a history that is mostly above it is not in MW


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

    def cut_to(self, capacity_mw: Mapping[str, float]) -> "History":
        """With no output or forecast above its farm's capacity."""
        notes = list(self.notes)
        for farm, record in self.outputs.items():
            size = f"its capacity of {capacity_mw[farm]:g} MW"
            if (usual_mw := np.median(record.mw)) > _BEYOND_CUTTING * capacity_mw[farm]:
                cause = f"{quoted(farm)} is usually at {usual_mw:g} MW, far above {size}"
                raise InputError(f"{self.source}: {cause}; if it is in kW, give --values-in kW")
            if count := np.count_nonzero(record.mw > capacity_mw[farm]):
                most = f"the highest was {record.mw.max():g} MW"
                notes.append(f"Cut {count} readings of {quoted(farm)} to {size}; {most}.")
        outputs, forecasts = (
            {
                farm: replace(r, mw=np.minimum(r.mw, capacity_mw[farm]))
                for farm, r in records.items()
            }
            for records in (self.outputs, self.forecasts)
        )
        return History(self.source, outputs, forecasts, notes)


def read_history(
    files: Sequence[str | Path],
    *,
    forecast_files: Sequence[str | Path] = (),
    columns: Mapping[str, str] | None = None,
    clock: Clock | None = None,
    layout: Layout | None = None,
) -> History:
    """Join files that hold different times or different farms.

    `columns` names each farm's series. Unset, every series of output is a farm.
    """
    source, notes = ", ".join(map(str, files)), list[str]()
    sheets = [
        Sheet(file, clock or Clock(), layout or Layout(), notes)
        for file in (*files, *forecast_files)
    ]
    if len(zoned := {sheet.stamps.zoned: sheet.source for sheet in sheets}) > 1:
        cause = f"has no time zone, but {zoned[True]} has; give --time-zone"
        raise InputError(f"{zoned[False]}: {cause}")
    found = [series for sheet in sheets[: len(files)] for series in sheet.series]
    measured = [series for series in found if not series.is_forecast]
    predicted = [series for series in found if series.is_forecast]
    predicted += [series for sheet in sheets[len(files) :] for series in sheet.series]

    outputs, forecasts, used = {}, {}, []
    for farm, name in (_every_farm(measured) if columns is None else columns).items():
        if not (own := _named(name, measured, notes)):
            raise _no_column(name, sheets[: len(files)], source)
        outputs[farm] = _record(own, source, quoted(farm), notes)
        used += own
        if forecast_files or predicted:
            if not (own := _named(name, predicted, notes) or _named(own[0].name, predicted, notes)):
                where = ", ".join(map(str, forecast_files)) or source
                raise InputError(f"{where}: has no forecast of {quoted(farm)}")
            forecasts[farm] = _record(own, source, f"the forecast of {quoted(farm)}", notes)
            used += own
    if not outputs:
        raise InputError(f"{source}: has no column of numbers beside the time")
    for sheet in sheets:
        taken = {series.label for series in used if series.sheet is sheet}
        spare = dict.fromkeys(s.label for s in sheet.series if s.label not in taken)
        if ignored := [*spare, *sheet.unused]:
            notes.append(
                f"{sheet.source}: ignored the column{'s' * (len(ignored) > 1)} {listed(ignored)}."
            )
    return History(source, outputs, forecasts, list(dict.fromkeys(notes)))


def _every_farm(measured: list[Series]) -> dict[str, str]:
    names = [s.name for s in measured if s.title.is_power and s.sheet.has_readings(s)]
    farms = [name for name in names if not _TOTAL.fullmatch(name)] or names
    return {farm: farm for farm in farms}


def _named(name: str, among: list[Series], notes: list[str]) -> list[Series]:
    """By the whole title, the name in it, or else words of it: "onshore". One from each file."""

    def words(text: str) -> str:
        return f" {' '.join(re.findall(r'[^][(), _]+', text.casefold()))} "

    plain = words(read_title(name).name or name)
    found = []
    for sheet in dict.fromkeys(series.sheet for series in among):
        own = [series for series in among if series.sheet is sheet]
        alike = [series for series in own if words(series.name) == plain]
        alike = [series for series in alike if series.title.is_power] or alike
        found += [series for series in own if series.label == name != series.name] or (
            [series for series in alike if series.name == name] or alike
        )
    if not found and plain.strip():
        found = [series for series in among if plain in words(series.label)]
        if len(labels := dict.fromkeys(series.label for series in found)) == 1:
            notes.append(f"Took {listed(labels)} for {quoted(name)}.")
        elif labels:
            raise _several(name, found)
    if len({series.sheet for series in found}) < len(found):
        raise _several(name, found)
    return found


def _several(name: str, found: list[Series]) -> InputError:
    choices = listed(dict.fromkeys(series.label for series in found))
    cause = f"{quoted(name)} may be any of {choices}; {_CHOOSE}"
    return InputError(f"{found[0].sheet.source}: {cause}")


def _no_column(name: str, sheets: list[Sheet], source: str) -> InputError:
    for sheet in sheets:
        for title in sheet.unused:
            if name.casefold() in (title.casefold(), read_title(title).name.casefold()):
                return InputError(f"{sheet.source}: the column {quoted(title)} has no numbers")
    labels = dict.fromkeys(series.label for sheet in sheets for series in sheet.series)
    choices = f", only {listed(labels)}; {_CHOOSE}" if labels else ""
    return InputError(f"{source}: has no column {quoted(name)}{choices}")


def _record(own: list[Series], source: str, label: str, notes: list[str]) -> Record:
    return merge_readings([series.sheet.readings(series) for series in own], source, label, notes)
