"""The pictures of a replay."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from iegs_study.replay.day import Day
from iegs_study.replay.loop import Cycle
from iegs_study.replay.summary import gas_series, output_mw, power_series
from iegs_study.report.picture import Picture
from ngs_service.physics.arrays import Floats
from service_kit.plots import BLUE, ORANGE

_GREY = "#666666"
_MOST_UNITS = 12  # the largest; more would not fit a page
_PANEL_INCHES = 1.9

_Series = Callable[[list[Cycle]], Floats]


def pictures(day: Day, bounded: list[Cycle], free: list[Cycle]) -> list[Picture]:
    plots, panels = _Plots(day, bounded, free), _compared(day)
    heights = _PANEL_INCHES * (len(panels) + 2), 0.6 + _PANEL_INCHES * plots.unit_rows
    return [
        Picture.draw("The day", "", lambda figure: plots.overview(figure, panels), heights[0]),
        Picture.draw("Units with bounds", "", plots.units, heights[1]),
    ]


def _compared(day: Day) -> dict[str, _Series]:
    """By title, what is shown of both runs."""
    power, found = day.system.power, dict[str, _Series]()
    found["Least room above a minimum pressure, MPa"] = lambda c: gas_series(c, "above_minimum_mpa")
    if plants := power.power_to_gas:
        found["Least room below a maximum pressure, MPa"] = lambda c: gas_series(
            c, "below_maximum_mpa"
        )
        found["Power to gas, MW"] = lambda c: -np.sum([output_mw(c, p.id) for p in plants], axis=0)
    if any(farm.curtailment_cost is not None for farm in power.wind_farms):
        found["Wind curtailed, MW"] = lambda c: power_series(c, "curtailed_mw")
    if power.storage:
        found["Stored energy, MWh"] = lambda c: power_series(c, "stored_mwh")
    found["Unmet load, MW"] = lambda c: power_series(c, "unmet_mw")
    return found


class _Plots:
    def __init__(self, day: Day, bounded: list[Cycle], free: list[Cycle]) -> None:
        self._day, self._bounded, self._free = day, bounded, free
        self._hours = np.arange(day.steps + 1) * day.step_minutes / 60
        units = day.system.gas.units
        largest = {u.id for u in sorted(units, key=lambda unit: -unit.max_mw)[:_MOST_UNITS]}
        self._shown = [unit.id for unit in units if unit.id in largest]
        self.unit_rows = -(-len(self._shown) // 2)

    def overview(self, figure: Figure, compared: dict[str, _Series]) -> None:
        day, hours = self._day, self._hours
        wind, *others, width = panels = figure.subplots(len(compared) + 2, sharex=True)
        wind.plot(hours, day.wind_mw.sum(axis=0), color=_GREY)
        for panel, (title, series) in zip(others, compared.items(), strict=True):
            self._both(panel, series)
            if title.endswith("MPa"):
                panel.axhline(0, color="black", linewidth=0.8)
        regions = [(cycle.minute / 60, cycle.region) for cycle in self._bounded if cycle.region]
        edges = hours[:: day.steps_per_cycle]
        width.stairs([r.mean_width for _, r in regions], edges, baseline=None, color=BLUE)
        if unsafe := [hour for hour, region in regions if region.status == "unsafe"]:
            width.plot(unsafe, [0.05] * len(unsafe), "x", color="black", label="unsafe window")
        width.set(xlabel="Hours", xlim=hours[[0, -1]], ylim=(-0.03, 1.03))
        for panel, title in zip(panels, ["Wind, MW", *compared, "Mean width"], strict=True):
            panel.set_title(title, loc="left")
            for minute, _ in day.script.events:
                panel.axvline(minute / 60, color="black", linestyle=":", label="an event")
        _legend(figure)

    def units(self, figure: Figure) -> None:
        for place, name in enumerate(self._shown, 1):
            panel = figure.add_subplot(self.unit_rows, 2, place)
            low_mw, high_mw = (np.append(mw, mw[-1]) for mw in self._bounds_mw(name))
            panel.fill_between(
                self._hours,
                low_mw,
                high_mw,
                step="post",
                color=BLUE,
                alpha=0.15,
                lw=0,
                label="bounds",
            )
            self._both(panel, partial(output_mw, unit=name))
            panel.set_title(f"{name}, MW", loc="left")
            panel.set(xlim=self._hours[[0, -1]], xlabel="Hours" * (place > len(self._shown) - 2))
        _legend(figure)

    def _bounds_mw(self, name: str) -> Floats:
        """[low or high, step]. NaN until there is a box."""
        steps = self._day.steps_per_cycle
        table = np.full((2, len(self._bounded), steps), np.nan)
        for place, cycle in enumerate(self._bounded):
            for unit in cycle.bounds.units if cycle.bounds else ():
                if unit.id == name:
                    table[:, place] = unit.min_mw[:steps], unit.max_mw[:steps]
        return table.reshape(2, -1)

    def _both(self, panel: Axes, series: _Series) -> None:
        for cycles, label, colour, style in (
            (self._free, "without bounds", ORANGE, "--"),
            (self._bounded, "with bounds", BLUE, "-"),
        ):
            values = series(cycles)
            panel.stairs(
                values, self._hours, baseline=None, color=colour, ls=style, lw=1.4, label=label
            )


def _legend(figure: Figure) -> None:
    pairs = (zip(*panel.get_legend_handles_labels(), strict=True) for panel in figure.axes)
    by_label = {label: handle for each in pairs for handle, label in each}
    figure.legend(by_label.values(), by_label, loc="outside lower center", ncols=4)
