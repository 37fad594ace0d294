"""Distances along the pipes, for sharing a run among things that are too far apart to interact."""

import numpy as np
from scipy.sparse import csgraph, csr_array

from ngs_service.physics.arrays import Floats, Ints
from ngs_service.physics.network import Network

_STATION_M = 1.0  # a length of 0 would be no edge


class Distances:
    """Between junctions."""

    def __init__(self, network: Network) -> None:
        stations, junction, size = network.stations, network.junction, network.junctions
        starts = np.append(junction[network.pipe_from], stations.inlet)
        ends = np.append(junction[network.pipe_to], stations.outlet)
        length_m = np.append(network.length_m, np.full(len(stations.inlet), _STATION_M))
        pairs, first = np.unique([[*starts, *ends], [*ends, *starts]], axis=1, return_index=True)
        self._graph = csr_array((np.tile(length_m, 2)[first], pairs.astype(np.int32)), (size, size))

    def spread(self, junctions: Ints, groups: int) -> Ints:
        """A group for each, such that those in one group are far apart.

        Working outward from the first, each joins the group whose nearest member is furthest.
        """
        if len(junctions) <= groups:
            return np.arange(len(junctions))
        nearest_m = np.full((groups, len(junctions)), np.inf)
        group = np.zeros(len(junctions), int)
        for index in np.argsort(self.from_m(junctions[0])[junctions], kind="stable"):
            own = group[index] = nearest_m[:, index].argmax()
            nearest_m[own] = np.minimum(nearest_m[own], self.from_m(junctions[index])[junctions])
        return group

    def nearest(self, junctions: Ints) -> Ints:
        """For every junction of the network, the place among `junctions` of the nearest."""
        source = csgraph.dijkstra(
            self._graph, indices=junctions, min_only=True, return_predecessors=True
        )[2]
        place = np.zeros(len(source), int)
        place[junctions] = np.arange(len(junctions))
        return place[np.where(source < 0, junctions[0], source)]

    def from_m(self, junctions: Ints) -> Floats:
        """[..., junction]"""
        return csgraph.dijkstra(self._graph, indices=junctions)
