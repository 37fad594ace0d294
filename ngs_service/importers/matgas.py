"""matgas, the MATLAB format of GasModels.jl: SI, US customary or per unit."""

import math
from dataclasses import dataclass
from pathlib import Path

from ngs_service.importers.draft import (
    CLOSED,
    OPEN,
    Draft,
    Entry,
    Exit,
    Junction,
    Mode,
    Range,
    Switch,
    listed,
)
from ngs_service.importers.matgas_tables import COLUMNS, Row, read_tables
from service_kit.documents import quoted
from service_kit.errors import InputError

_AIR_KG_PER_MOL = 0.02896
_ATMOSPHERE_PA = 101_325
_MPA_PER_PSI = 6894.75729e-6
_M3_S_PER_MMSCFD = 1e6 * 0.3048**3 / 86_400


@dataclass(frozen=True)
class _Scales:
    """What one of the file's units is in ours."""

    mpa: float
    length_m: float
    diameter_m: float
    kg_s: float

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
    values, tables = read_tables(path)
    if not tables.get("junction"):
        raise InputError(f"{path}: is neither GasLib XML nor matgas with a table mgc.junction")
    draft = Draft(str(path), path.stem, counts={k: len(rows) for k, rows in tables.items()})
    scales = _read_gas_and_units(draft, values)
    in_service = _in_service(draft, tables)
    for kind, rows in in_service.items():
        for row in rows:
            if kind == "junction":
                _add_junction(draft, row, scales)
            elif kind in ("receipt", "delivery", "transfer"):
                _add_point(draft, kind, row, scales)
            else:
                _add_connection(draft, kind, row, scales)

    if in_service["delivery"] or in_service["transfer"]:
        draft.notes.append("Deliveries and transfers keep their nominal flows; prices are ignored.")
    if any(row.cells.get("elevation") for row in in_service["junction"]):
        draft.notes.append("Ignored: the junctions' elevation.")
    if tables.get("storage"):
        draft.notes.append("Storage stands idle: the file gives it no present flow.")
    if others := [k for k, rows in tables.items() if rows and k not in (*COLUMNS, "storage")]:
        draft.notes.append(f"Ignored tables: {listed(others, 40)}.")
    return draft


def _read_gas_and_units(draft: Draft, values: Row) -> _Scales:
    air_ratio = values.positive("gas_specific_gravity", 0.6)
    kg_per_mol = values.positive("gas_molar_mass", air_ratio * _AIR_KG_PER_MOL)
    molar_energy = values.positive("R", 8.314) * values.positive("temperature", 288.706)
    squared_speed = values.positive("compressibility_factor", 1) * molar_energy / kg_per_mol
    if values.cells.keys() & {"sound_speed", "temperature"}:
        draft.sound_speed_m_s = values.positive("sound_speed", math.sqrt(squared_speed))
    draft.adiabatic_index = values.number("specific_heat_capacity_ratio", draft.adiabatic_index)

    system = values.name("units").strip().lower()
    if system == "si":
        scales = _Scales(1e-6, 1, 1, 1)
    elif system in ("usc", "english"):
        standard_kg_m3 = _ATMOSPHERE_PA * kg_per_mol / molar_energy
        scales = _Scales(_MPA_PER_PSI, 1609.344, 0.0254, _M3_S_PER_MMSCFD * standard_kg_m3)
        draft.notes.append(f"Pressures in psi are absolute; 1 MMSCFD is {scales.kg_s:.4g} kg/s.")
    else:
        raise InputError(f'{values.place}: "units" is {quoted(system)}, not "si" or "usc"')
    if not values.choice("is_per_unit", values.choice("per_unit", 0)):
        return scales
    base_mpa = values.positive("base_pressure") * scales.mpa
    base_kg_s = values.positive("base_flow", base_mpa * 1e6 / draft.sound_speed_m_s / scales.kg_s)
    base_length_m = values.positive("base_length") * scales.length_m
    return _Scales(base_mpa, base_length_m, 1, base_kg_s * scales.kg_s)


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
    if left_out:
        draft.notes.append(f"Out of service, so left out: {listed(left_out)}.")
    return kept


def _add_junction(draft: Draft, row: Row, scales: _Scales) -> None:
    junction = Junction(row.number("p_min") * scales.mpa, row.number("p_max") * scales.mpa)
    lon, lat = row.cells.get("lon"), row.cells.get("lat")
    if isinstance(lon, float) and isinstance(lat, float) and math.isfinite(lon + lat):
        junction.x, junction.y = lon, lat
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
            modes = Mode("working", ratios), OPEN, CLOSED
            draft.add_switch(Switch(name, "control valve", *ends, modes, flow_kg_s), place)
        case _:
            switch = Switch(name, "compressor", *ends, _compressor_modes(row), flow_kg_s)
            draft.add_switch(switch, place)
            draft.limit_pressure(ends[0], scales.pressures(row, "inlet_"), place)
            draft.limit_pressure(ends[1], scales.pressures(row, "outlet_"), place)


def _compressor_modes(row: Row) -> tuple[Mode, ...]:
    """By directionality: 0 compresses both ways, 1 lets no gas back, 2 lets it back unboosted."""
    ratios = max(row.number("c_ratio_min"), 1), row.number("c_ratio_max")
    backward = {0: (Mode("reversed", ratios), OPEN), 1: (), 2: (OPEN,)}
    return Mode("working", ratios), *backward[row.choice("directionality", 2, (0, 1, 2))], CLOSED
