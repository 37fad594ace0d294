"""The part of a case that still works, given what is out of service."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from scipy.cluster.hierarchy import DisjointSet

from ngs_service.case.model import GasCase


@dataclass(frozen=True)
class InService:
    case: GasCase
    """Without the isolated pipes, the lost supplies, and whatever no working well reaches.

    Every unit is still there, and so are the wells and compressors that are out but not cut off.
    """
    out: frozenset[str]
    """The ids that were declared out."""
    cut_off_nodes: list[str]
    stopped_units: list[str]
    """Those that are out or cut off."""


def in_service(case: GasCase) -> InService:
    out = frozenset(case.out_of_service)
    if not out:
        return InService(case, out, [], [])
    pipes = [pipe for pipe in case.pipes if pipe.id not in out]
    parts = DisjointSet(node.id for node in case.nodes)
    for item in (*pipes, *case.links, *case.compressors):
        parts.merge(item.from_node, item.to_node)
    # With no well left, the network runs on the gas in its pipes.
    wells = [well for well in case.wells if well.id not in out] or case.wells
    fed = {parts[well.node] for well in wells}
    live = {node.id for node in case.nodes if parts[node.id] in fed}

    def kept(items: Sequence[Any], node: str) -> list[Any]:
        return [item for item in items if getattr(item, node) in live]

    rest = {
        "nodes": kept(case.nodes, "id"),
        "pipes": kept(pipes, "from_node"),
        "links": kept(case.links, "from_node"),
        "compressors": kept(case.compressors, "from_node"),
        "wells": kept(case.wells, "node"),
        "supplies": [item for item in kept(case.supplies, "node") if item.id not in out],
        "loads": kept(case.loads, "node"),
    }
    return InService(
        case.model_copy(update=rest),
        out,
        [node.id for node in case.nodes if node.id not in live],
        [unit.id for unit in case.units if unit.id in out or unit.node not in live],
    )
