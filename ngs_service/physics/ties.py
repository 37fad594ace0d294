"""Wells, compressors and links: the elements that tie a node's pressure to another's.

They store no gas, so the nodes that they join share one unknown pressure and one flow balance,
both kept at the group's root. A tie reads ``p[node] = factor · p[parent] + offset``.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ngs_service.case.model import GasCase
from ngs_service.physics.arrays import Ints
from ngs_service.physics.compiled import kernel

WELL, LINK, BOOST, BOOST_BACKWARD, RATIO, RATIO_BACKWARD = range(6)


class Ties(NamedTuple):
    """One entry per tie, parents before their children. The wells come first, in order."""

    node: Ints
    parent: Ints
    kind: Ints
    control: Ints


@kernel
def tie_terms(kind: int, setting: float) -> tuple[float, float, float, float]:
    """A tie's factor and offset, then the slope of each in its setting."""
    if kind == WELL:
        return 0.0, setting, 0.0, 1.0
    if kind == BOOST:
        return 1.0, setting, 0.0, 1.0
    if kind == BOOST_BACKWARD:
        return 1.0, -setting, 0.0, -1.0
    if kind == RATIO:
        return setting, 0.0, 1.0, 0.0
    if kind == RATIO_BACKWARD:
        return 1 / setting, 0.0, -1 / setting**2, 0.0
    return 1.0, 0.0, 0.0, 0.0


def find_ties(case: GasCase, index: dict[str, int]) -> tuple[Ties, Ints]:
    """The ties, and each node's root. Controls count the wells, then the compressors."""
    joins: dict[int, list[tuple[int, int, int]]] = defaultdict(list)
    for link in case.links:
        joins[index[link.from_node]].append((index[link.to_node], LINK, 0))
        joins[index[link.to_node]].append((index[link.from_node], LINK, 0))
    for control, compressor in enumerate(case.compressors, len(case.wells)):
        inlet, outlet = index[compressor.from_node], index[compressor.to_node]
        by_boost = compressor.ratio is None
        joins[inlet].append((outlet, BOOST if by_boost else RATIO, control))
        joins[outlet].append((inlet, BOOST_BACKWARD if by_boost else RATIO_BACKWARD, control))

    well_nodes = [index[well.node] for well in case.wells]
    ties = [(node, node, WELL, control) for control, node in enumerate(well_nodes)]
    root = np.full(len(index), -1)
    for first in (*well_nodes, *range(len(index))):
        if root[first] >= 0:
            continue
        root[first] = first
        group = [first]
        for parent in group:
            for node, kind, control in joins[parent]:
                if root[node] < 0:
                    root[node] = first
                    ties.append((node, parent, kind, control))
                    group.append(node)
    return Ties(*np.array(ties).T.copy()), root
