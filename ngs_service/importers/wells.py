"""Which entries set a pressure, and how the entries share the load."""

import math
from collections.abc import Sequence
from contextlib import suppress

from ngs_service.importers.draft import Draft, Entry
from ngs_service.importers.topology import parts
from service_kit.documents import quoted
from service_kit.errors import InputError

_APART_M = 1000
"""Two wells nearer than this would trade large flows over the smallest change in pressure."""
_ROUNDED_SHARE = 1e-4  # files give flows to about four figures, so they balance no better


def choose_wells(draft: Draft, named: Sequence[str]) -> None:
    """Mark the wells, and give every entry the flow at which the network balances."""
    given = [_named_entry(draft, text) for text in named]
    given += [_entry_at(draft, name) for name, j in draft.junctions.items() if j.slack_mpa]
    chosen = given or _likely_wells(draft)
    site = parts(draft, [*draft.switches, *(p for p in draft.pipes if p.length_m < _APART_M)])
    taken: dict[str, Entry] = {}
    for entry in chosen:
        entry.is_well = taken.setdefault(site[entry.node], entry) is entry
    if not given:
        draft.notes.add(
            "The file fixes no pressure, so these entries became wells, which hold a pressure and"
            " supply what is needed (--well)",
            *(well.id for well in taken.values()),
        )
    _balance(draft)
    for entry in (entry for entry in draft.entries if not entry.is_well):
        held = f"{entry.id} ({entry.flow_kg_s:.4g} kg/s)"
        if entry in chosen:
            draft.notes.add("Beside another well, so supplying a given flow", held)
        elif entry.adjustable:
            draft.notes.add("Held at one flow, though the file lets it vary (--well)", held)


def _named_entry(draft: Draft, text: str) -> Entry:
    """Of ``NODE[=KG/S]``. An entry's id will do for its node, and the flow replaces its limits."""
    by_id = {entry.id: entry for entry in draft.entries}
    is_plain = text in draft.junctions or text in by_id or "=" not in text
    name, _, number = (text, "", "") if is_plain else map(str.strip, text.rpartition("="))
    if name in draft.junctions or name not in by_id:
        draft.junction(name, "--well")
        by_id[name] = _entry_at(draft, name)
    entry = by_id[name]
    if not is_plain:
        entry.limits_kg_s, entry.has_users_limit = (0, _flow_kg_s(number, text)), True
    return entry


def _flow_kg_s(number: str, text: str) -> float:
    with suppress(ValueError):
        if 0 < float(number) < math.inf:
            return float(number)
    raise InputError(f"--well {quoted(text)}: {quoted(number)} is not a flow above 0")


def _entry_at(draft: Draft, node: str) -> Entry:
    if entries := [entry for entry in draft.entries if entry.node == node]:
        return max(entries, key=lambda entry: (entry.adjustable, entry.limits_kg_s[1]))
    draft.entries.append(Entry(f"well_{node}", node, 0, (0, math.inf), adjustable=True))
    return draft.entries[-1]


def _likely_wells(draft: Draft) -> list[Entry]:
    """The entries that may vary either way; and those that may only rise, if they are needed."""
    by_size = sorted(draft.entries, key=lambda entry: (-entry.flow_kg_s, -entry.limits_kg_s[1]))
    adjustable = [entry for entry in by_size if entry.adjustable]
    may_rise = [entry for entry in adjustable if entry.flow_kg_s < entry.limits_kg_s[1]]
    free = [entry for entry in may_rise if entry.flow_kg_s > entry.limits_kg_s[0]]
    most_kg_s = sum(e.limits_kg_s[1] if e in free else e.flow_kg_s for e in draft.entries)
    is_enough = most_kg_s * (1 + _ROUNDED_SHARE) >= _demand_kg_s(draft)
    return (free if is_enough else may_rise) or (adjustable or by_size)[:1]


def _demand_kg_s(draft: Draft) -> float:
    return sum(flow for _, flow in draft.draws_kg_s())


def _balance(draft: Draft) -> None:
    wells = [entry for entry in draft.entries if entry.is_well]
    supplies = [entry for entry in draft.entries if not entry.is_well]
    demand_kg_s = _demand_kg_s(draft)
    given_kg_s = sum(entry.flow_kg_s for entry in draft.entries)
    if sum(entry.flow_kg_s for entry in supplies) > max(demand_kg_s, 0) * (1 + 1e-9):
        for entry in supplies:
            entry.flow_kg_s *= max(demand_kg_s, 0) / given_kg_s
        draft.notes.add("The entries supply more than is taken, so each was cut in proportion")
    needed_kg_s = demand_kg_s - sum(entry.flow_kg_s for entry in supplies)
    weights = [well.flow_kg_s for well in wells]
    if min(weights) <= 0:
        weights = [min(max(well.limits_kg_s[1], 1), abs(needed_kg_s) + 1) for well in wells]
    for well, weight in zip(wells, weights, strict=True):
        well.flow_kg_s = needed_kg_s * weight / sum(weights)
    if not math.isclose(given_kg_s, demand_kg_s, rel_tol=_ROUNDED_SHARE, abs_tol=1e-9):
        draft.notes.add(
            f"The file's entries give {given_kg_s:.5g} kg/s, and the loads and gas units take"
            f" {demand_kg_s:.5g}. The wells share the difference"
        )
    _set_limits(draft, wells, needed_kg_s)


def _set_limits(draft: Draft, wells: list[Entry], needed_kg_s: float) -> None:
    """A well keeps its upper limit, unless that was plainly set for another demand."""
    short_kg_s = needed_kg_s - sum(well.limits_kg_s[1] for well in wells)
    burn_kg_s = sum(unit.fuel_kg_s.at(unit.output_mw) for unit in draft.units)
    full_burn_kg_s = sum(unit.fuel_kg_s.at(unit.max_mw) for unit in draft.units)
    is_rounding = short_kg_s <= _ROUNDED_SHARE * abs(_demand_kg_s(draft))
    lacks_units = burn_kg_s > 0 and not is_rounding and not draft.entries_feed_units
    for well in (well for well in wells if not well.has_users_limit):
        low, high = before = well.limits_kg_s
        is_fixed = low == high
        if lacks_units:
            high += full_burn_kg_s * well.flow_kg_s / needed_kg_s
            why = "The wells' limits cannot feed the gas units, so were raised by their full burn"
        elif is_fixed:
            high = max(high, well.flow_kg_s)
            why = "A well's flow cannot stay fixed"
        elif short_kg_s > 0 and is_rounding:
            high = max(high, well.flow_kg_s)
            why = "The file's flows are rounded, so a well's limit moved to meet them"
        well.limits_kg_s = 0 if is_fixed else low, high
        if well.limits_kg_s != before:
            change = "{:.7g} to {:.7g} kg/s, for {:.7g} to {:.7g}".format(
                *well.limits_kg_s, *before
            )
            draft.notes.add(f"{why}; --well NODE=KG/S sets a limit", f"{well.id} ({change})")
