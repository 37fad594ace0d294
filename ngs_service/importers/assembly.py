"""A draft at its operating point, written as a gas case."""

from collections import defaultdict
from typing import Any

from scipy.cluster.hierarchy import DisjointSet

from ngs_service.case.model import GasCase
from ngs_service.importers.draft import Draft, Entry, Switch, listed
from ngs_service.importers.options import Options
from ngs_service.importers.search import OperatingPoint
from service_kit.documents import parse

_NO_LIMIT_KG_S = 1e6
_LEAST_RATIO = 0.01

Data = dict[str, Any]


def assemble(draft: Draft, point: OperatingPoint, options: Options) -> GasCase:
    links, compressors = _links_and_compressors(draft, point)
    leaks: Data = {
        "hole_diameter_m": options.hole_diameter_m,
        "discharge_coefficient": options.discharge_coefficient,
    }
    if resistors := [pipe.id for pipe in draft.pipes if pipe.id in draft.resistors]:
        leaks["pipes"] = [pipe.id for pipe in draft.pipes if pipe.id not in draft.resistors]
        draft.notes.append(f"Resistors became 1 m pipes that cannot leak: {listed(resistors)}.")
    supplies = [_flow(e.id, e.node, e.flow_kg_s) for e in draft.entries if not e.is_well]
    supplies += [_flow(e.id, e.node, -e.flow_kg_s) for e in draft.exits if e.flow_kg_s < 0]
    data = {
        "format": "iegs-gas/1",
        "name": " ".join(draft.name.split())[:200],
        "window": {"steps": 12, "step_minutes": 5},
        "gas": {"sound_speed_m_s": draft.sound_speed_m_s, "adiabatic_index": draft.adiabatic_index},
        "leaks": leaks,
        "nodes": [_node(draft, name) for name in draft.junctions],
        "pipes": [pipe.to_data() for pipe in draft.pipes],
        "links": links,
        "compressors": compressors,
        "wells": [_well(draft, entry, point) for entry in draft.entries if entry.is_well],
        "supplies": supplies,
        "loads": [_flow(e.id, e.node, e.flow_kg_s) for e in draft.exits if e.flow_kg_s >= 0],
        "gas_units": [unit.to_data() for unit in draft.units],
    }
    return parse(GasCase, data, draft.source)


def _tidy(value: float) -> float:
    return round(value, 8) + 0.0


def _node(draft: Draft, name: str) -> Data:
    junction = draft.junctions[name]
    low, high = _tidy(junction.min_mpa), _tidy(junction.max_mpa)
    place = {} if junction.x is None or junction.y is None else {"x": junction.x, "y": junction.y}
    return {"id": name, "min_pressure_mpa": low, "max_pressure_mpa": high, **place}


def _flow(name: str, node: str, flow_kg_s: float) -> Data:
    return {"id": name, "node": node, "flow_kg_s": _tidy(flow_kg_s)}


def _well(draft: Draft, entry: Entry, point: OperatingPoint) -> Data:
    junction = draft.junctions[entry.node]
    pressure_mpa = junction.slack_mpa or point.pressure_mpa[entry.node]
    return {
        "id": entry.id,
        "node": entry.node,
        "pressure_mpa": _tidy(pressure_mpa),
        "min_pressure_mpa": _tidy(min(max(junction.min_mpa, 0.1), pressure_mpa)),
        "max_pressure_mpa": _tidy(max(junction.max_mpa, pressure_mpa)),
        "min_flow_kg_s": _tidy(min(entry.limits_kg_s[0], _NO_LIMIT_KG_S)),
        "max_flow_kg_s": _tidy(min(entry.limits_kg_s[1], _NO_LIMIT_KG_S)),
    }


def _links_and_compressors(draft: Draft, point: OperatingPoint) -> tuple[list[Data], list[Data]]:
    """Where switches form a loop, which would fix a pressure twice, the least busy is left out."""
    links, compressors = {}, {}
    fates: dict[str, list[str]] = defaultdict(list)
    tied = DisjointSet(draft.junctions)
    for switch in sorted(
        draft.switches, key=lambda s: (_is_station(s), -abs(point.flow_kg_s[s.id]))
    ):
        mode = point.modes[switch.id]
        inlet, outlet = switch.ends(mode)
        ends = {"id": switch.id, "from": inlet, "to": outlet}
        if mode.name == "closed":
            fates["Closed, and so left out"].append(switch.id)
        elif not _is_station(switch):
            tied.merge(inlet, outlet)
            links[switch.id] = ends
            fates["Short pipes and open valves became links"].append(switch.id)
        elif not tied.merge(inlet, outlet):
            fates["Merged into the stations or links that they parallel"].append(switch.id)
        else:
            compressors[switch.id] = ends | _setting(draft, switch, point)
            if mode.name == "open":
                fates["Bypassed, so held with no change in pressure"].append(switch.id)
            elif switch.kind != "compressor":
                fates["Became compressors that lower the pressure"].append(switch.id)
            if mode.name == "reversed":
                fates["Turned round, to follow the flow"].append(switch.id)
    draft.notes += [f"{fate}: {listed(sorted(names))}." for fate, names in fates.items()]
    return (
        [links[switch.id] for switch in draft.switches if switch.id in links],
        [compressors[switch.id] for switch in draft.switches if switch.id in compressors],
    )


def _is_station(switch: Switch) -> bool:
    return switch.kind not in ("short pipe", "valve")


def _setting(draft: Draft, switch: Switch, point: OperatingPoint) -> Data:
    """The present setting, in the part of its range that the two nodes' limits leave usable."""
    mode = point.modes[switch.id]
    inlet_mpa, outlet_mpa = (point.pressure_mpa[end] for end in switch.ends(mode))
    inlet, outlet = (draft.junctions[end] for end in switch.ends(mode))
    if switch.by_boost and mode.name != "open":
        name, found = "boost_mpa", outlet_mpa - inlet_mpa
        least, most = outlet.min_mpa - inlet.max_mpa, outlet.max_mpa - inlet.min_mpa
    else:
        name, found = "ratio", max(outlet_mpa / inlet_mpa, _LEAST_RATIO)
        least = max(outlet.min_mpa / inlet.max_mpa, _LEAST_RATIO)
        most = outlet.max_mpa / max(inlet.min_mpa, 0.1)
    low, high = mode.setting
    present = min(max(found, low), high)
    low, high = min(max(low, least), present), max(min(high, most), present)
    return {name: _tidy(present), f"min_{name}": _tidy(low), f"max_{name}": _tidy(high)}
