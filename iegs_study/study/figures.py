"""The paper's figures 5 and 6: one test path, without the region and within it."""

import math
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from iegs_study.report.picture import Picture
from iegs_study.study.findings import CERTIFIED, TRADITIONAL, Findings
from ngs_service.physics.mesh import accurate_mesh
from ngs_service.physics.network import Network
from ngs_service.physics.transient import History, Runs, run
from ngs_service.region.contingency import Contingency, contingencies
from ngs_service.tracking.start import start_state

_LOOKS = {
    TRADITIONAL: ("Without the region", "#1f6fb5"),
    CERTIFIED: ("Within the certified region", "#d1492e"),
}
_PATH = 0
"""The first test path is as random as any."""
_PAPERS_PIPE = 8
_MOST_UNITS = 16
_LONGEST_ID = 24


def figures(found: Findings) -> dict[str, Picture]:
    """By file name. There are none unless both dispatches were evaluated."""
    if not _LOOKS.keys() <= found.evaluations.keys():
        return {}
    name, network = found.system.name, Network(found.system.gas)
    units, titles = min(len(network.unit_node), _MOST_UNITS), _contingencies_shown(found, network)
    shown = "" if units == len(network.unit_node) else f" The first {units} units are shown."
    return {
        f"figure-5-{name}": Picture.draw(
            f"Figure 5, {name}. The gas units' withdrawals",
            f"On the first test path. They are the same whichever pipe leaks.{shown}",
            partial(_paint_withdrawals, found, network, units),
            0.6 + 2.3 * math.ceil(units / 4),
        ),
        f"figure-6-{name}": Picture.draw(
            f"Figure 6, {name}. The nodes' pressures under a leak",
            "On the same path. Each line is a node; the bold one comes closest to its floor, which"
            " is dashed. The worst contingency is the one in which the traditional dispatch fares"
            " worst over the whole test set.",
            partial(_paint_pressures, found, network, titles),
            0.3 + 2.9 * len(titles),
        ),
    }


def _contingencies_shown(found: Findings, network: Network) -> dict[int, str]:
    """The ninth pipe, as in the paper, and the worst contingency; each with its title."""
    every = contingencies(network)
    worst = int(found.evaluations[TRADITIONAL].least_slack_mpa.argmin())
    ninth = network.pipe_ids[_PAPERS_PIPE : _PAPERS_PIPE + 1]
    shown = {n: "the ninth pipe" for n, each in enumerate(every) if each.leak in ninth}
    return {n: f"{_title(every[n])} ({why})" for n, why in (shown | {worst: "the worst"}).items()}


def _title(contingency: Contingency) -> str:
    if contingency.outage:
        return f"Loss of {_short(contingency.outage)}"
    return f"Leak in {_short(contingency.leak)}" if contingency.leak else "No leak"


def _paint_withdrawals(found: Findings, network: Network, units: int, figure: Figure) -> None:
    columns = min(units, 4)
    edges = np.arange(network.steps + 1) * network.step_s / 60
    for index, unit in enumerate(found.regions[CERTIFIED].units[:units]):
        axes = figure.add_subplot(math.ceil(units / columns), columns, index + 1)
        axes.stairs(
            unit.max_kg_s, edges, baseline=unit.min_kg_s, fill=True, color="#f8e3dc", label="Region"
        )
        for width, (method, (label, colour)) in zip((2.8, 1.5), _LOOKS.items(), strict=True):
            burn_kg_s = found.evaluations[method].burn_kg_s[_PATH, :, index]
            axes.stairs(burn_kg_s, edges, baseline=None, color=colour, lw=width, label=label)
        axes.set(title=_short(unit.id), xlabel="Minutes", xlim=(0, edges[-1]))
        axes.set_ylim(0, 1.05 * network.units.max_kg_s[index] or 1)
        axes.set_ylabel("" if index % columns else "kg/s")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)


def _paint_pressures(
    found: Findings, network: Network, titles: dict[int, str], figure: Figure
) -> None:
    mesh = accurate_mesh(network)
    start, events = start_state(mesh), found.evaluations[TRADITIONAL].worst_events
    rows = figure.subplots(len(titles), 2, sharex=True, sharey=True, squeeze=False)
    for row, (contingency, title) in zip(rows, titles.items(), strict=True):
        for axes, (method, (label, colour)) in zip(row, _LOOKS.items(), strict=True):
            burn_kg_s = found.evaluations[method].burn_kg_s[_PATH]
            plans = found.outcomes[method].plans
            assert plans is not None
            runs = Runs(start, burn_kg_s, plans[contingency], [events[contingency]])
            history_mpa = run(mesh, runs, history=History(network.junction)).history_mpa[0]
            _paint_nodes(axes, network, history_mpa, colour)
            axes.set_title(f"{title}: {label.lower()}")
        row[0].set_ylabel("MPa")
    for axes in rows[-1]:
        axes.set_xlabel("Minutes")


def _paint_nodes(axes: Axes, network: Network, pressure_mpa: np.ndarray, colour: str) -> None:
    minutes = np.linspace(0, network.steps * network.step_s / 60, len(pressure_mpa))
    node = int((pressure_mpa.min(axis=0) - network.min_pressure_mpa).argmin())
    label = f"Node {_short(network.node_ids[node])}, lowest {pressure_mpa[:, node].min():.3f} MPa"
    axes.plot(minutes, pressure_mpa, color=colour, lw=0.7, alpha=0.35)
    axes.plot(minutes, pressure_mpa[:, node], color=colour, lw=2.2, label=label)
    axes.axhline(network.min_pressure_mpa[node], color="#1c2430", lw=1, ls="--")
    axes.set_xlim(0, minutes[-1])
    axes.margins(y=0.12)
    axes.legend(loc="lower left", borderaxespad=0.1)


def _short(name: str) -> str:
    return name if len(name) <= _LONGEST_ID else f"{name[: _LONGEST_ID - 1]}…"
