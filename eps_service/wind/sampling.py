"""Sample paths of the forecast error, drawn from a history."""

from datetime import datetime
from functools import reduce

import numpy as np

from eps_service.arrays import Floats
from eps_service.case.elements import MAX_PATHS, Window
from eps_service.case.model import MAX_WIND_VALUES
from eps_service.wind.history import History
from eps_service.wind.paths_file import SamplePath
from eps_service.wind.record import seconds_of
from service_kit.errors import InputError


def sample_paths(
    history: History,
    window: Window,
    count: int,
    seed: int,
    *,
    days: float | None = None,
    until: datetime | None = None,
) -> tuple[list[SamplePath], list[str]]:
    """Up to `count` windows of the history, at random among those with no gap; and notes.

    Without forecasts, a window's forecast is the output at its start (persistence).
    `days` keeps to that many days before `until`, or before the history's end.
    """
    if count > MAX_PATHS or count * len(history.outputs) * window.steps > MAX_WIND_VALUES:
        limits = f"{MAX_PATHS:,} paths, or {MAX_WIND_VALUES:,} paths × farms × steps"
        raise InputError(f"--paths: {count} is beyond the limit of {limits}")
    step_s = window.step_minutes * 60
    starts = reduce(np.intersect1d, (record.seconds for record in history.outputs.values()))
    end_s = starts.max(initial=-np.inf)
    if days is not None:
        end_s = seconds_of(until) if until else end_s
        starts = starts[starts >= end_s - days * 86400]
    starts = starts[starts + window.steps * step_s <= end_s]
    whole = np.ones(len(starts), dtype=bool)
    for step in range(1, window.steps + 1):
        whole &= ~np.isnan(_errors_mw(history, starts, step * step_s)).any(axis=0)
    if not whole.any():
        minutes = window.steps * window.step_minutes
        what = "output and forecast" if history.forecasts else "output"
        when = "" if days is None else f" in those {days:g} days"
        raise InputError(f"{history.source}: has no unbroken {minutes:g} minutes of {what}{when}")

    chosen = np.sort(np.random.default_rng(seed).permutation(starts[whole])[:count])
    by_step = [_errors_mw(history, chosen, step * step_s) for step in range(1, window.steps + 1)]
    errors_mw = np.round(by_step, 3).transpose(2, 1, 0) + 0.0
    paths = [dict(zip(history.outputs, path, strict=True)) for path in errors_mw.tolist()]

    against = "the forecasts" if history.forecasts else "persistence"
    notes = [f"Drew {len(paths)} of {whole.sum():,} windows; errors are against {against}."]
    if not whole.all():
        notes.append(f"Dropped {np.count_nonzero(~whole):,} windows that touch a gap.")
    if (period_s := max(record.period_s for record in history.outputs.values())) > step_s:
        cause = f"Readings are {period_s / 60:g} minutes apart, so steps between are interpolated"
        notes.append(f"{cause}, which understates fast changes.")
    return paths, notes


def _errors_mw(history: History, starts: Floats, ahead_s: float) -> Floats:
    """[farm, start]: output minus forecast, `ahead_s` after each start."""
    return np.array(
        [
            output.at(starts + ahead_s)
            - (
                history.forecasts[farm].held(starts + ahead_s)
                if history.forecasts
                else output.at(starts)
            )
            for farm, output in history.outputs.items()
        ]
    )
