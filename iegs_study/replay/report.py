"""A replay for people: tables, plots and one self-contained page."""

from pathlib import Path

import numpy as np

from iegs_study.replay import plots
from iegs_study.replay.day import Day
from iegs_study.replay.loop import Cycle
from iegs_study.replay.summary import Summary, gas_series, output_mw, power_series
from iegs_study.report.page import write_page
from iegs_study.report.table import Column, Table
from service_kit.csv_files import Rows

_MOST_TROUBLES = 24  # a screenful; the JSON has them all
_FIGURES = {
    "cost": ("Cost of energy and reserves, $", ",.0f"),
    "load_mwh": ("Load, MWh", ",.0f"),
    "unmet_mwh": ("Unmet load, MWh", ",.1f"),
    "surplus_mwh": ("Surplus that no unit could absorb, MWh", ",.1f"),
    "curtailed_mwh": ("Wind curtailed, MWh", ",.1f"),
    "power_to_gas_mwh": ("Power turned into gas, MWh", ",.1f"),
    "short_windows": ("Short dispatches", "d"),
    "lowest_pressure_mpa": ("Lowest pressure, MPa", ".3f"),
    "violated_steps": ("Steps outside a pressure limit", "d"),
    "violated_steps_before_declared": ("Of those, with no leak declared", "d"),
    "violated_steps_when_certified": ("Steps past a limit that was certified", "d"),
    "shed_kg": ("Gas load shed, kg", ",.0f"),
    "unsafe_windows": ("Unsafe windows", "d"),
    "windows_without_box": ("Of those, with no box", "d"),
    "rejected_readings": ("Readings not believed", "d"),
    "first_mean_width": ("Mean width, first window", ".3f"),
    "least_mean_width": ("Mean width, least", ".3f"),
}


def tables(day: Day, summary: Summary) -> list[Table]:
    """The two runs side by side, then any unsafe and short windows of the one with bounds."""
    found, troubles = [_comparison(day, summary)], summary.with_bounds.troubles
    if troubles:
        rows = [[_clock(t.minute), t.status, t.cause] for t in troubles[:_MOST_TROUBLES]]
        columns = [Column(name.lower(), name) for name in ("Window", "Status", "Cause")]
        title = "Unsafe and short windows" + f", the first {len(rows)}" * (
            len(troubles) > len(rows)
        )
        found.append(Table(title, "With bounds. Steps count from the dispatch.", columns, rows))
    return found


def _comparison(day: Day, summary: Summary) -> Table:
    runs, power = (summary.with_bounds, summary.without_bounds), day.system.power
    applies = {
        "curtailed_mwh": any(farm.curtailment_cost is not None for farm in power.wind_farms),
        "power_to_gas_mwh": bool(power.power_to_gas),
    }
    rows = [
        [title, *("–" if (v := getattr(run, name)) is None else format(v, spec) for run in runs)]
        for name, (title, spec) in _FIGURES.items()
        if applies.get(name, True)
    ]
    extra = summary.with_bounds.cost / (summary.without_bounds.cost or float("nan")) - 1
    columns = [Column("figure", ""), Column("a", "With bounds", "s"), Column("b", "Without", "s")]
    title = f"{summary.case}, {summary.windows} windows"
    unmet_mwh = round(summary.with_bounds.unmet_mwh - summary.without_bounds.unmet_mwh, 1)
    unmet = f", and the unmet load, which has no price, by {unmet_mwh:+,} MWh" * bool(unmet_mwh)
    return Table(title, f"The bounds change the cost by {extra:+.2%}{unmet}.", columns, rows)


def _clock(minute: float) -> str:
    return f"{minute // 60:02.0f}:{minute % 60 // 1:02.0f}"


def csv_tables(day: Day, bounded: list[Cycle], free: list[Cycle]) -> dict[str, Rows]:
    windows: list[list] = [["minute", "region", "mean_width", "dispatch", "cost", "cost_no_bounds"]]
    for cycle, other in zip(bounded, free, strict=True):
        assert cycle.region
        states = cycle.region.status, cycle.region.mean_width
        costs = (
            power_series([c], "cost_per_h").sum() * day.step_minutes / 60 for c in (cycle, other)
        )
        dispatch = "short" if cycle.shortfall else "optimal"
        windows.append([cycle.minute, *states, dispatch, *map(float, costs)])
    columns = {"minute": np.arange(day.steps) * day.step_minutes}
    columns["load_mw"] = power_series(bounded, "load_mw")
    runs = ("", bounded), ("_no_bounds", free)
    for suffix, cycles in runs:
        columns[f"unmet_mw{suffix}"] = power_series(cycles, "unmet_mw")
        columns[f"lowest_mpa{suffix}"] = gas_series(cycles, "lowest_mpa").min(axis=1)
    for suffix, cycles in runs:
        columns |= {f + suffix: power_series(cycles, f) for f in ("curtailed_mw", "stored_mwh")}
    steps = np.column_stack(list(columns.values())).tolist()
    outputs = [
        [minute, unit, mw, free_mw]
        for unit in bounded[0].power[0].output_mw
        for minute, mw, free_mw in np.transpose(
            [columns["minute"], output_mw(bounded, unit), output_mw(free, unit)]
        ).tolist()
    ]
    return {
        "windows": windows,
        "steps": [list(columns), *steps],
        "outputs": [["minute", "unit", "output_mw", "output_mw_no_bounds"], *outputs],
    }


def write_report(
    path: Path, day: Day, summary: Summary, bounded: list[Cycle], free: list[Cycle]
) -> None:
    script, minutes = day.script, day.system.gas.leaks.locate_minutes
    events = [f"At {_clock(minute)}, {words}." for minute, words in script.events]
    if script.noise_mpa:
        events.append(f"Every reading is off by up to {script.noise_mpa:g} MPa.")
    paragraphs = [
        "Both operators in closed loop against the nonlinear gas simulator, and the same day with"
        " no bounds, in which the gas controls stay put.",
        " ".join(
            [f"An event takes {minutes:g} minutes to locate.", *(events or ["None strikes."])]
        ),
    ]
    pictures = plots.pictures(day, bounded, free)
    write_page(path, "Replay", paragraphs, [*tables(day, summary), *pictures])
