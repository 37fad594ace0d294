"""Which nodes hang together."""

from collections import Counter
from collections.abc import Iterable

from scipy.cluster.hierarchy import DisjointSet

from ngs_service.case.schema import Pipe
from ngs_service.importers.draft import Draft, Switch
from service_kit.documents import quoted
from service_kit.errors import InputError


def parts(draft: Draft, connections: Iterable[Pipe | Switch]) -> dict[str, str]:
    """For each node, the one node that stands for all those these connections join it to."""
    joined = DisjointSet(draft.junctions)
    for connection in connections:
        joined.merge(connection.from_node, connection.to_node)
    return {name: joined[name] for name in draft.junctions}


def keep_main_part(draft: Draft) -> None:
    """A case is one network: keep the largest part that has pipes and a source of gas."""
    part = parts(draft, [*draft.pipes, *draft.switches])
    fed = {part[entry.node] for entry in draft.entries}
    fed |= {part[name] for name, junction in draft.junctions.items() if junction.slack_mpa}
    if not (candidates := [part[p.from_node] for p in draft.pipes if part[p.from_node] in fed]):
        raise InputError(f"{draft.source}: has no pipe that a source of gas is joined to")
    main = Counter(candidates).most_common(1)[0][0]
    if not (cut_off := [name for name in draft.junctions if part[name] != main]):
        return
    for unit in draft.units:
        if part[unit.node] != main:
            cause = f"is at node {quoted(unit.node)}, which is cut off from the main network"
            raise InputError(f"the gas unit {quoted(unit.id)} {cause}")
    lost_kg_s = sum(point.flow_kg_s for point in draft.exits if part[point.node] != main)
    draft.notes.add(
        f"These nodes are cut off from the main network, so were left out with their connections"
        f" and {lost_kg_s:.4g} kg/s of load",
        *cut_off,
    )
    draft.junctions = {name: j for name, j in draft.junctions.items() if part[name] == main}
    draft.pipes = [pipe for pipe in draft.pipes if part[pipe.from_node] == main]
    draft.switches = [switch for switch in draft.switches if part[switch.from_node] == main]
    draft.entries = [entry for entry in draft.entries if part[entry.node] == main]
    draft.exits = [point for point in draft.exits if part[point.node] == main]
