"""A region, or a simulation, as one figure. Needs the ``plot`` extra."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from ngs_service.case.model import GasCase
from ngs_service.case.schema import Node
from ngs_service.cli.show import limit_sentences, region_summary, simulation_summary
from ngs_service.region.result import Region, UnitRange
from ngs_service.simulation import Simulation
from service_kit.plots import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, Axes, figure_file, fill_steps

_COLUMNS = 4
_UNITS_SHOWN = 12
_SENTENCES_SHOWN = 4
_NAMED = ((ORANGE, "-"), (BLUE, "--"), (GREEN, "-."), (PURPLE, ":"), (SKY, "-"))
_LONGEST_ID = 30


class _Unit(NamedTuple):
    id: str
    min_mw: float
    max_mw: float
    output_mw: float


def plot_region(case: GasCase, region: Region, path: Path) -> None:
    """The bounds of each unit (or of those cut most), under what limits them."""
    units = {u.id: _Unit(u.id, u.min_mw, u.max_mw, u.output_mw) for u in case.gas_units}
    units |= {p.id: _Unit(p.id, -p.max_mw, 0, -p.input_mw) for p in case.power_to_gas}
    by_cut = sorted(region.units, key=lambda band: -_withheld_mw(units[band.id], band))
    shown = [band for band in region.units if band in by_cut[:_UNITS_SHOWN]]
    lines = [region_summary(region), *region.notes, *limit_sentences(region)[:_SENTENCES_SHOWN]]
    if len(shown) < len(region.units):
        lines.append(f"The {len(shown)} of {len(region.units)} units that are cut most")
    lines = [part for line in lines for part in textwrap.wrap(line, 140, max_lines=3)]
    rows = math.ceil(len(shown) / _COLUMNS)
    minutes = [step * region.step_minutes for step in range(case.window.steps + 1)]
    with figure_file(path, "\n".join(lines), 15, 0.5 + 0.25 * len(lines) + 3 * rows) as figure:
        for place, band in enumerate(shown, 1):
            axes = figure.add_subplot(rows, min(len(shown), _COLUMNS), place)
            _bounds(axes, units[band.id], band, minutes)
        if shown:
            figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)


def _withheld_mw(unit: _Unit, band: UnitRange) -> float:
    return (unit.max_mw - unit.min_mw) - (sum(band.max_mw) - sum(band.min_mw)) / len(band.max_mw)


def _bounds(axes: Axes, unit: _Unit, band: UnitRange, minutes: list[float]) -> None:
    axes.axhspan(unit.min_mw, unit.max_mw, color=GREY, alpha=0.15, lw=0, label="Unit's range")
    fill_steps(axes, minutes, band.min_mw, band.max_mw, color=BLUE, alpha=0.3, label="Bounds")
    for edge_mw in (band.min_mw, band.max_mw):
        axes.stairs(edge_mw, minutes, baseline=None, color=BLUE, linewidth=2)
    axes.axhline(unit.output_mw, color="black", linestyle="--", label="Present output")
    axes.set(title=unit.id[:_LONGEST_ID], xlabel="Minutes", ylabel="MW", xlim=(0, minutes[-1]))
    axes.set_ylim(min(1.05 * unit.min_mw, 0), 1.05 * unit.max_mw or -0.05 * unit.min_mw or 1)


def plot_simulation(case: GasCase, simulation: Simulation, path: Path) -> None:
    """Pressures, with the nodes nearest their minimum named, then well flows and linepack."""

    def room_mpa(node: Node) -> float:
        return simulation.lowest_pressure_mpa[node.id] - node.min_pressure_mpa

    nodes = sorted((n for n in case.nodes if n.id in simulation.pressure_mpa), key=room_mpa)
    minutes = simulation.minutes
    flows_kg_s = dict(sorted(simulation.well_flow_kg_s.items(), key=lambda well: -max(well[1])))
    with figure_file(path, simulation_summary(simulation), 13, 6.5) as figure:
        panels = figure.subplot_mosaic("PW;PL", width_ratios=[3, 2])
        _lines(panels["P"], minutes, {node.id: simulation.pressure_mpa[node.id] for node in nodes})
        limit_mpa, name = nodes[0].min_pressure_mpa, nodes[0].id[:_LONGEST_ID]
        panels["P"].axhline(limit_mpa, color="black", linewidth=1)
        panels["P"].annotate(
            f"Minimum at {name}", (0, limit_mpa), xytext=(4, 4), textcoords="offset points"
        )
        panels["P"].set(title="Node pressures", ylabel="MPa")
        _lines(panels["W"], minutes, flows_kg_s)
        panels["W"].set(title="Well flows", ylabel="kg/s")
        panels["L"].plot(minutes, [kg / 1000 for kg in simulation.linepack_kg], color=BLUE, lw=2)
        panels["L"].set(title="Gas in the pipes", ylabel="Tonnes")
        for axes in panels.values():
            axes.set(xlabel="Minutes", xlim=(0, minutes[-1]))


def _lines(axes: Axes, minutes: list[float], series: Mapping[str, Sequence[float]]) -> None:
    """The first few are named, and the rest are grey."""
    for values in list(series.values())[len(_NAMED) :]:
        axes.plot(minutes, values, color=GREY, linewidth=0.7, alpha=0.6)
    named = {
        name: axes.plot(minutes, values, color=colour, linestyle=dashes, linewidth=2)[0]
        for (name, values), (colour, dashes) in zip(series.items(), _NAMED, strict=False)
    }
    labels = [name[:_LONGEST_ID] for name in named]
    axes.legend(named.values(), labels, loc="upper left", bbox_to_anchor=(1, 1))
