"""The limits (12), laid out as one array, and the room that a run leaves to each.

Room is [side, step, limit]. The `HIGH` side, with every unit high, faces the minimum pressures
and maximum well flows; the `LOW` side faces the opposite limits. The limits are each node's
pressure at the step's end, then at its worst moment in the step, then each well's mean flow.
"""

from functools import cached_property

import numpy as np

from ngs_service.physics.arrays import Floats, Ints
from ngs_service.physics.gas_law import density_kg_m3
from ngs_service.physics.network import Network
from ngs_service.physics.transient import Trace
from ngs_service.region.contingency import HIGH, LOW
from ngs_service.region.result import LimitName

__all__ = ["HIGH", "LOW", "Limits"]
_FLOW_MARGIN_SHARE = 5e-4
_ROOM_MPA_FOR_ALL_FLOW = 2.0


class Limits:
    def __init__(self, network: Network) -> None:
        self.network, self.nodes = network, len(network.node_ids)
        self.node = np.concatenate([np.tile(np.arange(self.nodes), 2), network.well_node])
        self.is_flow = np.arange(len(self.node)) >= 2 * self.nodes
        self.is_dip = (np.arange(len(self.node)) >= self.nodes) & ~self.is_flow
        self.bound = np.array(
            [
                self.lay_out(network.min_pressure_mpa, network.max_flow_kg_s),
                self.lay_out(network.max_pressure_mpa, network.min_flow_kg_s),
            ]
        )
        mpa = network.present_control[0]
        all_flow_kg_s = max(
            np.abs(network.given_draw_kg_s).sum(axis=1).max()
            + network.units.max_kg_s.sum()
            + network.hole_opening.max() * (mpa * density_kg_m3(network.gas, mpa)) ** 0.5,
            1e-3,
        )
        toward_room = np.where(self.is_flow, -_ROOM_MPA_FOR_ALL_FLOW / all_flow_kg_s, 1)
        self.weight = np.array([toward_room, -toward_room])
        """Room is ``weight · (value − bound)``: in MPa, with flows scaled to be of like size."""

        well_at = np.full(network.junctions, -1)
        well_at[network.junction[network.well_node]] = np.arange(len(network.well_node))
        self.well_at = well_at[network.junction]
        self.is_set_by_well = (self.well_at[self.node] >= 0) & ~self.is_flow

        flow_range_kg_s = network.max_flow_kg_s - network.min_flow_kg_s
        flow_margin_kg_s = np.minimum(_FLOW_MARGIN_SHARE * all_flow_kg_s, flow_range_kg_s / 10)
        pressure_margin_mpa = np.full(self.nodes, network.case.margin_mpa)
        self.margin = np.abs(self.weight) * self.lay_out(pressure_margin_mpa, flow_margin_kg_s)

    @staticmethod
    def lay_out(at_nodes: Floats, at_wells: Floats) -> Floats:
        return np.concatenate([at_nodes, at_nodes, at_wells], axis=-1)

    def room(self, trace: Trace, side: int, runs: slice) -> Floats:
        """[run, step, limit]"""
        worst_mpa = trace.lowest_mpa if side == HIGH else trace.highest_mpa
        parts = (trace.end_mpa[runs], worst_mpa[runs], trace.well_flow_kg_s[runs])
        room = self.weight[side] * (np.concatenate(parts, axis=-1) - self.bound[side])
        return np.where(self.is_set_by_well, np.inf, room)

    def control_range(self) -> tuple[Floats, Floats]:
        """The controls' own ranges, narrowed to the limits of the wells' nodes."""
        network, nodes = self.network, np.flatnonzero(self.well_at >= 0)
        least, most = network.min_control.copy(), network.max_control.copy()
        np.maximum.at(least, self.well_at[nodes], network.min_pressure_mpa[nodes])
        np.minimum.at(most, self.well_at[nodes], network.max_pressure_mpa[nodes])
        return least, most

    @cached_property
    def neighbours(self) -> Ints:
        """[node, n]: the nodes one pipe or link away, padded with the node itself."""
        network, links = self.network, self.network.case.links
        starts = [*network.pipe_from, *(network.node_index[k.from_node] for k in links)]
        ends = [*network.pipe_to, *(network.node_index[k.to_node] for k in links)]
        lists = [[node] for node in range(self.nodes)]
        for start, end in zip(starts, ends, strict=True):
            lists[start].append(end)
            lists[end].append(start)
        width = min(max(map(len, lists)), 8)
        return np.array([(others + others[:1] * width)[:width] for others in lists])

    def name(self, side: int, limit: int) -> tuple[str, LimitName]:
        if self.is_flow[limit]:
            well = self.network.case.wells[limit - 2 * self.nodes]
            return well.id, "max_flow_kg_s" if side == HIGH else "min_flow_kg_s"
        node = self.network.node_ids[self.node[limit]]
        return node, "min_pressure_mpa" if side == HIGH else "max_pressure_mpa"

    def value(self, side: int, limit: int, room: float) -> float:
        """The pressure or flow that leaves this much room."""
        return float(self.bound[side, limit] + room / self.weight[side, limit])
