"""Imported generators as the units and the stores of a case."""

from dataclasses import dataclass
from typing import Any

from eps_service.importers.costs import Polynomial, cost_fields
from eps_service.importers.notes import Notes
from eps_service.importers.source import Generator
from service_kit.errors import InputError

_UNLIMITED_MW = 1e6  # more than any grid's load, and small enough for the solver
_COST_WITHOUT_DATA = 1.0
_STORE_KINDS = {"storage", "battery", "ess", "ba", "es"}  # the last three are MATPOWER's codes


@dataclass(frozen=True)
class StoreOptions:
    """What a generator's row cannot say. The defaults are of RTS-GMLC's store."""

    generators: tuple[str, ...] = ()
    """Patterns for the generators that are stores, beside those whose type or fuel says so."""
    hours: float = 3
    efficiency: float = 0.92


def unit_fields(
    generator: Generator, reserve_share: float, regulation_share: float, notes: Notes
) -> dict[str, Any]:
    """A unit's range, ramps and costs. The shares are of its energy cost."""
    name, min_mw, max_mw = generator.id, generator.min_mw, generator.max_mw
    if available_mw := generator.available_mw:
        max_mw = min(available_mw)
        if max(available_mw) > max_mw:
            notes.add("Took the least of a maximum output that changes within the window", name)
    if min_mw > max_mw:
        cause = f"its least output is {min_mw:g} MW, which is above its most ({max_mw:g})"
        raise InputError(f"{generator.place}: {cause}")
    if max(-min_mw, max_mw) > _UNLIMITED_MW:
        notes.add(f"Capped unlimited outputs at {_UNLIMITED_MW:,.0f} MW", name)
        min_mw, max_mw = max(min_mw, -_UNLIMITED_MW), min(max_mw, _UNLIMITED_MW)
    output_mw = min(max(generator.output_mw, min_mw), max_mw)
    fields: dict[str, Any] = {"min_mw": min_mw, "max_mw": max_mw, "output_mw": output_mw}

    for way, ramp in zip(("up", "down"), generator.ramps_mw_per_min, strict=True):
        if ramp is not None:
            fields[f"ramp_{way}_mw_per_min"] = ramp
    if generator.ramps_mw_per_min == (None, None):
        notes.add("Set no ramp limit where the file has none", name)

    if not (cost := generator.cost):
        said = f"Assumed {_COST_WITHOUT_DATA:g} $/MWh where the file has no cost; see --costs"
        notes.add(said, name)
        cost = Polynomial([0, _COST_WITHOUT_DATA])
    costs, price = cost_fields(cost, name, min_mw, max_mw, notes)
    reserve_cost = round(reserve_share * max(price, 0), 6)
    fields |= costs | {"reserve_up_cost": reserve_cost, "reserve_down_cost": reserve_cost}
    return fields | {"regulation_cost": round(regulation_share * price, 6)}


def is_store(generator: Generator) -> bool:
    return generator.max_mw > 0 and any(kind.casefold() in _STORE_KINDS for kind in generator.kinds)


def store_fields(generator: Generator, options: StoreOptions, notes: Notes) -> dict[str, Any]:
    """A least output below zero is the most that it takes; else it takes as much as it gives."""
    max_mw = min(generator.max_mw, -generator.min_mw) if generator.min_mw < 0 else generator.max_mw
    size = f"{options.hours:g} hours of output and are half full"
    notes.add(
        f"Assumed that stores hold {size}, at no cost and an efficiency of"
        f" {options.efficiency:g} each way; see --storage-hours and --storage-efficiency",
        f"{generator.id} ({max_mw:g} MW)",
    )
    if not generator.in_service:
        notes.add("Put stores in service that the file has out of service", generator.id)
    return {
        "id": generator.id,
        "bus": generator.bus,
        "max_mw": max_mw,
        "capacity_mwh": options.hours * max_mw,
        "energy_mwh": options.hours * max_mw / 2,
        "efficiency": options.efficiency,
    }
