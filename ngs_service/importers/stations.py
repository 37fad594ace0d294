"""The switches of a draft at its operating point, as the links and compressors of a case."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

from scipy.cluster.hierarchy import DisjointSet

from ngs_service.importers.draft import OPEN, Draft, Mode, Switch, is_two_way, tidy
from ngs_service.importers.point import OperatingPoint
from ngs_service.importers.topology import parts

_LEAST_RATIO = 0.01  # from 10 MPa to an atmosphere; a file's 0 would be no setting at all
_LEAST_MPA = 0.1  # an atmosphere, for a node whose floor is 0
_NO_LIMIT = 1e6  # kg/s or MW: files write "none" as a huge number
_WIDE_OPEN = 0.999  # a ratio this near to a regulator's greatest leaves it nothing to hold with
_SAME_MPA, _NO_FLOW_KG_S = 1e-7, 1e-6  # the search's tolerances

Data = dict[str, Any]


@dataclass
class _Station:
    """A switch that gas passes one way, with the limits of those that work in parallel with it."""

    switch: Switch
    mode: Mode
    inlet: str
    outlet: str
    max_flow_kg_s: float
    max_power_mw: float


def links_and_compressors(draft: Draft, point: OperatingPoint) -> tuple[list[Data], list[Data]]:
    links, stations = [], []
    dead_ends = _dead_ends(draft)
    for switch in draft.switches:
        mode = OPEN if _does_nothing(switch, point) else point.modes[switch.id]
        if switch.set_point_mpa:
            stations.append(_station(switch, switch.modes[0]))  # if shut now, it opens by itself
        elif mode.name == "closed":
            draft.notes.add("Closed, and so left out", switch.id)
        elif mode.name == "open" and (is_two_way(switch.flow_kg_s) or switch.to_node in dead_ends):
            links.append(switch)
            is_plain = switch.kind in ("short pipe", "valve")
            fate = "Short pipes and open valves" if is_plain else "Bypassed stations"
            draft.notes.add(f"{fate} became links", switch.id)
        else:
            stations.append(_station(switch, mode))
    stations = _without_loops(draft, point, links, stations)
    if stations:
        draft.notes.add("Every station is one-way: it shuts when gas would flow back")
    connections = [*links, *(station.switch for station in stations)]
    return (
        [{"id": link.id, "from": link.from_node, "to": link.to_node} for link in links],
        [_compressor(draft, point, station, connections) for station in stations],
    )


def _dead_ends(draft: Draft) -> set[str]:
    """Nodes from which no gas can come back, so that they need no check valve."""
    uses = Counter(end for pipe in draft.pipes for end in (pipe.from_node, pipe.to_node))
    uses.update(end for switch in draft.switches for end in (switch.from_node, switch.to_node))
    uses.update(entry.node for entry in draft.entries)
    uses.update(point.node for point in draft.exits if point.flow_kg_s < 0)
    return {node for node, count in uses.items() if count == 1}


def _does_nothing(switch: Switch, point: OperatingPoint) -> bool:
    """Whether a station could as well be bypassed, which lets gas pass either way."""
    lift_mpa = point.pressure_mpa[switch.to_node] - point.pressure_mpa[switch.from_node]
    may_boost = switch.kind == "compressor" and abs(point.flow_kg_s[switch.id]) > _NO_FLOW_KG_S
    is_working = point.modes[switch.id].name in ("working", "reversed")
    return OPEN in switch.modes and is_working and abs(lift_mpa) < _SAME_MPA and not may_boost


def _station(switch: Switch, mode: Mode) -> _Station:
    low, high = switch.flow_kg_s
    if mode.name == "open" and low < 0:
        mode = replace(mode, name="reversed")
    most_kg_s = -low if mode.name == "reversed" else high
    return _Station(switch, mode, *switch.ends(mode), max(most_kg_s, 0), switch.max_power_mw)


def _without_loops(
    draft: Draft, point: OperatingPoint, links: list[Switch], stations: list[_Station]
) -> list[_Station]:
    """A loop of stations and links would fix a pressure twice, so its least busy is left out."""
    site = parts(draft, links)
    tied = DisjointSet(site.values())
    kept: dict[tuple[str, str], _Station] = {}
    left_out = set()
    for station in sorted(
        stations, key=lambda s: (s.switch.set_point_mpa or 0, -abs(point.flow_kg_s[s.switch.id]))
    ):
        name, ends = station.switch.id, (site[station.inlet], site[station.outlet])
        if not tied.connected(*ends):
            if not station.switch.set_point_mpa:
                tied.merge(*ends)
                kept[ends] = station
            continue
        left_out.add(name)
        if (twin := kept.get(ends)) and twin.switch.kind == station.switch.kind:
            twin.max_flow_kg_s += station.max_flow_kg_s
            twin.max_power_mw += station.max_power_mw
            draft.notes.add("Merged into the stations that they parallel, limits and all", name)
        else:
            draft.notes.add("Left out, as links or other stations already join their ends", name)
    return [station for station in stations if station.switch.id not in left_out]


def _compressor(
    draft: Draft, point: OperatingPoint, station: _Station, connections: list[Switch]
) -> Data:
    switch, mode = station.switch, station.mode
    setting = _held_outlet(draft, point, station, connections)
    if setting:
        how = "their set points" if switch.set_point_mpa else "an outlet pressure"
        draft.notes.add(f"Became regulators that hold {how}", switch.id)
    else:
        setting = _ratio_or_boost(draft, point, station)
        if mode.setting == (1, 1) and not switch.by_boost:
            draft.notes.add("Became check valves, with no change in pressure", switch.id)
        elif switch.kind != "compressor":
            draft.notes.add("Became regulators that hold a ratio or a drop", switch.id)
    if mode.name == "reversed":
        draft.notes.add("Turned round, to follow the flow", switch.id)
    data: Data = {"id": switch.id, "from": station.inlet, "to": station.outlet}
    data |= {name: tidy(value) for name, value in setting.items()} | {"one_way": True}
    if station.max_flow_kg_s < _NO_LIMIT:
        data["max_flow_kg_s"] = tidy(station.max_flow_kg_s)
    if station.max_power_mw < _NO_LIMIT:
        data |= {"max_power_mw": max(tidy(station.max_power_mw), 1e-8), "efficiency": 1}
    return data


def _held_outlet(
    draft: Draft, point: OperatingPoint, station: _Station, connections: list[Switch]
) -> Data:
    """The setting of a control valve that holds its outlet's pressure; else nothing.

    One with no set point does so where it alone feeds a part of the network. Elsewhere it would
    fight a well, or leave the pressure before it unset.
    """
    switch, (least, most) = station.switch, station.mode.setting
    inlet_mpa, outlet_mpa = point.pressure_mpa[station.inlet], point.pressure_mpa[station.outlet]
    if switch.kind != "control valve" or station.mode.name != "working":
        return {}
    if switch.by_boost:
        least, most = (outlet_mpa / (outlet_mpa - boost_mpa) for boost_mpa in (least, most))
    if switch.set_point_mpa:
        low = outlet_mpa = high = switch.set_point_mpa
    elif outlet_mpa < _WIDE_OPEN * most * inlet_mpa and _feeds_alone(draft, station, connections):
        limits = draft.junctions[station.outlet]
        low = min(max(limits.min_mpa, _LEAST_MPA), outlet_mpa)
        high = max(limits.max_mpa, outlet_mpa)
    else:
        return {}
    setting = _with_range("outlet_pressure_mpa", low, outlet_mpa, high) | {"max_ratio": most}
    return setting | ({"min_ratio": least} if least > _LEAST_RATIO else {})


def _feeds_alone(draft: Draft, station: _Station, connections: list[Switch]) -> bool:
    others = (switch for switch in connections if switch is not station.switch)
    part = parts(draft, [*draft.pipes, *others])
    fed = {part[entry.node] for entry in draft.entries if entry.is_well} | {part[station.inlet]}
    return part[station.outlet] not in fed


def _ratio_or_boost(draft: Draft, point: OperatingPoint, station: _Station) -> Data:
    """The present setting, in the part of its range that the two nodes' limits leave usable."""
    inlet_mpa, outlet_mpa = point.pressure_mpa[station.inlet], point.pressure_mpa[station.outlet]
    inlet, outlet = draft.junctions[station.inlet], draft.junctions[station.outlet]
    low, high = station.mode.setting
    if station.switch.by_boost and high <= 0:
        name, found = "boost_mpa", outlet_mpa - inlet_mpa
        least, most = outlet.min_mpa - inlet.max_mpa, outlet.max_mpa - inlet.min_mpa
    else:
        name, found = "ratio", max(outlet_mpa / inlet_mpa, _LEAST_RATIO)
        least = max(outlet.min_mpa / inlet.max_mpa, _LEAST_RATIO)
        most = outlet.max_mpa / max(inlet.min_mpa, _LEAST_MPA)
    present = min(max(found, low), high)
    low, high = min(max(low, least), present), max(min(high, most), present)
    return _with_range(name, low, present, high)


def _with_range(name: str, low: float, present: float, high: float) -> Data:
    return {name: present, f"min_{name}": low, f"max_{name}": high}
