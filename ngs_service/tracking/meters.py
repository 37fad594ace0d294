"""The pressure readings of one window, and what each meter's neighbours say of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ngs_service.physics.arrays import Flags, Floats, Ints
from ngs_service.physics.network import Network

_LINK_M = 1e-3  # a search of a graph takes a length of 0 for no edge


@dataclass(frozen=True)
class Meters:
    """Arrays are by meter."""

    network: Network
    node: Ints
    mpa: Floats
    """NaN where the meter sent no number."""
    tolerance_mpa: Floats

    @classmethod
    def of(cls, network: Network) -> "Meters":
        """Those at the nodes that are in service."""
        case = network.case
        read = case.state.measured_pressure_mpa if case.state else {}
        nodes = [node for node in case.nodes if node.id in read]
        return cls(
            network,
            np.array([network.node_index[node.id] for node in nodes], int),
            np.array([read[node.id] for node in nodes], float),
            np.array([node.meter_tolerance_mpa or case.meter_tolerance_mpa for node in nodes]),
        )

    def only(self, kept: Flags) -> "Meters":
        return Meters(self.network, self.node[kept], self.mpa[kept], self.tolerance_mpa[kept])

    @cached_property
    def junction(self) -> Ints:
        return self.network.junction[self.node]

    @cached_property
    def neighbours(self) -> sparse.csr_array:
        """Each meter's row marks the next meters along the network, and the next but one.

        With the next but one, a stuck meter cannot stand between two that agree.
        """
        return _without_diagonal(self._adjacent + self._adjacent @ self._adjacent)

    @cached_property
    def _adjacent(self) -> sparse.csr_array:
        case, index, count = self.network.case, self.network.node_index, len(self.node)
        if not count:
            return sparse.csr_array((0, 0))
        edges = [*case.pipes, *case.links, *case.compressors]
        starts, ends = np.transpose([(index[e.from_node], index[e.to_node]) for e in edges])
        lengths_m = [getattr(edge, "length_m", _LINK_M) for edge in edges]
        graph = sparse.csr_matrix((lengths_m, (starts, ends)), (len(index),) * 2)
        nearest = dijkstra(graph, False, self.node, return_predecessors=True, min_only=True)[2]
        meter = np.searchsorted(self.node, nearest)  # nodes and meters are in the case's order
        is_reached = nearest[starts] >= 0
        pairs = meter[starts[is_reached]], meter[ends[is_reached]]
        touching = sparse.csr_array((np.ones(is_reached.sum()), pairs), (count, count))
        return _without_diagonal(touching + touching.T)

    def most_nearby(self, values: Floats) -> Floats:
        """For each meter, the greatest value that a neighbour has, and at least 0."""
        meter, neighbour = self.neighbours.nonzero()
        most = np.zeros(len(values))
        np.maximum.at(most, meter, values[neighbour])
        return most

    def borne_out(self, gap_mpa: Floats) -> Floats:
        """Of each meter's gap, the part beyond tolerance that every meter next to it shows too.

        Those are given twice their tolerance, since they stand elsewhere. A lone meter has none.
        """
        meter, neighbour = self._adjacent.nonzero()
        least_mpa = (gap_mpa - self.tolerance_mpa) * np.isin(np.arange(len(gap_mpa)), meter)
        np.minimum.at(least_mpa, meter, (gap_mpa - 2 * self.tolerance_mpa)[neighbour])
        return np.maximum(least_mpa, 0)


def _without_diagonal(symmetric: sparse.csr_array) -> sparse.csr_array:
    upper = sparse.triu(symmetric, k=1)
    return sparse.csr_array(upper + upper.T)
