"""The limits (12), family by family, and the room that a run leaves to each.

Room is in MPa, with other quantities scaled to be of like size. Every limit has two bounds: the
`HIGH` corner, with every unit high, faces one, and the `LOW` corner the other.
"""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from ngs_service.physics.arrays import Flags, Floats, Ints
from ngs_service.physics.gas_law import density_kg_m3
from ngs_service.physics.mesh import EMPTY_MPA, Mesh
from ngs_service.physics.network import Network
from ngs_service.physics.sensitivities import Quantities
from ngs_service.physics.transient import History, Runs, Trace, run
from ngs_service.region.contingency import HIGH
from ngs_service.region.result import LimitName

ROUND_OFF = 2e-7
"""Room that counts as none: a station holds its pressure to a tenth of this."""

_DIP_MPA = 2e-5  # a shallower dip within a step is the step's end, as far as the master can tell
_NODES_PER_NEW_ROW, _LEAST_NEW_ROWS = 30, 12  # per plan and step; more would mostly repeat these
_MOST_NEIGHBOURS = 8  # a hub's other neighbours only cost a needless row
_FLOW_MARGIN_SHARE = 5e-4  # of the network's flow: about what two simulators differ by
_INNER_HOLE_SHARE = 0.02  # of a hole's flow: the waves of one inside a pipe pass its ends' by 1.3%
_SHUT_IN_KG_S = 1e-4  # over a step, no more than the well's own junction can store
_NEARBY_WELLS = 5  # on a large network, the flow that matters to a well is that of a few
_ROOM_MPA_FOR_ALL_FLOW = 2.0  # about what the whole flow takes in pressure


class LimitFamily(ABC):
    """Limits of one kind. Arrays have an entry per limit; an element may have several."""

    names: tuple[LimitName, LimitName]
    """Per corner."""
    ids: list[str]
    element: Ints
    node: Ints
    """Where a withdrawal bears most directly on each limit."""
    bound: Floats
    """[corner, limit]"""
    weight: float
    """At the high corner, room is ``weight · (value − bound)``; at the low one, its negative."""
    margin: Floats
    is_flow: bool
    is_quick: Flags
    """Whether it turns on moments that a coarse mesh would miss."""
    noted: float
    """A run reports the limits with less slack than this."""

    @abstractmethod
    def values(self, trace: Trace, corner: int) -> Floats:
        """[run, step, limit]"""

    @abstractmethod
    def course(self, mesh: Mesh, runs: Runs, elements: Ints) -> Floats:
        """[run, moment, element], at even times from the window's start to its end."""

    @abstractmethod
    def is_void(self, trace: Trace, room: Floats) -> Flags:
        """[run, step, limit]: where there is no limit to keep."""

    @abstractmethod
    def stand_ins(self, slack: Floats, near: float, overshoot: float) -> Flags:
        """Among [corner, step, limit], a few with less slack than `near` to stand for the rest."""

    def moments(self, trace: Trace, corner: int) -> Floats:
        """[run, step, limit]: the share of the step that has passed when the value is taken."""
        return np.ones((*trace.end_mpa.shape[:2], len(self.element)))

    def start_room(self, node_mpa: Floats, corner: int) -> Floats:
        """[run, limit]"""
        return np.full((len(node_mpa), len(self.element)), np.inf)

    def straightened(self, slack: Floats, bound: Floats, corner: Ints) -> Floats:
        """The slack with which sensitivities best predict when the limit is reached."""
        return slack

    def wrong_way(self, trace: Trace) -> Floats:
        """[run, step, limit]: how much more room each run has than the last, at the high corner.

        That is summed over the steps so far, at one and the same moment of each.
        """
        values = self.values(trace, HIGH)
        gain = np.maximum(self.weight * (values[:-1] - values[-1]), 0)
        return np.cumsum(gain, axis=1)


class Pressures(LimitFamily):
    """Each node's pressure at the step's end, then at its worst moment in the step.

    The second is what must be kept. The first moves smoothly with the box, so the master leans on
    it, and on the second only where the pressure dips between two ends.
    """

    names = "min_pressure_mpa", "max_pressure_mpa"
    weight, is_flow = 1.0, False
    noted = 0.04  # twice as near as the master is told of, so that rows do not come and go

    def __init__(self, network: Network) -> None:
        self.network, self.ids, nodes = network, network.node_ids, len(network.node_ids)
        self.node = self.element = np.tile(np.arange(nodes), 2)
        self.is_quick = np.arange(2 * nodes) >= nodes
        self.bound = np.array([network.min_pressure_mpa, network.max_pressure_mpa])[:, self.node]
        self._well = wells_by_node(network)[self.node]
        # A well holds its node exactly, unless it is lost.
        case = network.case
        may_be_lost = {*case.outages, *case.out_of_service}
        firm = [n for n, well in enumerate(case.wells) if well.id not in may_be_lost]
        is_held = np.isin(self._well, firm) & (case.outages != "all")
        self.margin = np.where(is_held, 0.0, case.margin_mpa)

    def values(self, trace: Trace, corner: int) -> Floats:
        worst_mpa = trace.lowest_mpa if corner == HIGH else trace.highest_mpa
        return np.concatenate([trace.end_mpa, worst_mpa], axis=-1)

    def moments(self, trace: Trace, corner: int) -> Floats:
        worst_at = trace.lowest_at if corner == HIGH else trace.highest_at
        return np.concatenate([np.ones(worst_at.shape), worst_at], axis=-1)

    def course(self, mesh: Mesh, runs: Runs, elements: Ints) -> Floats:
        return run(mesh, runs, history=History(self.network.junction[elements])).history_mpa

    def is_void(self, trace: Trace, room: Floats) -> Flags:
        """A working well keeps its own node's limits, by the range of its control."""
        is_held = (self._well >= 0) & ~trace.is_well_lost[:, self._well]
        return is_held[:, None] & (room >= -ROUND_OFF)

    def start_room(self, node_mpa: Floats, corner: int) -> Floats:
        return (1 if corner == HIGH else -1) * (node_mpa[:, self.node] - self.bound[corner])

    def straightened(self, slack: Floats, bound: Floats, corner: Ints) -> Floats:
        """Friction takes from the pressure's square, so a low floor comes sooner than it seems."""
        mpa = np.maximum(bound + slack, np.maximum(bound / 2, EMPTY_MPA))
        return np.where(corner == HIGH, slack * (mpa + bound) / (2 * mpa), slack)

    def wrong_way(self, trace: Trace) -> Floats:
        return trace.lead_mpa[:-1][..., self.node]

    def stand_ins(self, slack: Floats, near: float, overshoot: float) -> Flags:
        """A node stands for its better-off neighbours, and a step's ends for the time between."""
        at_end, within = np.split(slack, 2, axis=-1)
        at_start = np.concatenate([np.full_like(at_end[:, :1], np.inf), at_end[:, :-1]], axis=1)
        within = np.where(within < np.minimum(at_start, at_end) - _DIP_MPA, within, np.inf)
        return np.concatenate([self._local_minima(s, near) for s in (at_end, within)], axis=-1)

    def _local_minima(self, slack: Floats, near: float) -> Flags:
        """The deepest few in [corner, step, node], and one for each junction."""
        network, picked = self.network, np.zeros(slack.shape, bool)
        corner, step, node = np.nonzero(slack < near)
        order = np.argsort(slack[corner, step, node], kind="stable")
        corner, step, node = corner[order], step[order], node[order]
        least = np.full((*slack.shape[:2], network.junctions), np.inf)
        place = np.ravel_multi_index((corner, step, network.junction[node]), least.shape)
        first = np.sort(np.unique(place, return_index=True)[1])
        corner, step, node = corner[first], step[first], node[first]
        least.flat[place[first]] = own = slack[corner, step, node]
        around = least[corner[:, None], step[:, None], self._neighbours[network.junction[node]]]
        is_minimum = own <= around.min(axis=1, initial=np.inf)
        most = max(network.junctions // _NODES_PER_NEW_ROW, _LEAST_NEW_ROWS)
        for where in set(zip(corner[is_minimum].tolist(), step[is_minimum].tolist(), strict=True)):
            here = is_minimum & (corner == where[0]) & (step == where[1])
            picked[where][node[here][:most]] = True
        return picked

    @cached_property
    def _neighbours(self) -> Ints:
        """[junction, n]: those one pipe away, padded with the junction itself."""
        network = self.network
        lists = [[junction] for junction in range(network.junctions)]
        for start, end in network.junction[np.column_stack([network.pipe_from, network.pipe_to])]:
            lists[start].append(end)
            lists[end].append(start)
        width = min(max(map(len, lists)), _MOST_NEIGHBOURS)
        return np.array([(others + others[:1] * width)[:width] for others in lists])


class WellFlows(LimitFamily):
    """Each well's mean flow over a step."""

    names = "max_flow_kg_s", "min_flow_kg_s"
    is_flow = True
    noted = 1.0  # a small move of a control swings the wells' flows widely

    def __init__(self, network: Network) -> None:
        self.ids, self.node = [well.id for well in network.case.wells], network.well_node
        self.element = np.arange(len(self.ids))
        self.is_quick = np.zeros(len(self.ids), bool)
        self.bound = np.array([network.max_flow_kg_s, network.min_flow_kg_s])
        self._is_one_way = ~np.isin(network.junction[self.node], _open_to_back_flow(network))
        mpa, units = network.present_control[0], network.units
        leak_kg_s = (
            network.hole_opening.max(initial=0) * (mpa * density_kg_m3(network.gas, mpa)) ** 0.5
        )
        burn_kg_s = np.maximum(units.max_kg_s, -units.min_kg_s).sum()
        all_kg_s = max(
            np.abs(network.given_draw_kg_s).sum(axis=1).max() + burn_kg_s + leak_kg_s, 1e-3
        )
        all_kg_s = min(all_kg_s, _NEARBY_WELLS * max(np.abs(self.bound).max(), 1e-3))
        self.weight = -_ROOM_MPA_FOR_ALL_FLOW / all_kg_s
        tenth_kg_s = (network.max_flow_kg_s - network.min_flow_kg_s) / 10
        inner_kg_s = _INNER_HOLE_SHARE * leak_kg_s * (network.case.leaks.position == "anywhere")
        margin_kg_s = _FLOW_MARGIN_SHARE * all_kg_s + inner_kg_s
        self.margin = -self.weight * np.minimum(margin_kg_s, tenth_kg_s)

    def values(self, trace: Trace, corner: int) -> Floats:
        return trace.well_flow_kg_s

    def course(self, mesh: Mesh, runs: Runs, elements: Ints) -> Floats:
        """A step's mean counts from the step's start."""
        means = run(mesh, runs).well_flow_kg_s[..., elements]
        return np.concatenate([means, means[:, -1:]], axis=1)

    def is_void(self, trace: Trace, room: Floats) -> Flags:
        """Behind one-way stations that have shut, a well needs no margin from a limit of 0."""
        is_shut_in = self._is_one_way & (np.abs(trace.well_flow_kg_s) < _SHUT_IN_KG_S)
        return trace.is_well_lost[:, None] | (is_shut_in & (room >= -ROUND_OFF))

    def stand_ins(self, slack: Floats, near: float, overshoot: float) -> Flags:
        return slack < near + overshoot


class Limits:
    """Every family's limits, end to end."""

    def __init__(self, network: Network) -> None:
        self.families: list[LimitFamily] = [Pressures(network), WellFlows(network)]
        counts = [len(family.element) for family in self.families]
        self.count, self._first = sum(counts), np.cumsum(counts) - counts
        self.family = np.repeat(np.arange(len(counts)), counts)

        def joined(field: str) -> np.ndarray:
            values = zip((getattr(family, field) for family in self.families), counts, strict=True)
            return np.concatenate(
                [np.full(n, v) if np.isscalar(v) else v for v, n in values], axis=-1
            )

        self.element, self.node, self.bound = joined("element"), joined("node"), joined("bound")
        self.is_flow, self.is_quick = joined("is_flow"), joined("is_quick")
        self.margin, self.noted = joined("margin"), joined("noted")
        self.weight = np.outer([1, -1], joined("weight"))
        self.subject = self._first[self.family] + self.element
        """The first of the limits that a report calls by the same name."""

    def room(self, trace: Trace, corner: int) -> Floats:
        """[run, step, limit]"""
        parts = []
        for family in self.families:
            weight = family.weight if corner == HIGH else -family.weight
            room = weight * (family.values(trace, corner) - family.bound[corner])
            parts.append(np.where(family.is_void(trace, room), np.inf, room))
        # A run that overflows has failed, not passed.
        return np.nan_to_num(np.concatenate(parts, axis=-1), False, -100.0, np.inf, -100.0)

    def is_empty(self, room: Floats) -> Flags:
        """Per run, whether its room [run, step, limit] at the high corner shows an empty pipe."""
        return ((room.min(axis=1) + self.bound[HIGH] <= EMPTY_MPA) & ~self.is_flow).any(axis=1)

    def moments(self, trace: Trace, corner: int) -> Floats:
        return np.concatenate([family.moments(trace, corner) for family in self.families], axis=-1)

    def start_room(self, node_mpa: Floats, corner: int) -> Floats:
        return np.hstack([family.start_room(node_mpa, corner) for family in self.families])

    def wrong_way(self, trace: Trace) -> Floats:
        return np.concatenate([family.wrong_way(trace) for family in self.families], axis=-1)

    def stand_ins(self, slack: Floats, near: float, overshoot: float = 0) -> Flags:
        parts = zip(self.families, np.split(slack, self._first[1:], axis=-1), strict=True)
        return np.concatenate([f.stand_ins(part, near, overshoot) for f, part in parts], axis=-1)

    def straightened(self, slack: Floats, corner: Ints, limit: Ints) -> Floats:
        by_family = [
            f.straightened(slack, self.bound[corner, limit], corner) for f in self.families
        ]
        return np.choose(self.family[limit], by_family)

    def least_by_family(self, values: Floats) -> Floats:
        return np.minimum.reduceat(values, self._first, axis=-1)

    def quantities(self, run: Ints, step: Ints, limit: Ints, moment: Floats) -> Quantities:
        """What to differentiate, for some limits."""
        where = np.where(self.is_flow, self.element, self.node)[limit]
        return Quantities(run, self.is_flow[limit], where, step, moment)

    def name(self, corner: int, limit: int) -> tuple[str, LimitName]:
        family = self.families[self.family[limit]]
        return family.ids[self.element[limit]], family.names[corner]

    def value(self, corner: int, limit: int, room: float) -> float:
        """The pressure or flow that leaves this much room."""
        return float(self.bound[corner, limit] + room / self.weight[corner, limit])


def _open_to_back_flow(network: Network) -> Ints:
    """The junctions into which gas can flow from the network."""
    stations = network.stations
    is_compressor = stations.drawn > 0
    pipe_ends = network.junction[np.append(network.pipe_from, network.pipe_to)]
    two_way_inlets = stations.inlet[is_compressor & (stations.least_flow_kg_s < 0)]
    plants = network.junction[network.unit_node]
    return np.concatenate([pipe_ends, two_way_inlets, stations.outlet[is_compressor], plants])


def wells_by_node(network: Network) -> Ints:
    """The well whose pressure each node has, or −1."""
    well_at = np.full(network.junctions, -1)
    well_at[network.junction[network.well_node]] = np.arange(len(network.well_node))
    return well_at[network.junction]


def control_range(network: Network) -> tuple[Floats, Floats]:
    """The controls' own ranges, narrowed as far as they allow to the limits of the wells' nodes."""
    well, own = wells_by_node(network), (network.min_control, network.max_control)
    least, most, nodes = network.min_control.copy(), network.max_control.copy(), well >= 0
    np.maximum.at(least, well[nodes], network.min_pressure_mpa[nodes])
    np.minimum.at(most, well[nodes], network.max_pressure_mpa[nodes])
    return np.clip(np.minimum(least, most), *own), np.clip(most, *own)
