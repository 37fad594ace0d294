"""Which entries set a pressure, and how the entries share the load."""

import math
from collections.abc import Sequence

from ngs_service.importers.draft import Draft, Entry, listed
from ngs_service.importers.topology import parts
from service_kit.documents import quoted

_APART_M = 1000
"""Two wells nearer than this would trade large flows over the smallest change in pressure."""


def choose_wells(draft: Draft, named_nodes: Sequence[str]) -> None:
    """Mark the wells, and give every entry the flow at which the network balances."""
    for node in named_nodes:
        draft.junction(node, "--well")
    slack_nodes = [name for name, junction in draft.junctions.items() if junction.slack_mpa]
    chosen = [_entry_at(draft, node) for node in dict.fromkeys([*named_nodes, *slack_nodes])]
    if not chosen:
        by_size = sorted(draft.entries, key=lambda entry: (-entry.flow_kg_s, -entry.limits_kg_s[1]))
        adjustable = [entry for entry in by_size if entry.adjustable]
        chosen = [entry for entry in adjustable if _has_room(entry)] or (adjustable or by_size)[:1]
        draft.notes.append(
            "The file fixes no pressure. Entries whose flow may vary became wells, which hold a"
            " pressure and supply what is needed; --well names others instead."
        )
    _mark_wells_apart(draft, chosen)
    _balance(draft)


def _has_room(entry: Entry) -> bool:
    return entry.limits_kg_s[0] < entry.flow_kg_s < entry.limits_kg_s[1]


def _entry_at(draft: Draft, node: str) -> Entry:
    if entries := [entry for entry in draft.entries if entry.node == node]:
        return max(entries, key=lambda entry: (entry.adjustable, entry.limits_kg_s[1]))
    draft.entries.append(Entry(f"well_{node}", node, 0, (0, math.inf), adjustable=True))
    draft.notes.append(f"Node {quoted(node)} has no entry, so its well has no upper flow limit.")
    return draft.entries[-1]


def _mark_wells_apart(draft: Draft, chosen: list[Entry]) -> None:
    site = parts(draft, [*draft.switches, *(p for p in draft.pipes if p.length_m < _APART_M)])
    taken: dict[str, Entry] = {}
    for entry in chosen:
        entry.is_well = taken.setdefault(site[entry.node], entry) is entry
        if entry.is_well and entry.limits_kg_s[0] == entry.limits_kg_s[1]:
            entry.limits_kg_s = 0, math.inf
            draft.notes.append(f"{quoted(entry.id)} is a well, so its flow cannot stay fixed.")
    if beside := [entry.id for entry in chosen if not entry.is_well]:
        draft.notes.append(f"Beside another well, so supplying a given flow: {listed(beside)}.")


def _balance(draft: Draft) -> None:
    wells = [entry for entry in draft.entries if entry.is_well]
    supplies = [entry for entry in draft.entries if not entry.is_well]
    demand_kg_s = sum(flow for _, flow in draft.draws_kg_s())
    given_kg_s = sum(entry.flow_kg_s for entry in draft.entries)
    supplied_kg_s = sum(entry.flow_kg_s for entry in supplies)
    if supplied_kg_s > max(demand_kg_s, 0) * (1 + 1e-9):
        for entry in supplies:
            entry.flow_kg_s *= max(demand_kg_s, 0) / given_kg_s
        draft.notes.append("The entries supply more than is taken, so each was cut in proportion.")
    needed_kg_s = demand_kg_s - sum(entry.flow_kg_s for entry in supplies)
    weights = [well.flow_kg_s for well in wells]
    if min(weights) <= 0:
        weights = [1.0] * len(wells)
    for well, weight in zip(wells, weights, strict=True):
        well.flow_kg_s = needed_kg_s * weight / sum(weights)
    if not math.isclose(given_kg_s, demand_kg_s, rel_tol=1e-4, abs_tol=1e-9):
        draft.notes.append(
            f"The file's entries give {given_kg_s:.5g} kg/s, and the loads and gas units take"
            f" {demand_kg_s:.5g}. The wells share the difference."
        )
    _make_room_for_units(draft, wells, needed_kg_s)


def _make_room_for_units(draft: Draft, wells: list[Entry], needed_kg_s: float) -> None:
    """Limits that cannot even feed the units' present outputs were set without those units."""
    full_burn_kg_s = sum(unit.fuel_kg_s.at(unit.max_mw) for unit in draft.units)
    if not full_burn_kg_s or needed_kg_s <= sum(well.limits_kg_s[1] for well in wells):
        return
    for well in wells:
        low, high = well.limits_kg_s
        well.limits_kg_s = low, high + full_burn_kg_s * well.flow_kg_s / needed_kg_s
    draft.notes.append(
        "The wells' flow limits cannot feed the gas units' present outputs. They were raised by"
        f" the {full_burn_kg_s:.4g} kg/s that the units burn at most: check max_flow_kg_s."
    )
