"""The paper's linear gas model: the box scheme (6) to (9), and its recursion (10).

The state holds each point's pressure, each cell's flow at its start and at its end, and each
station's flow. The inputs are the units' burn, the controls and the loads' shedding, in that order.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ngs_service.physics.arrays import Floats, Ints
from ngs_service.physics.events import Events, hole_openings
from ngs_service.physics.gas_law import density_kg_m3, fastest_sound_m_s, stiffness, zrt
from ngs_service.physics.mesh import Mesh
from ngs_service.physics.network import Network
from ngs_service.physics.stations import GRIP, holding_flow
from ngs_service.tracking.start import start_state

_CELL_M = 4400
"""The shortest cell, in a pipe long enough for two."""


@dataclass(frozen=True)
class Response:
    """The node pressures, then the well flows, at each step's end under one contingency."""

    base: Floats
    """[step, output], with no burn, no shedding and the present controls."""
    pulse: Floats
    """[steps later, output, input]: what one more of an input, for one step, adds."""


class BoxScheme:
    """``now · y[t] = before · y[t−1] + by_input · input[t] + given[t]`` (9), but for the holes."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self._mesh = mesh = Mesh(network, _CELL_M * 0.95 / fastest_sound_m_s(network.gas))
        state = start_state(mesh)
        self._start_mpa, self._start_kg_s = state.pressure_mpa, state.flow_kg_s
        self._from, self._to = self._pick(mesh.cell_from), self._pick(mesh.cell_to)
        self._density = density_kg_m3(network.gas, state.pressure_mpa)

    def response(self, events: Events) -> Response:
        """Eliminate the state by recursion (10)."""
        network = self.network
        (pipes_now, pipes_before), (ties, by_control, tied) = self._pipes(), self._settings()
        now = splu(sparse.vstack([pipes_now, self._balances(events), ties]).tocsc())
        at_units, at_loads = (self._at(nodes) for nodes in (network.unit_node, network.load_node))
        by_input = sparse.block_array([[at_units, None, -at_loads], [None, by_control, None]])
        at_nodes = self._at(np.arange(len(network.node_ids)))

        # The first column follows the start and the given flows; each other one, an input's pulse.
        stations = np.zeros(len(network.station_ids))
        start = np.concatenate([self._start_mpa, self._start_kg_s, self._start_kg_s, stations])
        state = np.column_stack([start, np.zeros((len(start), by_input.shape[1]))])
        outputs = np.r_[
            network.junction, len(start) - len(stations) + np.arange(len(network.well_node))
        ]
        history = np.empty((network.steps, len(outputs), state.shape[1]))
        for step, draw_kg_s in enumerate(network.given_draw_kg_s):
            given = np.concatenate([at_nodes @ draw_kg_s, tied])
            driven = np.column_stack([given, by_input.toarray() * (step == 0)])
            state = now.solve(np.vstack([pipes_before @ state, driven]))
            history[step] = state[outputs]
        return Response(history[:, :, 0], history[:, :, 1:])

    def _pick(self, points: Ints) -> sparse.csr_array:
        return sparse.eye_array(self._mesh.points, format="csr")[points]

    def _at(self, nodes: Ints) -> sparse.csr_array:
        return self._pick(self.network.junction[nodes]).T

    def _pipes(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """Mass and momentum in each cell (6), with friction at the start's flow velocity."""
        network, mesh, law = self.network, self._mesh, self._mesh.law
        both, across = self._from + self._to, self._to - self._from
        density = both @ self._density
        per_kg_s = network.step_s * stiffness(network.gas, density / 2) / mesh.cell_m3
        filling = sparse.diags_array(per_kg_s)
        inertia = sparse.diags_array(law.inertia / network.step_s)
        friction = sparse.diags_array(law.friction * np.abs(self._start_kg_s) / (2 * density))
        across = across + both * (law.climb * density / (both @ self._start_mpa))[:, None]
        no_stations = sparse.csr_array((len(density), len(network.station_ids)))
        now = [
            [both, -filling, filling, no_stations],
            [across, inertia + friction, inertia + friction, no_stations],
        ]
        before = [
            [both, filling, -filling, no_stations],
            [-across, inertia - friction, inertia - friction, no_stations],
        ]
        return sparse.block_array(now, format="csr"), sparse.block_array(before, format="csr")

    def _balances(self, events: Events) -> sparse.csr_array:
        """Flows balance at every point (8), where a hole's is linear in the pressure (7)."""
        network, stations = self.network, self.network.stations
        holes = hole_openings(self._mesh, events) / np.sqrt(zrt(network.gas, self._density))
        through = self._pick(stations.outlet) - self._pick(stations.inlet) * stations.drawn[:, None]
        return sparse.hstack([-sparse.diags_array(holes), -self._from.T, self._to.T, through.T])

    def _settings(self) -> tuple[sparse.csr_array, sparse.dia_array, Floats]:
        """Every station holds its setting, in the controls' changes from the start."""
        network, stations, start_mpa = self.network, self.network.stations, self._start_mpa
        ends = start_mpa[stations.inlet], start_mpa[stations.outlet]
        laws = [
            holding_flow(*each)
            for each in zip(stations.kind, network.present_control, *ends, strict=True)
        ]
        gap_mpa, by_inlet, _, by_setting = np.array(laws).T / GRIP
        held = self._pick(stations.outlet) - self._pick(stations.inlet) * by_inlet[:, None]
        flows = sparse.csr_array((len(laws), 2 * len(self._start_kg_s) + len(laws)))
        return (
            sparse.hstack([held, flows]),
            sparse.diags_array(by_setting),
            held @ start_mpa + gap_mpa,
        )
