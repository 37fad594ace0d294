"""A replay for people: a table, plots and one self-contained page."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from iegs_study.replay.day import Day
from iegs_study.replay.loop import Cycle
from iegs_study.replay.summary import Summary, over_steps, room_mpa
from iegs_study.report.page import write_page
from iegs_study.report.picture import Picture
from iegs_study.report.table import Column, Table
from service_kit.csv_files import Rows
from service_kit.plots import BLUE, ORANGE

_GREY = "#666666"
_MOST_UNITS = 12
_FIGURES = {
    "cost": ("Cost of energy and reserves, $", ",.0f"),
    "load_mwh": ("Load, MWh", ",.0f"),
    "unmet_mwh": ("Unmet load, MWh", ",.1f"),
    "surplus_mwh": ("Surplus that no unit could absorb, MWh", ",.1f"),
    "short_windows": ("Short dispatches", "d"),
    "lowest_pressure_mpa": ("Lowest pressure, MPa", ".3f"),
    "violated_steps": ("Steps outside a pressure limit", "d"),
    "violated_steps_before_declared": ("Of those, with no leak declared", "d"),
    "shed_kg": ("Gas load shed, kg", ",.0f"),
    "unsafe_windows": ("Unsafe windows", "d"),
    "windows_without_box": ("Of those, with no box", "d"),
    "first_mean_width": ("Mean width, first window", ".3f"),
    "least_mean_width": ("Mean width, least", ".3f"),
}


def comparison(summary: Summary) -> Table:
    runs = summary.with_bounds, summary.without_bounds
    rows = [
        [title, *("–" if (v := getattr(run, name)) is None else format(v, spec) for run in runs)]
        for name, (title, spec) in _FIGURES.items()
    ]
    extra = summary.with_bounds.cost / (summary.without_bounds.cost or float("nan")) - 1
    columns = [Column("figure", ""), Column("a", "With bounds", "s"), Column("b", "Without", "s")]
    title = f"{summary.case}, {summary.windows} windows"
    return Table(title, f"The bounds change the cost by {extra:+.2%}.", columns, rows)


def csv_tables(day: Day, bounded: list[Cycle], free: list[Cycle]) -> dict[str, Rows]:
    windows: list[list] = [["minute", "region", "mean_width", "dispatch", "cost", "cost_no_bounds"]]
    for cycle, other in zip(bounded, free, strict=True):
        assert cycle.region
        region = cycle.region.status, cycle.region.mean_width
        windows.append([cycle.minute, *region, cycle.dispatch_status, cycle.cost, other.cost])
    columns = {"minute": (np.arange(day.steps) * day.step_minutes)}
    columns["load_mw"] = over_steps(bounded, "load_mw")
    for suffix, cycles in (("", bounded), ("_no_bounds", free)):
        columns[f"unmet_mw{suffix}"] = over_steps(cycles, "unmet_mw")
        columns[f"lowest_mpa{suffix}"] = over_steps(cycles, "lowest_mpa").min(axis=1)
    steps = np.column_stack(list(columns.values())).tolist()
    return {"windows": windows, "steps": [list(columns), *steps]}


def write_report(
    path: Path, day: Day, summary: Summary, bounded: list[Cycle], free: list[Cycle]
) -> None:
    leak, minutes = day.leak, day.system.gas.leaks.locate_minutes
    paragraphs = [
        "Both operators in closed loop against the nonlinear gas simulator, and the same day with"
        " no bounds, in which the gas controls stay put.",
        f"A leak takes {minutes:g} minutes to locate. "
        + (f"Pipe {leak.pipe} leaks from minute {leak.minute:g}." if leak else "None opens."),
    ]
    rows = -(-min(len(day.system.gas.gas_units), _MOST_UNITS) // 2)
    pictures = [
        Picture.draw("The day", "", lambda f: _overview(f, day, bounded, free), 7.5),
        Picture.draw("Gas units", "", lambda f: _units(f, day, bounded, free), 0.6 + 1.9 * rows),
    ]
    write_page(path, "Replay", paragraphs, [comparison(summary), *pictures])


def _hours(day: Day) -> np.ndarray:
    return np.arange(day.steps + 1) * day.step_minutes / 60


def _overview(figure: Figure, day: Day, bounded: list[Cycle], free: list[Cycle]) -> None:
    hours = _hours(day)
    wind, room, width, unmet = panels = figure.subplots(4, sharex=True)
    wind.plot(hours, day.wind_mw.sum(axis=0), color=_GREY)
    for cycles, label, colour, style in (
        (free, "without bounds", ORANGE, "--"),
        (bounded, "with bounds", BLUE, "-"),
    ):
        line = {"baseline": None, "color": colour, "linestyle": style, "linewidth": 1.4}
        room.stairs(room_mpa(day, cycles)[0], hours, label=label, **line)
        unmet.stairs(over_steps(cycles, "unmet_mw"), hours, **line)
    room.axhline(0, color="black", linewidth=0.8)
    regions = [(cycle.minute / 60, cycle.region) for cycle in bounded if cycle.region]
    edges = hours[:: day.steps_per_cycle]
    width.stairs([r.mean_width for _, r in regions], edges, baseline=None, color=BLUE)
    if unsafe := [hour for hour, region in regions if region.status == "unsafe"]:
        width.plot(unsafe, np.full(len(unsafe), 0.05), "x", color="black", label="unsafe window")
    width.set_ylim(-0.03, 1.03)
    titles = "Wind, MW", "Least room above a minimum pressure, MPa", "Mean width", "Unmet load, MW"
    for panel, title in zip(panels, titles, strict=True):
        panel.set_title(title, loc="left")
        if day.leak:
            label = "the leak opens" if panel is wind else ""
            panel.axvline(day.leak.minute / 60, color="black", linestyle=":", label=label)
    unmet.set(xlabel="Hours", xlim=hours[[0, -1]])
    figure.legend(loc="outside lower center", ncols=4)


def _units(figure: Figure, day: Day, bounded: list[Cycle], free: list[Cycle]) -> None:
    units, hours = day.system.gas.gas_units, _hours(day)
    shown = sorted(sorted(range(len(units)), key=lambda u: -units[u].max_mw)[:_MOST_UNITS])
    no_box = np.full((2, day.steps_per_cycle, len(units)), np.nan)
    low, high = np.hstack([no_box if c.bounds_mw is None else c.bounds_mw for c in bounded])
    for place, u in enumerate(shown, 1):
        panel = figure.add_subplot(-(-len(shown) // 2), 2, place)
        least, most = (np.append(bound[:, u], bound[-1, u]) for bound in (low, high))
        panel.fill_between(
            hours, least, most, step="post", color=BLUE, alpha=0.15, lw=0, label="bounds"
        )
        for cycles, label, colour, style in (
            (free, "output without bounds", ORANGE, "--"),
            (bounded, "output with bounds", BLUE, "-"),
        ):
            output_mw = over_steps(cycles, "gas_output_mw")[:, u]
            panel.stairs(output_mw, hours, baseline=None, color=colour, ls=style, label=label)
        panel.set_title(f"{units[u].id}, MW", loc="left")
        panel.set(xlim=hours[[0, -1]], xlabel="Hours" if place > len(shown) - 2 else "")
    figure.legend(*panel.get_legend_handles_labels(), loc="outside lower center", ncols=3)
