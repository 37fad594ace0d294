"""PyPSA's storage units and stores, as the stores of a case."""

import math
from typing import Any

from eps_service.importers.costs import Polynomial
from eps_service.importers.network import Network
from eps_service.importers.notes import Notes
from eps_service.importers.pypsa.window import NetworkWindow
from eps_service.importers.source import Generator
from service_kit.documents import quoted

Store = dict[str, Any]


def read_stores(
    source: NetworkWindow, network: Network, links: list[Any], notes: Notes
) -> tuple[list[Store], list[Generator], set[str]]:
    """The stores; the reservoirs, which cannot be charged; and the links that stores stand for."""
    stores, reservoirs, chargers = [], [], set[str]()
    for row in source.rows("storage_units"):
        size_mw = source.size(row, "p_nom")
        take_mw, give_mw = (
            sign * size_mw * source.now("storage_units", row, f"p_{end}_pu")
            for sign, end in ((-1, "min"), (1, "max"))
        )
        efficiencies = [
            source.now("storage_units", row, f"efficiency_{way}") for way in ("store", "dispatch")
        ]
        capacity_mwh = size_mw * row.max_hours
        energy_mwh = _energy_mwh(source, "storage_units", row, capacity_mwh / 2, notes)
        if take_mw <= 0 < give_mw:
            reservoirs.append(_reservoir(source, row, give_mw, energy_mwh * efficiencies[1], notes))
        else:
            store = _store(row.Index, row.bus, [take_mw, give_mw], efficiencies, notes)
            stores.append(store | {"capacity_mwh": capacity_mwh, "energy_mwh": energy_mwh})
            _note_ignored(source, "storage_units", row, notes)

    for row in source.rows("stores"):
        size_mwh = source.size(row, "e_nom")
        floor_mwh, top_mwh = (
            size_mwh * source.now("stores", row, f"e_{end}_pu") for end in ("min", "max")
        )
        capacity_mwh = top_mwh - floor_mwh
        if row.bus in network:  # it has no limit on its power
            most_mw = capacity_mwh * 60 / source.window.step_minutes
            store = _store(row.Index, row.bus, [most_mw] * 2, [1, 1], notes)
        elif pair := _charger_and_discharger(row.bus, network, links):
            efficiencies = [source.now("links", link, "efficiency") for link in pair]
            take_mw, draw_mw = (
                source.size(k, "p_nom") * source.now("links", k, "p_max_pu") for k in pair
            )
            limits_mw = [take_mw, draw_mw * efficiencies[1]]
            store = _store(row.Index, pair[0].bus0, limits_mw, efficiencies, notes)
            chargers |= {link.Index for link in pair}
        else:
            notes.add("Left out stores that no pair of links joins to one AC bus", row.Index)
            continue
        energy_mwh = (
            _energy_mwh(source, "stores", row, (top_mwh + floor_mwh) / 2, notes) - floor_mwh
        )
        stores.append(store | {"capacity_mwh": capacity_mwh, "energy_mwh": max(energy_mwh, 0)})
        _note_ignored(source, "stores", row, notes)

    kept = []
    for store in stores:
        if not (0 < store["max_mw"] < math.inf and 0 < store["capacity_mwh"] < math.inf):
            notes.add("Left out stores of no size, or of no limit", store["id"])
            continue
        if store["id"] in source.network.generators.index:
            store["id"] = f"store {store['id']}"
            notes.add("Renamed stores that share a generator's name", store["id"])
        kept.append(store | {"energy_mwh": min(store["energy_mwh"], store["capacity_mwh"])})
        notes.add("Asked stores to end the window with the energy that they have now", store["id"])
    return kept, reservoirs, chargers


def _store(
    name: str, bus: str, limits_mw: list[float], efficiencies: list[float], notes: Notes
) -> Store:
    """A case's store has one limit and one efficiency for both ways."""
    if not math.isclose(*limits_mw):
        notes.add("Took the lesser of a store's limits on charging and discharging", name)
    if not math.isclose(*efficiencies):
        notes.add("Shared a store's round-trip efficiency evenly between the two ways", name)
    efficiency = round(math.sqrt(max(math.prod(efficiencies), 0)), 9)
    return {"id": name, "bus": bus, "max_mw": min(limits_mw), "efficiency": efficiency}


def _reservoir(
    source: NetworkWindow, row: Any, give_mw: float, energy_mwh: float, notes: Notes
) -> Generator:
    hours = source.window.steps * source.window.step_minutes / 60
    said = "Made storage that cannot charge a unit, at no more than its energy lasts the window"
    notes.add(said, row.Index)
    return Generator(
        id=row.Index,
        bus=row.bus,
        place=f"{source.source}: storage_units: {quoted(row.Index)}",
        min_mw=0,
        max_mw=min(give_mw, energy_mwh / hours),
        output_mw=0,
        cost=Polynomial([0, source.now("storage_units", row, "marginal_cost")]),
    )


def _charger_and_discharger(bus: str, network: Network, links: list[Any]) -> list[Any]:
    into, out = ([k for k in links if getattr(k, end) == bus] for end in ("bus1", "bus0"))
    is_pair = len(into) == len(out) == 1 and into[0].bus0 == out[0].bus1 and out[0].bus1 in network
    return [*into, *out] if is_pair else []


def _energy_mwh(
    source: NetworkWindow, table: str, row: Any, middle_mwh: float, notes: Notes
) -> float:
    """As solved at the end of the snapshot before; else as the network starts."""
    level, is_cyclic = (
        ("e", row.e_cyclic)
        if table == "stores"
        else ("state_of_charge", row.cyclic_state_of_charge)
    )
    solved = getattr(source.network, f"{table}_t")[level]
    if row.Index in solved and (source.first or is_cyclic):
        return max(float(solved[row.Index].iloc[source.first - 1]), 0)
    if is_cyclic:
        notes.add("Assumed that cyclic stores are half full", row.Index)
        return middle_mwh
    if source.first:
        notes.add("Took a store's initial energy for that at the snapshot", row.Index)
    return float(getattr(row, f"{level}_initial"))


def _note_ignored(source: NetworkWindow, table: str, row: Any, notes: Notes) -> None:
    for attribute in ("standing_loss", "inflow", "marginal_cost", "marginal_cost_storage"):
        if (abs(source.by_step(table, row, attribute)) > 0).any():
            notes.add(f"Ignored the {attribute} of stores", row.Index)
