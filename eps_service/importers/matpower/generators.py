"""MATPOWER's generators as units and wind farms."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

from eps_service.importers.matpower.costs import energy_cost
from eps_service.importers.matpower.notes import Notes
from eps_service.importers.matpower.script import Row, Script
from service_kit.documents import quoted, suggestion
from service_kit.errors import InputError

_UNLIMITED_MW = 1e6
_COST_WITHOUT_DATA = 1.0
_RAMP_MINUTES = {"RAMP_AGC": 1, "RAMP_10": 10, "RAMP_30": 30}


@dataclass(frozen=True)
class Generator:
    id: str
    """Its name in the file; else generator 7 is "G7"."""
    kinds: list[str]
    """Its type and fuel, where the file has them."""
    row: Row
    cost: Row | None


def read_generators(script: Script, notes: Notes) -> list[Generator]:
    rows, costs = script.rows("gen"), script.rows("gencost")
    if costs and len(costs) not in (len(rows), 2 * len(rows)):
        cause = f"gencost has {len(costs)} rows, but there are {len(rows)} generators"
        raise InputError(f"{script.source}: line {costs[0].line}: {cause}")
    if len(costs) > len(rows):
        notes.add("Ignored the costs of reactive power")
    if not costs:
        notes.add(f"The file has no costs, so every unit costs {_COST_WITHOUT_DATA:g} $/MWh")
    names, types, fuels = (script.texts(f, len(rows)) for f in ("gen_name", "gentype", "genfuel"))
    uses = Counter(name[0] for name in names if name)
    generators = []
    for index, row in enumerate(rows):
        name, *kinds = names[index] or [""]
        if name and uses[name] > 1:
            notes.add("Added the row number to names that repeat", name := f"{name}_{row.number}")
        kinds += types[index] + fuels[index]
        cost = costs[index] if costs else None
        generators.append(Generator(name or f"G{row.number}", kinds, row, cost))
    return generators


def select(generators: Sequence[Generator], patterns: Sequence[str], option: str) -> set[str]:
    """The ids of those whose id, type or fuel matches a pattern, such as ``*_CC_*`` or ``NG``."""
    chosen = set()
    for pattern in patterns:
        matched = {
            generator.id
            for generator in generators
            for label in (generator.id, *generator.kinds)
            if label == pattern or fnmatchcase(label.casefold(), pattern.casefold())
        }
        if not matched:
            near = suggestion(pattern, (label for g in generators for label in (g.id, *g.kinds)))
            cause = f"{quoted(pattern)} matches no usable generator's name, type or fuel"
            raise InputError(f"{option}: {cause}.{near}")
        chosen |= matched
    return chosen


def unit_fields(
    generator: Generator, reserve_share: float, regulation_share: float, notes: Notes
) -> dict[str, Any]:
    """A unit's range, ramps and costs. The shares are of its energy cost."""
    row, name = generator.row, generator.id
    min_mw, max_mw = row.limit("PMIN"), row.limit("PMAX")
    if min_mw > max_mw:
        raise row.error(f"PMIN is {min_mw:g}, which is above PMAX ({max_mw:g})")
    if max(-min_mw, max_mw) > _UNLIMITED_MW:
        notes.add(f"Capped unlimited outputs at {_UNLIMITED_MW:,.0f} MW", name)
        min_mw, max_mw = max(min_mw, -_UNLIMITED_MW), min(max_mw, _UNLIMITED_MW)
    output_mw = min(max(row["PG"], min_mw), max_mw)
    fields: dict[str, Any] = {"min_mw": min_mw, "max_mw": max_mw, "output_mw": output_mw}

    ramps = [row.limit(column) / minutes for column, minutes in _RAMP_MINUTES.items()]
    if math.isfinite(ramp := next((ramp for ramp in ramps if ramp > 0), math.inf)):
        fields |= {"ramp_up_mw_per_min": ramp, "ramp_down_mw_per_min": ramp}
    else:
        notes.add("Set no ramp limit where the file has none", name)

    costs, price = {"energy_cost": _COST_WITHOUT_DATA}, _COST_WITHOUT_DATA
    if generator.cost:
        costs, price = energy_cost(generator.cost, name, min_mw, max_mw, notes)
    reserve_cost = round(reserve_share * max(price, 0), 6)
    fields |= costs | {"reserve_up_cost": reserve_cost, "reserve_down_cost": reserve_cost}
    return fields | {"regulation_cost": round(regulation_share * price, 6)}
