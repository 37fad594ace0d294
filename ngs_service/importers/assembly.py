"""A draft at its operating point, written as a gas case."""

from typing import Any

from ngs_service.case.model import GasCase
from ngs_service.importers.draft import Draft, Entry, tidy
from ngs_service.importers.point import OperatingPoint
from ngs_service.importers.stations import links_and_compressors
from service_kit.documents import parse

_NO_LIMIT_KG_S = 1e6  # a well must have one, and this is beyond any network's demand
_LEAST_WELL_MPA = 0.1  # an atmosphere, for a node whose floor is 0
_HIGHEST_GROUND_M = 9000  # the most that a case allows

Data = dict[str, Any]


def assemble(draft: Draft, point: OperatingPoint) -> GasCase:
    links, compressors = links_and_compressors(draft, point)
    leaks = dict(draft.leaks)
    if resistors := [pipe.id for pipe in draft.pipes if pipe.id in draft.resistors]:
        leaks["pipes"] = [pipe.id for pipe in draft.pipes if pipe.id not in draft.resistors]
        draft.notes.add("Resistors became 1 m pipes that cannot leak", *resistors)
    supplies = [_flow(e.id, e.node, e.flow_kg_s) for e in draft.entries if not e.is_well]
    supplies += [_flow(e.id, e.node, -e.flow_kg_s) for e in draft.exits if e.flow_kg_s < 0]
    data = {
        "format": "iegs-gas/1",
        "name": " ".join(draft.name.split())[:200],
        "window": {"steps": 12, "step_minutes": 5},
        "gas": draft.gas,
        "leaks": leaks,
        "nodes": _nodes(draft),
        "pipes": [pipe.to_data() for pipe in draft.pipes],
        "links": links,
        "compressors": compressors,
        "wells": [_well(draft, entry, point) for entry in draft.entries if entry.is_well],
        "supplies": supplies,
        "loads": [_flow(e.id, e.node, e.flow_kg_s) for e in draft.exits if e.flow_kg_s >= 0],
        "gas_units": [unit.to_data() for unit in draft.units],
    }
    return parse(GasCase, data, draft.source)


def _nodes(draft: Draft) -> list[Data]:
    highest_m = max(junction.height_m for junction in draft.junctions.values())
    if lowered_m := max(highest_m - _HIGHEST_GROUND_M, 0):
        draft.notes.add(
            f"No land is {highest_m:g} m high; check the heights. All were lowered by"
            f" {lowered_m:g} m, which changes no pressure"
        )
    nodes = []
    for name, junction in draft.junctions.items():
        low, high = tidy(junction.min_mpa), tidy(junction.max_mpa)
        node: Data = {"id": name, "min_pressure_mpa": low, "max_pressure_mpa": high}
        if height_m := tidy(junction.height_m - lowered_m):
            node["height_m"] = height_m
        if junction.x is not None and junction.y is not None:
            node |= {"x": junction.x, "y": junction.y}
        nodes.append(node)
    return nodes


def _flow(name: str, node: str, flow_kg_s: float) -> Data:
    return {"id": name, "node": node, "flow_kg_s": tidy(flow_kg_s)}


def _well(draft: Draft, entry: Entry, point: OperatingPoint) -> Data:
    junction = draft.junctions[entry.node]
    pressure_mpa = junction.slack_mpa or point.pressure_mpa[entry.node]
    if entry.limits_kg_s[1] >= _NO_LIMIT_KG_S:
        draft.notes.add("The file gives these wells no upper limit (--well NODE=KG/S)", entry.id)
    return {
        "id": entry.id,
        "node": entry.node,
        "pressure_mpa": tidy(pressure_mpa),
        "min_pressure_mpa": tidy(min(max(junction.min_mpa, _LEAST_WELL_MPA), pressure_mpa)),
        "max_pressure_mpa": tidy(max(junction.max_mpa, pressure_mpa)),
        "min_flow_kg_s": tidy(min(entry.limits_kg_s[0], _NO_LIMIT_KG_S)),
        "max_flow_kg_s": tidy(min(entry.limits_kg_s[1], _NO_LIMIT_KG_S)),
    }
