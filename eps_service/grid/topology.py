"""Which buses hang together."""

from collections.abc import Hashable, Sequence
from typing import TypeVar

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

B = TypeVar("B", bound=Hashable)


def islands(buses: Sequence[B], ends: Sequence[tuple[B, B]]) -> list[list[B]]:
    """The groups of buses that lines join, largest first."""
    number = {bus: index for index, bus in enumerate(buses)}
    pairs = np.array([(number[a], number[b]) for a, b in ends], dtype=np.int32).reshape(-1, 2)
    graph = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(buses), len(buses)))
    count, labels = connected_components(graph, directed=False)
    groups: list[list[B]] = [[] for _ in range(count)]
    for bus, label in zip(buses, labels, strict=True):
        groups[label].append(bus)
    return sorted(groups, key=len, reverse=True)
