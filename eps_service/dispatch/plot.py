"""A dispatch as one figure. Needs the ``plot`` extra."""

import io
import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from eps_service.dispatch.result import Dispatch, UnitDispatch
from eps_service.dispatch.tables import summary
from service_kit.errors import InputError
from shared_schemas import Bounds, UnitBounds

_FORMATS = (".png", ".svg", ".pdf")
_COLUMNS = 4
_UNITS_SHOWN = 12
_BLUE, _ORANGE, _GREEN, _GREY = "#0072b2", "#d55e00", "#009e73", "#999999"  # Okabe and Ito's

Axes = Any


def plot_dispatch(dispatch: Dispatch, bounds: Bounds | None, path: Path) -> None:
    """The system in the top row, then the gas-fired units (or the largest) one by one."""
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: a plot's name must end in {', '.join(_FORMATS)}")
    try:
        from matplotlib import rc_context
        from matplotlib.figure import Figure
    except ImportError:
        raise InputError("--plot needs matplotlib: pip install 'iegs-dispatch[plot]'") from None

    units = [unit for unit in dispatch.units if unit.gas_fired] or dispatch.units
    shown = sorted(units, key=lambda unit: -max(unit.highest_mw))[:_UNITS_SHOWN]
    bands = {unit.id: unit for unit in bounds.units} if bounds else {}
    minutes = np.arange(len(units[0].base_mw) + 1) * dispatch.step_minutes
    rows = 1 + math.ceil(len(shown) / _COLUMNS)
    style: Any = {"text.parse_math": False, "axes.spines.top": False, "axes.spines.right": False}
    with rc_context(style), warnings.catch_warnings(action="ignore"):  # a font may lack a letter
        figure = Figure(figsize=(15, 0.8 + 3 * rows), layout="constrained")
        more = (
            f" The {len(shown)} largest of {len(units)} units." if len(shown) < len(units) else ""
        )
        figure.suptitle(summary(dispatch) + more)
        panels = (figure.add_subplot(rows, _COLUMNS, n + 1) for n in range(rows * _COLUMNS))
        for draw in (_generation, _wind, _prices, _lines):
            draw(next(panels), dispatch, minutes)
        for unit in (unit for unit in units if unit in shown):
            _unit(last := next(panels), unit, bands.get(unit.id), minutes)
        figure.legend(*last.get_legend_handles_labels(), loc="outside lower center", ncols=3)
        figure.savefig(image := io.BytesIO(), format=path.suffix[1:].lower(), dpi=110)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(image.getvalue())
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _generation(axes: Axes, dispatch: Dispatch, minutes: np.ndarray) -> None:
    kinds = {
        ("Other", _GREY): [unit.base_mw for unit in dispatch.units if not unit.gas_fired],
        ("Gas-fired", _BLUE): [unit.base_mw for unit in dispatch.units if unit.gas_fired],
        ("Wind", _GREEN): [farm.forecast_mw for farm in dispatch.wind_farms],
    }
    below_mw = np.zeros(len(minutes) - 1)
    for (label, colour), outputs_mw in kinds.items():
        if outputs_mw:
            above_mw = below_mw + np.sum(outputs_mw, axis=0)
            axes.stairs(above_mw, minutes, baseline=below_mw, fill=True, color=colour, label=label)
            below_mw = above_mw
    axes.set(title="Generation", xlabel="Minutes", ylabel="MW", ylim=(0, 1.2 * max(*below_mw, 1)))
    axes.legend(ncols=3, loc="upper center", frameon=False, fontsize="small", columnspacing=1)


def _wind(axes: Axes, dispatch: Dispatch, minutes: np.ndarray) -> None:
    if (wind := dispatch.wind) is None:
        axes.set(title="No wind farms", xticks=[], yticks=[])
        return
    _band(axes, minutes, wind.low_mw, wind.high_mw, color=_GREEN, alpha=0.25)
    axes.stairs(wind.forecast_mw, minutes, baseline=None, color=_GREEN, linewidth=2)
    axes.set(title="Wind: forecast and range", xlabel="Minutes", ylabel="MW")


def _prices(axes: Axes, dispatch: Dispatch, minutes: np.ndarray) -> None:
    low, median, high = np.percentile(list(dispatch.prices.values()), [0, 50, 100], axis=0)
    _band(axes, minutes, low, high, color=_ORANGE, alpha=0.25)
    axes.stairs(median, minutes, baseline=None, color=_ORANGE, linewidth=2)
    axes.set(title="Bus prices: median and range", xlabel="Minutes", ylabel="$/MWh")


def _lines(axes: Axes, dispatch: Dispatch, minutes: np.ndarray) -> None:
    lines = dispatch.lines[:10][::-1]
    percent = [100 * max(line.worst_flow_mw) / line.limit_mw for line in lines]
    labels = [line.label[:30] for line in lines]
    colours = [_ORANGE if share > 99.99 else _GREY for share in percent]
    axes.barh(range(len(lines)), percent, color=colours)
    axes.set_yticks(range(len(lines)), labels)
    axes.axvline(100, color="black", linewidth=1)
    axes.set(title="Most loaded lines", xlabel="Worst flow, % of limit")


def _unit(axes: Axes, unit: UnitDispatch, band: UnitBounds | None, minutes: np.ndarray) -> None:
    if band:
        _band(axes, minutes, band.min_mw, band.max_mw, color=_GREY, alpha=0.2, label="Gas bounds")
    regulation = {"color": _BLUE, "alpha": 0.35, "label": "Regulation range"}
    _band(axes, minutes, unit.lowest_mw, unit.highest_mw, **regulation)
    axes.stairs(unit.base_mw, minutes, baseline=None, color=_BLUE, linewidth=2, label="Base point")
    axes.set(title=unit.id[:30], xlabel="Minutes", ylabel="MW")
    axes.set_ylim(bottom=min(0, *unit.lowest_mw))


def _band(axes: Axes, minutes: np.ndarray, low: Any, high: Any, **style: Any) -> None:
    axes.fill_between(minutes, [*low, low[-1]], [*high, high[-1]], step="post", lw=0, **style)
