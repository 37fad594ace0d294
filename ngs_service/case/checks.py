"""Checks that span a gas case's elements: names, series and the network's shape."""

import os

from scipy.cluster.hierarchy import DisjointSet

from ngs_service.case.schema import CaseFields
from service_kit.documents import (
    FieldError,
    check_known,
    check_series,
    check_unique_ids,
    per_step,
    quoted,
)
from service_kit.errors import InputError

MAX_TOTAL_LENGTH_KM = 500_000
MAX_ASSESSED_PRESSURES = 250_000  # the most nodes that a case may have, for an hour
_BYTES_PER_ASSESSED_PRESSURE = 50_000  # a quarter more than 4,000 nodes take on two workers
_SURVEY_ERROR_M = 500  # real files give a yard's short pipes the heights of distant towns

_LOOP = "closes a loop of compressors and links with no pipe in it"
_CONNECTIONS = ("pipes", "links", "compressors")
_AT_NODES = ("wells", "supplies", "loads", "gas_units", "power_to_gas")
_CAN_BE_LOST = {
    "compressors": "a compressor",
    "wells": "a well",
    "supplies": "a supply",
    "gas_units": "a gas unit",
    "power_to_gas": "a power-to-gas plant",
}


def check_case(case: CaseFields) -> None:
    for field in ("nodes", *_CONNECTIONS, *_AT_NODES):
        check_unique_ids(field, getattr(case, field))
    if not case.wells:
        raise FieldError(("wells",), "is empty, but a network needs a well to set its pressure")
    if sum(pipe.length_m for pipe in case.pipes) > MAX_TOTAL_LENGTH_KM * 1e3:
        raise FieldError(("pipes",), f"add up to more than the limit of {MAX_TOTAL_LENGTH_KM} km")
    _check_references(case)
    _check_equipment_ids(case)
    _check_heights(case)
    _check_series(case)
    _check_connected(case)
    _check_pressures_set_once(case)


def check_assessable(case: CaseFields, source: str = "case") -> None:
    """Memory goes mostly to each node's pressures in the runs at hand, and not to the leaks."""
    size = case.window.steps * len(case.nodes)
    limit = MAX_ASSESSED_PRESSURES
    if hasattr(os, "sysconf"):
        memory_bytes = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        limit = min(limit, memory_bytes // _BYTES_PER_ASSESSED_PRESSURE)
    if size > limit:
        raise InputError(
            f"{source}: is too large to assess: steps × nodes is {size:,}, beyond the limit of"
            f" {limit:,} on this machine. Use fewer steps"
        )


def _check_references(case: CaseFields) -> None:
    nodes, pipes = {node.id for node in case.nodes}, {pipe.id for pipe in case.pipes}
    for field in _CONNECTIONS:
        for index, item in enumerate(getattr(case, field)):
            check_known((field, index, "from"), item.from_node, nodes, "a node")
            check_known((field, index, "to"), item.to_node, nodes, "a node")
            if item.from_node == item.to_node:
                cause = f'is {quoted(item.to_node)}, the same node as "from"'
                raise FieldError((field, index, "to"), cause)
    for field in _AT_NODES:
        for index, item in enumerate(getattr(case, field)):
            check_known((field, index, "node"), item.node, nodes, "a node")
    for field in ("pipes", "open"):
        for index, pipe in enumerate(getattr(case.leaks, field) or ()):
            check_known(("leaks", field, index), pipe, pipes, "a pipe")
    for pipe in case.leaks.open_at:
        check_known(("leaks", "open_at", pipe), pipe, pipes, "a pipe")
    if case.state:
        for node in case.state.measured_pressure_mpa:
            check_known(("state", "measured_pressure_mpa", node), node, nodes, "a node")


def _check_equipment_ids(case: CaseFields) -> None:
    """Bounds, outages and what is out of service each name several kinds of element by id."""
    gas_units = {unit.id for unit in case.gas_units}
    for index, plant in enumerate(case.power_to_gas):
        if plant.id in gas_units:
            cause = f"is {quoted(plant.id)}, which a gas unit has too"
            raise FieldError(("power_to_gas", index, "id"), cause)
    lists = {"outages": _CAN_BE_LOST, "out_of_service": _CAN_BE_LOST | {"pipes": "a pipe"}}
    for field, kinds in lists.items():
        named: dict[str, list[str]] = {}
        for name, kind in kinds.items():
            for item in getattr(case, name):
                named.setdefault(item.id, []).append(kind)
        *some, last = (kind.removeprefix("a ") for kind in kinds.values())
        is_all = getattr(case, field) == "all"
        for index, name in enumerate(named if is_all else getattr(case, field)):
            location = (field,) if is_all else (field, index)
            check_known(location, name, named, f"a {', '.join(some)} or {last}")
            if len(named[name]) > 1:
                cause = f"names {quoted(name)}, which is both {' and '.join(named[name])}"
                raise FieldError(location, f"{cause}. Rename one")


def _check_heights(case: CaseFields) -> None:
    height_m = {node.id: node.height_m for node in case.nodes}
    for index, pipe in enumerate(case.pipes):
        rise_m = abs(height_m[pipe.to_node] - height_m[pipe.from_node])
        if rise_m > pipe.length_m + _SURVEY_ERROR_M:
            cause = f"is {pipe.length_m:g}, but the pipe's ends differ by {rise_m:g} m in height"
            raise FieldError(("pipes", index, "length_m"), cause)


def _check_series(case: CaseFields) -> None:
    fields = [
        ("supplies", "flow_kg_s", False),
        ("loads", "flow_kg_s", True),
        ("gas_units", "nomination_mw", False),
        ("gas_units", "nomination_margin_per_mwh", True),
    ]
    for field, name, may_be_negative in fields:
        for index, item in enumerate(getattr(case, field)):
            if (series := getattr(item, name)) is None:
                continue
            check_series((field, index, name), series, case.window.steps)
            if not may_be_negative and (least := min(per_step(series, 1))) < 0:
                raise FieldError((field, index, name), f"is {least:g}, but cannot be negative")


def _check_connected(case: CaseFields) -> None:
    parts = DisjointSet(node.id for node in case.nodes)
    for item in (*case.pipes, *case.links, *case.compressors):
        parts.merge(item.from_node, item.to_node)
    for index, node in enumerate(case.nodes):
        if not parts.connected(node.id, case.wells[0].node):
            cause = f"is disconnected: nothing joins it to the well {quoted(case.wells[0].id)}"
            raise FieldError(("nodes", index), cause)


def _check_pressures_set_once(case: CaseFields) -> None:
    """Wells, links and compressors fix pressures, so a loop of them would fix one twice."""
    outside = ""  # no id is empty
    tied = DisjointSet([outside, *(node.id for node in case.nodes)])
    for link in case.links:
        tied.merge(link.from_node, link.to_node)
    holding_outlets = []
    for index, item in enumerate(case.compressors):
        if item.setting_name == "outlet_pressure_mpa":
            holding_outlets.append((index, item))
        elif not tied.merge(item.from_node, item.to_node):
            raise FieldError(("compressors", index), _LOOP)
    for index, item in holding_outlets:
        if tied.connected(item.from_node, item.to_node):
            raise FieldError(("compressors", index), _LOOP)
    for index, well in enumerate(case.wells):
        if not tied.merge(outside, well.node):
            cause = f"is {quoted(well.node)}, whose pressure another well already sets"
            raise FieldError(("wells", index, "node"), cause)
    # One-way stations may share an outlet, since all but the one set highest shut.
    for index, item in holding_outlets:
        if not item.one_way and not tied.merge(outside, item.to_node):
            cause = f'is {quoted(item.to_node)}, whose pressure is already set. Make it "one_way"'
            raise FieldError(("compressors", index, "to"), cause)
