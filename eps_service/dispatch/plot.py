"""A dispatch as one figure. Needs the ``plot`` extra."""

import math
from pathlib import Path

import numpy as np

from eps_service.dispatch.result import Dispatch, UnitDispatch
from eps_service.dispatch.tables import summary
from service_kit.plots import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, Axes, figure_file, fill_steps
from shared_schemas import Bounds, UnitBounds

_COLUMNS = 4
_UNITS_SHOWN = 12  # three rows of panels
_OTHERS_SHOWN = 4  # stores and power-to-gas plants


def plot_dispatch(dispatch: Dispatch, bounds: Bounds | None, path: Path) -> None:
    """The system, then the gas-fired units (or the largest) one by one, then other devices."""
    generators = [unit for unit in dispatch.units if unit.kind == "unit"]
    units = [unit for unit in generators if unit.gas_fired] or generators
    others = [unit for unit in dispatch.units if unit.kind != "unit"]
    shown = _largest(units, _UNITS_SHOWN) + _largest(others, _OTHERS_SHOWN)
    stores = [unit for unit in shown if unit.kind == "store"]
    bands = {unit.id: unit for unit in bounds.units} if bounds else {}
    minutes = np.arange(len(units[0].base_mw) + 1) * dispatch.step_minutes
    rows = 1 + math.ceil((len(shown) + len(stores)) / _COLUMNS)
    count = len(units) + len(others)
    more = f" The {len(shown)} largest of {count} units." if len(shown) < count else ""
    with figure_file(path, summary(dispatch) + more, 15, 0.8 + 3 * rows) as figure:
        panels = (figure.add_subplot(rows, _COLUMNS, n + 1) for n in range(rows * _COLUMNS))
        for draw in (_generation, _wind, _prices, _lines):
            draw(next(panels), dispatch, minutes)
        key: dict[str, object] = {}
        for unit in shown:
            _unit(axes := next(panels), unit, bands.get(unit.id), minutes)
            key |= {
                label: mark for mark, label in zip(*axes.get_legend_handles_labels(), strict=True)
            }
            if unit.kind == "store":
                _energy(next(panels), unit, minutes)
        figure.legend(key.values(), key.keys(), loc="outside lower center", ncols=len(key))


def _largest(units: list[UnitDispatch], count: int) -> list[UnitDispatch]:
    """In the dispatch's order."""
    by_size = sorted(units, key=lambda unit: -max(*unit.highest_mw, -min(unit.lowest_mw)))
    return [unit for unit in units if unit in by_size[:count]]


def _generation(axes: Axes, dispatch: Dispatch, minutes: np.ndarray) -> None:
    """Power that is taken is stacked below zero."""

    def base_mw(kind: str, gas_fired: bool = False) -> list[list[float]]:
        return [u.base_mw for u in dispatch.units if (u.kind, u.gas_fired) == (kind, gas_fired)]

    kinds = {
        ("Other", GREY): base_mw("unit"),
        ("Gas-fired", BLUE): base_mw("unit", gas_fired=True),
        ("Wind", GREEN): [farm.delivered_mw for farm in dispatch.wind_farms],
        ("Storage", SKY): base_mw("store"),
        ("Power-to-gas", PURPLE): base_mw("power_to_gas"),
    }
    above_mw, below_mw = np.zeros((2, len(minutes) - 1))
    for (label, colour), outputs_mw in kinds.items():
        if outputs_mw:
            mw = np.sum(outputs_mw, axis=0)
            start_mw = np.where(mw < 0, below_mw, above_mw)
            axes.stairs(
                start_mw + mw, minutes, baseline=start_mw, fill=True, color=colour, label=label
            )
            above_mw, below_mw = above_mw + mw.clip(min=0), below_mw + mw.clip(max=0)
    limits_mw = (1.1 * min(below_mw), 1.45 * max(*above_mw, 1))
    axes.set(title="Generation", xlabel="Minutes", ylabel="MW", ylim=limits_mw)
    axes.legend(ncols=3, loc="upper center", fontsize="x-small", columnspacing=1)


def _wind(axes: Axes, dispatch: Dispatch, minutes: np.ndarray) -> None:
    if (wind := dispatch.wind) is None:
        axes.set(title="No wind farms", xticks=[], yticks=[])
        return
    fill_steps(axes, minutes, wind.low_mw, wind.high_mw, color=GREEN, alpha=0.25)
    axes.stairs(wind.forecast_mw, minutes, baseline=None, color=GREEN, linewidth=2)
    if any(wind.curtailed_mw):
        style = {"color": ORANGE, "linewidth": 2, "label": "After curtailment"}
        axes.stairs(wind.delivered_mw, minutes, baseline=None, **style)
        axes.set_ylim(0, 1.2 * max(wind.high_mw))
        axes.legend(loc="upper left", fontsize="x-small")
    axes.set(title="Wind: forecast and range", xlabel="Minutes", ylabel="MW")


def _prices(axes: Axes, dispatch: Dispatch, minutes: np.ndarray) -> None:
    low, median, high = np.percentile(list(dispatch.usable_prices.values()), [0, 50, 100], axis=0)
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
    if any(unit.response_mw):
        top_mw = np.add(unit.highest_mw, unit.response_mw)
        fill_steps(
            axes, minutes, unit.highest_mw, top_mw, color=GREEN, alpha=0.25, label="Response"
        )
    regulation = {"color": BLUE, "alpha": 0.35, "label": "Regulation range"}
    fill_steps(axes, minutes, unit.lowest_mw, unit.highest_mw, **regulation)
    axes.stairs(unit.base_mw, minutes, baseline=None, color=BLUE, linewidth=2, label="Base point")
    axes.set(title=unit.id[:30], xlabel="Minutes", ylabel="MW")
    axes.update_datalim([(0, 0)])
    axes.autoscale_view()


def _energy(axes: Axes, store: UnitDispatch, minutes: np.ndarray) -> None:
    axes.plot(minutes, [store.start_energy_mwh, *(store.energy_mwh or ())], color=SKY, linewidth=2)
    axes.set(title=f"{store.id[:30]}: energy", xlabel="Minutes", ylabel="MWh")
    axes.set_ylim(bottom=0)
