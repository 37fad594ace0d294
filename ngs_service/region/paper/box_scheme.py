"""The paper's linear gas model: the box scheme (6) to (9), and its recursion (10).

The state holds each point's pressure, each cell's flow at its start and at its end, and each
station's flow. The inputs are the units' burn, the controls and the loads' shedding, in that order.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse.linalg import splu

from ngs_service.physics.arrays import Flags, Floats, Ints
from ngs_service.physics.events import Events, hole_openings
from ngs_service.physics.gas_law import density_kg_m3, fastest_sound_m_s, stiffness, zrt
from ngs_service.physics.mesh import Mesh
from ngs_service.physics.network import Network
from ngs_service.physics.stations import BOOST, GRIP, OUTLET, holding_flow
from ngs_service.tracking.start import start_state

_CELL_M = 4400
"""The shortest cell, in a pipe long enough for two."""


@dataclass(frozen=True)
class Response:
    """The node pressures, then the well flows, at each step's end under one contingency."""

    base: Floats
    """[step, output], with no burn, no shedding and the present controls."""
    by_input: Floats
    """[step · output, step, input]: what one more of an input, in one step, adds."""


class BoxScheme:
    """``now · y[t] = before · y[t−1] + by_input · input[t] + given[t]`` (9)."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.mesh = mesh = Mesh(network, _CELL_M * 0.95 / fastest_sound_m_s(network.gas))
        self.start = start_state(mesh)
        self._from, self._to = self._pick(mesh.cell_from), self._pick(mesh.cell_to)
        self._density = density_kg_m3(network.gas, self.start.pressure_mpa)
        (now, self._before), (ties, by_control, self._tied) = self._pipes(), self._settings()
        self._now = sparse.vstack([now, self._balances(), ties], format="csc")
        """But for friction and holes."""
        at_units, at_loads = (self._at(nodes) for nodes in (network.unit_node, network.load_node))
        by_input = sparse.block_array([[at_units, None, -at_loads], [None, by_control, None]])
        self._by_input = by_input.toarray()
        self._drawn = network.given_draw_kg_s @ self._at(np.arange(len(network.node_ids))).T

    def response(self, events: Events, velocity_m_s: Floats) -> Response:
        """Eliminate the state by recursion (10), given the flow velocity [step, cell]."""
        network, start = self.network, self.start
        (nodal, inputs), pipes = self._by_input.shape, self._before.shape[0]
        frictionless = self._now + self._holes(events)
        first_station = frictionless.shape[1] - len(network.station_ids)
        outputs = np.r_[network.junction, first_station + np.arange(len(network.well_node))]

        # The first column follows the start and the given flows; each other one, one step's input.
        state = np.zeros((frictionless.shape[1], 1 + network.steps * inputs))
        state[:first_station, 0] = np.r_[start.pressure_mpa, start.flow_kg_s, start.flow_kg_s]
        history = np.zeros((network.steps, len(outputs), state.shape[1]))
        for step, velocity in enumerate(velocity_m_s):
            friction, so_far = self._friction(velocity), 1 + (step + 1) * inputs
            known = np.zeros((pipes + nodal, so_far))
            known[:pipes] = self._before @ state[:, :so_far]
            known -= friction @ state[:, :so_far]
            known[pipes:, 0] = np.r_[self._drawn[step], self._tied]
            known[pipes:, so_far - inputs :] = self._by_input
            state[:, :so_far] = splu(frictionless + friction).solve(known)
            history[step] = state[outputs]
        by_input = history[:, :, 1:].reshape(-1, network.steps, inputs)
        return Response(history[:, :, 0], by_input)

    def _holes(self, events: Events) -> sparse.csc_array:
        """In each point's balance: a hole's flow is linear in the pressure (7)."""
        per_mpa = hole_openings(self.mesh, events) / np.sqrt(zrt(self.network.gas, self._density))
        points = np.flatnonzero(per_mpa)
        places = self._before.shape[0] + points, points
        return sparse.csc_array((-per_mpa[points], places), shape=self._now.shape)

    def _friction(self, velocity_m_s: Floats) -> sparse.csc_array:
        """In each cell's row of momentum, on the flows at its two ends."""
        mesh, size = self.mesh, self._now.shape[1]
        cells = np.arange(len(velocity_m_s))
        per_kg_s = mesh.law.friction * velocity_m_s * mesh.cell_m3 / mesh.cell_m / 4
        places = np.tile(len(cells) + cells, 2), mesh.points + np.arange(2 * len(cells))
        return sparse.csc_array((np.tile(per_kg_s, 2), places), shape=(size, size))

    def _pick(self, points: Ints) -> sparse.csr_array:
        return sparse.eye_array(self.mesh.points, format="csr")[points]

    def _at(self, nodes: Ints) -> sparse.csr_array:
        return self._pick(self.network.junction[nodes]).T

    def _pipes(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """Mass and momentum in each cell (6), but for friction."""
        network, mesh, law = self.network, self.mesh, self.mesh.law
        both, across = self._from + self._to, self._to - self._from
        density = both @ self._density
        per_kg_s = network.step_s * stiffness(network.gas, density / 2) / mesh.cell_m3
        filling = sparse.diags_array(per_kg_s)
        inertia = sparse.diags_array(law.inertia / network.step_s)
        across = across + both * (law.climb * density / (both @ self.start.pressure_mpa))[:, None]
        no_stations = sparse.csr_array((len(density), len(network.station_ids)))
        now = [
            [both, -filling, filling, no_stations],
            [across, inertia, inertia, no_stations],
        ]
        before = [
            [both, filling, -filling, no_stations],
            [-across, inertia, inertia, no_stations],
        ]
        return sparse.block_array(now, format="csr"), sparse.block_array(before, format="csr")

    def _balances(self) -> sparse.csr_array:
        """Flows balance at every point (8)."""
        stations, none = self.network.stations, sparse.csr_array((self.mesh.points,) * 2)
        through = self._pick(stations.outlet) - self._pick(stations.inlet) * stations.drawn[:, None]
        return sparse.hstack([none, -self._from.T, self._to.T, through.T])

    def _settings(self) -> tuple[sparse.csr_array, sparse.dia_array, Floats]:
        """Every open station holds its setting, in the controls' changes from the start."""
        network, stations, start_mpa = self.network, self.network.stations, self.start.pressure_mpa
        is_bypassed = network.is_station_out & (stations.drawn > 0)
        kind = np.where(is_bypassed, BOOST, stations.kind)
        setting = np.where(is_bypassed, 0, network.present_control)
        ends = start_mpa[stations.inlet], start_mpa[stations.outlet]
        laws = [holding_flow(*each) for each in zip(kind, setting, *ends, strict=True)]
        gap_mpa, by_inlet, _, by_setting = np.array(laws).T / GRIP
        is_open = _open_stations(network, kind)
        held = self._pick(stations.outlet) - self._pick(stations.inlet) * by_inlet[:, None]
        held = held * is_open[:, None]
        in_pipes = sparse.csr_array((len(laws), 2 * len(self.start.flow_kg_s)))
        return (
            sparse.hstack([held, in_pipes, sparse.diags_array(1.0 - is_open)]),
            sparse.diags_array(by_setting * is_open),
            held @ start_mpa + gap_mpa * is_open,
        )


def _open_stations(network: Network, kind: Ints) -> Flags:
    """All but a well that is out, and a one-way station whose outlet a higher one holds."""
    stations, outside = network.stations, -1
    is_open = ~network.is_station_out | (stations.drawn > 0)
    may_shut = (stations.least_flow_kg_s == 0) & (kind == OUTLET) | network.is_station_out
    tied = DisjointSet([outside, *range(network.junctions)])
    for n in np.lexsort([-network.present_control, may_shut]):
        if is_open[n]:
            source = outside if kind[n] == OUTLET else stations.inlet[n]
            is_open[n] = tied.merge(source, stations.outlet[n])
    return is_open
