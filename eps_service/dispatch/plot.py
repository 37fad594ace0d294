"""A dispatch as one figure. Needs the ``plot`` extra."""

import math
from pathlib import Path

import numpy as np

from eps_service.dispatch.result import Dispatch, UnitDispatch
from eps_service.dispatch.tables import summary
from service_kit.plots import BLUE, GREEN, GREY, ORANGE, Axes, figure_file, fill_steps
from shared_schemas import Bounds, UnitBounds

_COLUMNS = 4
_UNITS_SHOWN = 12


def plot_dispatch(dispatch: Dispatch, bounds: Bounds | None, path: Path) -> None:
    """The system in the top row, then the gas-fired units (or the largest) one by one."""
    units = [unit for unit in dispatch.units if unit.gas_fired] or dispatch.units
    shown = sorted(units, key=lambda unit: -max(unit.highest_mw))[:_UNITS_SHOWN]
    bands = {unit.id: unit for unit in bounds.units} if bounds else {}
    minutes = np.arange(len(units[0].base_mw) + 1) * dispatch.step_minutes
    rows = 1 + math.ceil(len(shown) / _COLUMNS)
    more = f" The {len(shown)} largest of {len(units)} units." if len(shown) < len(units) else ""
    with figure_file(path, summary(dispatch) + more, 15, 0.8 + 3 * rows) as figure:
        panels = (figure.add_subplot(rows, _COLUMNS, n + 1) for n in range(rows * _COLUMNS))
        for draw in (_generation, _wind, _prices, _lines):
            draw(next(panels), dispatch, minutes)
        for unit in (unit for unit in units if unit in shown):
            _unit(last := next(panels), unit, bands.get(unit.id), minutes)
        figure.legend(*last.get_legend_handles_labels(), loc="outside lower center", ncols=3)


def _generation(axes: Axes, dispatch: Dispatch, minutes: np.ndarray) -> None:
    kinds = {
        ("Other", GREY): [unit.base_mw for unit in dispatch.units if not unit.gas_fired],
        ("Gas-fired", BLUE): [unit.base_mw for unit in dispatch.units if unit.gas_fired],
        ("Wind", GREEN): [farm.forecast_mw for farm in dispatch.wind_farms],
    }
    below_mw = np.zeros(len(minutes) - 1)
    for (label, colour), outputs_mw in kinds.items():
        if outputs_mw:
            above_mw = below_mw + np.sum(outputs_mw, axis=0)
            axes.stairs(above_mw, minutes, baseline=below_mw, fill=True, color=colour, label=label)
            below_mw = above_mw
    axes.set(title="Generation", xlabel="Minutes", ylabel="MW", ylim=(0, 1.2 * max(*below_mw, 1)))
    axes.legend(ncols=3, loc="upper center", fontsize="small", columnspacing=1)


def _wind(axes: Axes, dispatch: Dispatch, minutes: np.ndarray) -> None:
    if (wind := dispatch.wind) is None:
        axes.set(title="No wind farms", xticks=[], yticks=[])
        return
    fill_steps(axes, minutes, wind.low_mw, wind.high_mw, color=GREEN, alpha=0.25)
    axes.stairs(wind.forecast_mw, minutes, baseline=None, color=GREEN, linewidth=2)
    axes.set(title="Wind: forecast and range", xlabel="Minutes", ylabel="MW")


def _prices(axes: Axes, dispatch: Dispatch, minutes: np.ndarray) -> None:
    low, median, high = np.percentile(list(dispatch.prices.values()), [0, 50, 100], axis=0)
    fill_steps(axes, minutes, low, high, color=ORANGE, alpha=0.25)
    axes.stairs(median, minutes, baseline=None, color=ORANGE, linewidth=2)
    axes.set(title="Bus prices: median and range", xlabel="Minutes", ylabel="$/MWh")


def _lines(axes: Axes, dispatch: Dispatch, minutes: np.ndarray) -> None:
    lines = dispatch.lines[:10][::-1]
    percent = [100 * max(line.worst_flow_mw) / line.limit_mw for line in lines]
    labels = [line.label[:30] for line in lines]
    colours = [ORANGE if share > 99.99 else GREY for share in percent]
    axes.barh(range(len(lines)), percent, color=colours)
    axes.set_yticks(range(len(lines)), labels)
    axes.axvline(100, color="black", linewidth=1)
    axes.set(title="Most loaded lines", xlabel="Worst flow, % of limit")


def _unit(axes: Axes, unit: UnitDispatch, band: UnitBounds | None, minutes: np.ndarray) -> None:
    if band:
        fill_steps(
            axes, minutes, band.min_mw, band.max_mw, color=GREY, alpha=0.2, label="Gas bounds"
        )
    regulation = {"color": BLUE, "alpha": 0.35, "label": "Regulation range"}
    fill_steps(axes, minutes, unit.lowest_mw, unit.highest_mw, **regulation)
    axes.stairs(unit.base_mw, minutes, baseline=None, color=BLUE, linewidth=2, label="Base point")
    axes.set(title=unit.id[:30], xlabel="Minutes", ylabel="MW")
    axes.set_ylim(bottom=min(0, *unit.lowest_mw))
