"""matgas, the MATLAB format of GasModels.jl: SI, US customary or per unit."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median

from scipy import constants

from ngs_service.importers.draft import (
    AIR_KG_PER_MOL,
    BACKWARD,
    CLOSED,
    OPEN,
    Draft,
    Entry,
    Exit,
    Junction,
    Mode,
    Range,
    Switch,
)
from ngs_service.importers.matgas_tables import COLUMNS, Row, read_tables
from ngs_service.importers.notes import listed
from service_kit.documents import MAX_MAGNITUDE, quoted
from service_kit.errors import InputError

_M3_S_PER_MMSCFD = 1e6 * constants.foot**3 / constants.day
_LEAST_REAL_POWER_MW = 0.05  # a station's smallest engines give about ten times that
_UNNEEDED = ("id", "edi_id", "p_nominal", "lat", "lon", "withdrawal_min", "withdrawal_max")
"""Columns that lose nothing by going unread."""


@dataclass(frozen=True)
class _Scales:
    """What one of the file's units is in ours."""

    mpa: float
    length_m: float
    diameter_m: float
    kg_s: float
    mw: float

    def pressures(self, row: Row, prefix: str = "") -> Range:
        low, high = row.number(f"{prefix}p_min", 0), row.number(f"{prefix}p_max", math.inf)
        return low * self.mpa, high * self.mpa

    def flows(self, row: Row, prefix: str = "flow") -> Range:
        low = row.number(f"{prefix}_min", -math.inf, signed=True) * self.kg_s
        high = row.number(f"{prefix}_max", math.inf, signed=True) * self.kg_s
        if low > high:
            raise InputError(f'{row.place}: "{prefix}_min" is above "{prefix}_max"')
        direction = row.choice("flow_direction", 0, (-1, 0, 1))
        if direction > 0 or not row.choice("is_bidirectional", 1):
            low = max(low, 0)
        return low, min(high, 0) if direction < 0 else high


def read_matgas(path: Path) -> Draft:
    draft = Draft(str(path), path.stem)
    values, tables = read_tables(path, draft.notes)
    if not tables.get("junction"):
        raise InputError(f"{path}: is neither GasLib XML nor matgas with a table mgc.junction")
    draft.counts = {kind: len(rows) for kind, rows in tables.items()}
    scales = _read_gas_and_units(draft, values, tables["junction"])
    in_service = _in_service(draft, tables)
    for kind, rows in in_service.items():
        for row in rows:
            if kind == "junction":
                _add_junction(draft, row, scales)
            elif kind in ("receipt", "delivery", "transfer"):
                _add_point(draft, kind, row, scales)
            else:
                _add_connection(draft, kind, row, scales)
    _note_what_is_unused(draft, tables, in_service)
    return draft


def _note_what_is_unused(
    draft: Draft, tables: dict[str, list[Row]], in_service: dict[str, list[Row]]
) -> None:
    if in_service["delivery"] or in_service["transfer"]:
        draft.notes.add("Deliveries and transfers keep their nominal flows")
    if tables.get("storage"):
        draft.notes.add("Storage stands idle: the file gives it no present flow")
    unread = {
        f"{kind}.{column}": None
        for kind, rows in in_service.items()
        for row in rows
        for column, cell in row.cells.items()
        if cell and not isinstance(cell, str) and column not in (*row.read, *_UNNEEDED)
    }
    if unread:
        draft.notes.add(f"Ignored columns: {listed(unread, 40)}")
    if others := [k for k, rows in tables.items() if rows and k not in (*COLUMNS, "storage")]:
        draft.notes.add(f"Ignored tables: {listed(others, 40)}")


def _read_gas_and_units(draft: Draft, values: Row, junctions: list[Row]) -> _Scales:
    """The defaults are GasModels'."""
    air_ratio = values.positive("gas_specific_gravity", 0.6)
    kg_per_mol = values.positive("gas_molar_mass", air_ratio * 0.02896)
    kelvin = values.positive("temperature", 288.706)
    joules_per_kg = values.positive("R", 8.314) * kelvin / kg_per_mol
    squared_speed = values.positive("compressibility_factor", 1) * joules_per_kg
    sound_m_s = values.positive("sound_speed", math.sqrt(squared_speed))
    if values.has("sound_speed") or values.has("temperature"):
        draft.gas["sound_speed_m_s"] = sound_m_s
    if values.has("temperature"):
        draft.gas |= {"relative_density": kg_per_mol / AIR_KG_PER_MOL, "temperature_k": kelvin}
    if values.has("specific_heat_capacity_ratio"):
        draft.gas["adiabatic_index"] = values.number("specific_heat_capacity_ratio")

    standard_kg_m3 = constants.atm / joules_per_kg
    si = _Scales(1e-6, 1, 1, 1, 1e-6)
    usc = _Scales(
        constants.psi / 1e6,
        constants.mile,
        constants.inch,
        _M3_S_PER_MMSCFD * standard_kg_m3,
        constants.hp / 1e6,
    )
    if (system := values.name("units").strip().lower()) not in ("si", "usc", "english"):
        raise InputError(f'{values.place}: "units" is {quoted(system)}, not "si" or "usc"')
    is_per_unit = values.choice("is_per_unit", values.choice("per_unit", 0))
    if system == "si" or (is_per_unit and _has_si_bases(draft, values, junctions)):
        scales = si
    else:
        scales = usc
        draft.notes.add(f"Pressures in psi are absolute; 1 MMSCFD is {usc.kg_s:.4g} kg/s")
    if is_per_unit:
        scales = _per_unit(values, scales, sound_m_s)
    if values.has("energy_factor"):
        # GasPowerModels divides it by the base flow only if the file is not per unit already.
        m3_per_j = values.number("energy_factor") * (scales.kg_s if is_per_unit else 1)
        draft.fuel_kg_per_j = m3_per_j * values.positive("standard_density", standard_kg_m3)
    return scales


def _has_si_bases(draft: Draft, values: Row, junctions: list[Row]) -> bool:
    """Of a file in "usc" and per unit. GasModels' docs allow psi, but its code takes Pa.

    The two readings are 6,895 times apart, so only one gives possible pressures.
    """
    given = (row.number(column, 0) for row in junctions for column in ("p_min", "p_max"))
    typical_pu = median([pu for pu in given if 0 < pu < MAX_MAGNITUDE] or [1])
    is_si = typical_pu * values.positive("base_pressure") > constants.atm / 2
    units = "Pa, m and kg/s" if is_si else "psi, miles and MMSCFD"
    draft.notes.add(
        f'The file is in "usc" and per unit. Its bases were taken in {units}, as only that gives'
        " possible pressures"
    )
    return is_si


def _per_unit(values: Row, bases: _Scales, sound_m_s: float) -> _Scales:
    """As in GasModels, diameters stay in metres, and power is per base flow."""
    mpa = values.positive("base_pressure") * bases.mpa
    kg_s = values.positive("base_flow", mpa * 1e6 / sound_m_s / bases.kg_s) * bases.kg_s
    return _Scales(mpa, values.positive("base_length") * bases.length_m, 1, kg_s, kg_s * 1e-6)


def _in_service(draft: Draft, tables: dict[str, list[Row]]) -> dict[str, list[Row]]:
    """The rows in service, and at junctions that are."""
    idle_junctions = {row.name("id") for row in tables["junction"] if not row.choice("status", 1)}
    kept: dict[str, list[Row]] = {kind: [] for kind in COLUMNS}
    left_out = []
    for kind in COLUMNS:
        for row in tables.get(kind, []):
            nodes = {row.name(column) for column in row.cells if column.endswith("_junction")}
            nodes |= {row.name("junction_id")} if "junction_id" in row.cells else set()
            if row.choice("status", 1) and not nodes & idle_junctions:
                kept[kind].append(row)
            else:
                left_out.append(f"{kind}_{row.name('id')}")
    draft.notes.add_if_any("Out of service, so left out", left_out)
    return kept


def _add_junction(draft: Draft, row: Row, scales: _Scales) -> None:
    junction = Junction(row.number("p_min") * scales.mpa, row.number("p_max") * scales.mpa)
    lon, lat = row.cells.get("lon"), row.cells.get("lat")
    if isinstance(lon, float) and isinstance(lat, float) and math.isfinite(lon + lat):
        junction.x, junction.y = lon, lat
    junction.height_m = row.number("elevation", 0, signed=True) * scales.length_m
    if junction.height_m and scales.length_m != 1:
        draft.notes.add(f"Elevations are in the unit of the lengths, {scales.length_m:g} m")
    if row.choice("junction_type", 0):
        junction.slack_mpa = row.positive("p_nominal") * scales.mpa
    draft.add_junction(row.name("id"), junction, row.place)


def _add_point(draft: Draft, kind: str, row: Row, scales: _Scales) -> None:
    name, node = f"{kind}_{row.name('id')}", row.name("junction_id")
    draft.junction(node, row.place)
    if kind == "receipt":
        flow_kg_s = row.number("injection_nominal") * scales.kg_s
        low, high = scales.flows(row, "injection")
        adjustable = bool(row.choice("is_dispatchable", 0))
        draft.entries.append(Entry(name, node, flow_kg_s, (max(low, 0), max(high, 0)), adjustable))
    else:
        flow_kg_s = row.number("withdrawal_nominal", signed=True) * scales.kg_s
        draft.exits.append(Exit(name, node, flow_kg_s))


def _add_connection(draft: Draft, kind: str, row: Row, scales: _Scales) -> None:
    name, place, flow_kg_s = f"{kind}_{row.name('id')}", row.place, scales.flows(row)
    ends = row.name("fr_junction"), row.name("to_junction")
    match kind:
        case "pipe":
            length_m = row.number("length") * scales.length_m
            diameter_m = row.positive("diameter") * scales.diameter_m
            friction = row.number("friction_factor")
            draft.add_pipe(name, ends, length_m, diameter_m, friction, flow_kg_s, place)
            for end in ends:
                draft.limit_pressure(end, scales.pressures(row), place)
        case "short_pipe":
            draft.add_switch(Switch(name, "short pipe", *ends, (OPEN,), flow_kg_s), place)
        case "valve":
            draft.add_switch(Switch(name, "valve", *ends, (OPEN, CLOSED), flow_kg_s), place)
        case "resistor":
            diameter_m = row.positive("diameter") * scales.diameter_m
            draft.add_resistor(name, ends, row.number("drag"), diameter_m, flow_kg_s, place)
        case "loss_resistor":
            draft.add_fixed_loss(name, ends, row.number("p_loss") * scales.mpa, flow_kg_s, place)
        case "regulator":
            ratios = row.number("reduction_factor_min"), row.positive("reduction_factor_max")
            modes = Mode("working", ratios), _bypass(ratios), CLOSED
            draft.add_switch(Switch(name, "control valve", *ends, modes, flow_kg_s), place)
        case _:
            _add_compressor(draft, Switch(name, "compressor", *ends, (), flow_kg_s), row, scales)


def _bypass(ratios: Range) -> Mode:
    """Gas may pass back at one pressure, but forward only at a ratio in the station's range."""
    return OPEN if ratios[0] <= 1 <= ratios[1] else BACKWARD


def _add_compressor(draft: Draft, switch: Switch, row: Row, scales: _Scales) -> None:
    """By directionality: 0 compresses both ways, 1 lets no gas back, 2 lets it back unboosted."""
    ratios = max(row.number("c_ratio_min"), 1), row.number("c_ratio_max")
    either_way = Mode("reversed", ratios), *([OPEN] if ratios[0] == 1 else [])
    backward = {0: either_way, 1: (), 2: (_bypass(ratios),)}
    modes = Mode("working", ratios), *backward[row.choice("directionality", 0, (0, 1, 2))], CLOSED
    power = row.number("power_max", math.inf)
    power_mw = power * scales.mw if power < MAX_MAGNITUDE else math.inf
    if power_mw < _LEAST_REAL_POWER_MW:
        draft.notes.warn(
            f"Under {_LEAST_REAL_POWER_MW:g} MW, a compressor can do next to nothing. Check"
            ' the unit of "power_max", or give --max-power',
            switch.id,
        )
    draft.add_switch(replace(switch, modes=modes, max_power_mw=power_mw), row.place)
    draft.limit_pressure(switch.from_node, scales.pressures(row, "inlet_"), row.place)
    draft.limit_pressure(switch.to_node, scales.pressures(row, "outlet_"), row.place)
