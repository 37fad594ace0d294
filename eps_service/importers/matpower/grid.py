"""A MATPOWER case, in its own DC model. Bus 7 is "B7", branch 7 "T7", and generator 7 "G7"."""

import math
from collections import Counter
from pathlib import Path

import numpy as np

from eps_service.importers.costs import Cost, Curve, Polynomial
from eps_service.importers.matpower.script import Row, Script
from eps_service.importers.network import Network
from eps_service.importers.notes import Notes
from eps_service.importers.source import Generator, SourceGrid
from service_kit.errors import InputError

_USED = ("version", "baseMVA", "bus", "gen", "branch", "gencost", "dcline")
_LABELS = ("gen_name", "gentype", "genfuel")
_ISOLATED = 4
_PIECEWISE, _POLYNOMIAL = 1, 2
_RAMP_MINUTES = {"RAMP_AGC": 1, "RAMP_10": 10, "RAMP_30": 30}

Buses = dict[float, Row]


def read_matpower(path: Path, notes: Notes) -> SourceGrid:
    script = Script(path)
    if (base_mva := script.number("baseMVA")) is None:
        raise InputError(f"{path}: has no baseMVA")
    notes.add("Used MATPOWER's DC model: no losses or reactive power; taps scale reactance")
    buses, network = _buses(script), Network(notes)
    for row in buses.values():
        bus = _bus_of(row, "BUS_I", buses)
        network.add_bus(bus, row["PD"], in_service=row["BUS_TYPE"] != _ISOLATED)
        network.add_shunt(bus, row["GS"])
    for row in script.rows("branch"):
        _add_branch(network, row, buses, notes)
    for row in script.rows("dcline"):
        ends = _ends(row, buses)
        if row["BR_STATUS"] > 0:
            received_mw = row["PF"] - row["LOSS0"] - row["LOSS1"] * row["PF"]
            network.add_transfer(ends, row["PF"], received_mw)
        else:
            notes.add("Left out DC lines that are out of service", " to ".join(ends))
    if unused := [name for name in script.fields if name not in (*_USED, *_LABELS)]:
        notes.add("Ignored fields", *unused)
    return SourceGrid(base_mva, network, _generators(script, buses, notes))


def _buses(script: Script) -> Buses:
    buses: Buses = {}
    for row in script.rows("bus"):
        if not row["BUS_I"].is_integer():
            raise row.error(f"BUS_I is {row['BUS_I']:g}, which is not a whole number")
        if (first := buses.setdefault(row["BUS_I"], row)) is not row:
            raise row.error(f"BUS_I is {row['BUS_I']:.0f}, as on line {first.line}")
    return buses


def _bus_of(row: Row, column: str, buses: Buses) -> str:
    if row[column] not in buses:
        raise row.error(f"{column} is {row[column]:.15g}, which is not a bus")
    return f"B{row[column]:.0f}"


def _ends(row: Row, buses: Buses) -> tuple[str, str]:
    return _bus_of(row, "F_BUS", buses), _bus_of(row, "T_BUS", buses)


def _add_branch(network: Network, row: Row, buses: Buses, notes: Notes) -> None:
    name, ends = f"T{row.number}", _ends(row, buses)
    if row["BR_STATUS"] <= 0:
        network.add_line(name, ends, 0, [], in_service=False)
        return
    ratings_mw = [_rating(row, f"RATE_{letter}") for letter in "ABC"]
    network.add_line(
        name, ends, row["BR_X"] * (row["TAP"] or 1), ratings_mw, shift_deg=row["SHIFT"]
    )
    if any(0 < abs(row.limit(column)) < 360 for column in ("ANGMIN", "ANGMAX")):
        notes.add("Ignored limits on angle differences", name)


def _rating(row: Row, column: str) -> float:
    if (mw := row.limit(column)) < 0:
        raise row.error(f"{column} is {mw:g}, but a rating cannot be negative")
    return mw


def _generators(script: Script, buses: Buses, notes: Notes) -> list[Generator]:
    rows, costs = script.rows("gen"), script.rows("gencost")
    if costs and len(costs) not in (len(rows), 2 * len(rows)):
        cause = f"gencost has {len(costs)} rows, but there are {len(rows)} generators"
        raise InputError(f"{script.source}: line {costs[0].line}: {cause}")
    if len(costs) > len(rows):
        notes.add("Ignored the costs of reactive power")
    names, types, fuels = (script.texts(field, len(rows)) for field in _LABELS)
    uses = Counter(name[0] for name in names if name)
    generators = []
    for index, row in enumerate(rows):
        name, *kinds = names[index] or [""]
        if name and uses[name] > 1:
            notes.add("Added the row number to names that repeat", name := f"{name}_{row.number}")
        name, in_service = name or f"G{row.number}", row["GEN_STATUS"] > 0
        ramp = _ramp_mw_per_min(row) if in_service else None
        generator = Generator(
            id=name,
            bus=_bus_of(row, "GEN_BUS", buses),
            place=row.place,
            min_mw=row.limit("PMIN"),
            max_mw=row.limit("PMAX"),
            output_mw=row["PG"],
            in_service=in_service,
            kinds=[*kinds, *types[index], *fuels[index]],
            cost=_cost(costs[index], name, notes) if costs and in_service else None,
            ramps_mw_per_min=(ramp, ramp),
        )
        generators.append(generator)
    return generators


def _ramp_mw_per_min(row: Row) -> float | None:
    ramps = [row.limit(column) / minutes for column, minutes in _RAMP_MINUTES.items()]
    ramp = next((ramp for ramp in ramps if ramp > 0), math.inf)
    return ramp if math.isfinite(ramp) else None


def _cost(row: Row, name: str, notes: Notes) -> Cost:
    if row["STARTUP"] or row["SHUTDOWN"]:
        notes.add("Ignored start-up and shut-down costs", name)
    if row["MODEL"] not in (_PIECEWISE, _POLYNOMIAL):
        raise row.error(f"MODEL is {row['MODEL']:g}, but should be 1 or 2")
    each = 2 if row["MODEL"] == _PIECEWISE else 1
    if not (row["NCOST"].is_integer() and each - 1 <= row["NCOST"] <= 100):
        raise row.error(f"NCOST is {row['NCOST']:g}, but should be a whole number up to 100")
    count = each * int(row["NCOST"])
    values = row.values[4 : 4 + count]
    if len(values) < count or not all(map(math.isfinite, values)):
        raise row.error(f"NCOST is {row['NCOST']:g}, but {count} finite numbers do not follow it")
    if row["MODEL"] == _POLYNOMIAL:
        return Polynomial(values[::-1])
    if np.any(np.diff(values[::2]) < 0):
        raise row.error("its points are not in order of rising MW")
    return Curve(list(zip(values[::2], values[1::2], strict=True)))
