"""The AC part of a PyPSA network. Everything keeps its name."""

import math
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from eps_service.arrays import Floats
from eps_service.case.elements import Window
from eps_service.importers.costs import Polynomial
from eps_service.importers.network import Network
from eps_service.importers.notes import Notes
from eps_service.importers.pypsa.stores import read_stores
from eps_service.importers.pypsa.window import NetworkWindow
from eps_service.importers.source import Generator, SourceGrid
from service_kit.documents import quoted

_BASE_MVA = 100.0  # PyPSA's own per-unit values are on 1 MVA
_ELECTRIC = ("ac", "", "electricity")


def read_pypsa(path: Path, snapshot: str | None, window: Window, notes: Notes) -> SourceGrid:
    source, network = NetworkWindow(path, snapshot, window, notes), Network(notes)
    notes.add("Used PyPSA's linear model: no losses or reactive power; MVA is MW")
    _add_buses(network, source, notes)
    for shunt in source.rows("shunt_impedances"):
        network.add_shunt(shunt.bus, -shunt.sign * shunt.g_pu)
    for table in ("lines", "transformers"):
        for row in source.rows(table):
            _add_branch(network, source, table, row, notes)
    links = source.rows("links")
    stores, reservoirs, chargers = read_stores(source, network, links, notes)
    for link in links:
        if link.Index not in chargers:
            _add_link(network, source, link, notes)
    if len(limits := source.network.global_constraints):
        notes.add("Ignored global constraints", *limits.index)
    generators = [_generator(source, row, notes) for row in source.rows("generators")]
    return SourceGrid(_BASE_MVA, network, [*generators, *reservoirs], stores)


def _add_buses(network: Network, source: NetworkWindow, notes: Notes) -> None:
    load_mw = defaultdict[str, Floats](lambda: np.zeros(source.window.steps))
    for load in source.rows("loads"):
        load_mw[load.bus] -= load.sign * np.nan_to_num(source.by_step("loads", load, "p_set"))
    lines = source.network.lines
    on_lines = {*lines.bus0, *lines.bus1}
    for bus in source.rows("buses"):
        name, carrier = bus.Index, bus.carrier.casefold()
        if carrier in _ELECTRIC or (name in on_lines and carrier != "dc"):
            network.add_bus(name, load_mw[name])
        else:
            label = f"{name} ({bus.carrier}, {load_mw[name].mean():g} MW of load)"
            notes.add("Left out buses that are not AC, with all that is on them", label)


def _add_branch(
    network: Network, source: NetworkWindow, table: str, row: Any, notes: Notes
) -> None:
    name, size_mw = row.Index, source.size(row, "s_nom")
    if table == "transformers" and name in source.network.lines.index:
        notes.add("Renamed transformers that share a line's name", name := f"transformer {name}")
    limit_mw = size_mw * source.by_step(table, row, "s_max_pu").min()
    shift_deg = source.now(table, row, "phase_shift") if table == "transformers" else 0
    # A line that is not built, or is derated to nothing, is not one without a limit.
    closed = not limit_mw and (row.s_nom_extendable or size_mw > 0)
    network.add_line(
        name,
        (row.bus0, row.bus1),
        row.x_pu_eff * _BASE_MVA,
        [float(limit_mw)],
        shift_deg=shift_deg,
        in_service=not (closed or math.isinf(row.x_pu_eff)),
    )


def _add_link(network: Network, source: NetworkWindow, link: Any, notes: Notes) -> None:
    """At its solved flow, else its set point, else nothing."""
    if link.bus0 not in network and link.bus1 not in network:
        return
    solved_mw, set_mw = (source.by_step("links", link, name) for name in ("p0", "p_set"))
    sent_mw = np.nan_to_num(np.where(np.isnan(solved_mw), set_mw, solved_mw))
    received_mw = sent_mw * source.by_step("links", link, "efficiency")
    network.add_transfer((link.bus0, link.bus1), sent_mw, received_mw, kind="links")
    if getattr(link, "bus2", ""):
        notes.add("Ignored the third and later buses of links", link.Index)


def _generator(source: NetworkWindow, row: Any, notes: Notes) -> Generator:
    def now(attribute: str) -> float:
        return source.now("generators", row, attribute)

    name, scale = row.Index, row.sign or 1  # a sign may also change the unit, as 1e-3 does to kW
    size_mw = scale * source.size(row, "p_nom")
    shares = [source.by_step("generators", row, f"p_{end}_pu") for end in ("min", "max")]
    with np.errstate(invalid="ignore"):
        least_mw, most_mw = (
            np.where(pu, size_mw * pu, 0) for pu in shares[:: 1 if scale > 0 else -1]
        )
    if not np.isnan(now("p_set")):
        notes.add("Let the dispatch move generators from their p_set", name)
    if row.committable:
        notes.add("Kept committable generators on, or as solved, without start-up costs", name)
    ramps = (
        abs(size_mw) * now(f"ramp_limit_{way}") / (source.snapshot_minutes or 60)
        for way in ("up", "down")
    )
    up, down = (ramp if math.isfinite(ramp) else None for ramp in ramps)
    fixed = now("stand_by_cost") if row.committable else 0
    return Generator(
        id=name,
        bus=row.bus,
        place=f"{source.source}: generators: {quoted(name)}",
        min_mw=float(least_mw.max()),
        max_mw=float(max(size_mw, most_mw.max())),
        available_mw=most_mw.tolist(),
        output_mw=scale * float(np.nan_to_num(now("p"))),
        in_service=not (row.committable and now("status") == 0),
        kinds=[label for label in (row.carrier, row.type) if label],
        cost=Polynomial(
            [fixed, now("marginal_cost") / scale, now("marginal_cost_quadratic") / scale**2]
        ),
        ramps_mw_per_min=(up, down),
        is_wind="wind" in row.carrier.casefold() and size_mw > 0,
    )
