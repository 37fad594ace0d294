"""The paper's linear gas model: the box scheme (6) to (9), and its recursion (10).

The state holds each point's pressure, each cell's flow at its start and at its end, and each
well's flow. The inputs are the units' burn, the controls and the loads' shedding, in that order.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ngs_service.physics.arrays import Floats, Ints
from ngs_service.physics.mesh import Mesh
from ngs_service.physics.network import NO_LEAK, PA_PER_MPA, Network
from ngs_service.physics.state import start_state
from ngs_service.physics.ties import WELL, tie_terms

_CELL_M = 4400
"""The shortest cell, in a pipe long enough for two."""


@dataclass(frozen=True)
class Response:
    """The node pressures, then the well flows, at each step's end under one condition."""

    base: Floats
    """[step, output], with no burn, no shedding and the present controls."""
    pulse: Floats
    """[steps later, output, input]: what one more of an input, for one step, adds."""


class BoxScheme:
    """``now · y[t] = before · y[t−1] + by_input · input[t] + given[t]`` (9), but for the holes."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self._mesh = mesh = Mesh(network, _CELL_M * 0.95 / network.sound_speed_m_s)
        state = start_state(mesh)
        self._start_mpa, self._start_kg_s = state.pressure_mpa, state.flow_kg_s
        self._from, self._to = self._pick(mesh.cell_from), self._pick(mesh.cell_to)
        roots, group = np.unique(mesh.scheme.root, return_inverse=True)
        self._gather = sparse.eye_array(len(roots), format="csr")[group].T
        """Sums the points that wells, links and compressors tie together."""

    def response(self, leak: int) -> Response:
        """Eliminate the state by recursion (10)."""
        network = self.network
        (pipes_now, pipes_before), (ties, by_control, tied) = self._pipes(), self._ties()
        now = splu(sparse.vstack([pipes_now, self._balances(leak), ties]).tocsc())
        at_units, at_loads = (self._at(nodes) for nodes in (network.unit_node, network.load_node))
        by_input = sparse.block_array([[at_units, None, -at_loads], [None, by_control, None]])
        at_nodes = self._at(np.arange(len(network.node_ids)))

        # The first column follows the start and the given flows; each other one, an input's pulse.
        wells = np.zeros(len(network.well_node))
        start = np.concatenate([self._start_mpa, self._start_kg_s, self._start_kg_s, wells])
        state = np.column_stack([start, np.zeros((len(start), by_input.shape[1]))])
        outputs = np.r_[: len(network.node_ids), len(start) - len(wells) : len(start)]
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
        return self._gather @ self._pick(nodes).T

    def _pipes(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """Mass and momentum in each cell (6), with friction at the start's flow velocity."""
        network, mesh, pipe = self.network, self._mesh, self._mesh.cell_pipe
        area_m2, sound2 = network.area_m2[pipe], network.sound_speed_m_s**2
        both, across = self._from + self._to, self._to - self._from
        mean_pa = both @ self._start_mpa / 2 * PA_PER_MPA
        velocity_m_s = sound2 * np.abs(self._start_kg_s) / (area_m2 * mean_pa)
        per_kg_s = mesh.cell_m / (area_m2 * PA_PER_MPA)
        filling = sparse.diags_array(per_kg_s * sound2 * network.step_s / mesh.cell_m**2)
        inertia = sparse.diags_array(per_kg_s / network.step_s)
        drag = network.friction[pipe] * velocity_m_s / (4 * network.diameter_m[pipe])
        friction = sparse.diags_array(per_kg_s * drag)
        no_wells = sparse.csr_array((len(pipe), len(network.well_node)))
        now = [
            [both, -filling, filling, no_wells],
            [across, inertia + friction, inertia + friction, no_wells],
        ]
        before = [
            [both, filling, -filling, no_wells],
            [-across, inertia - friction, inertia - friction, no_wells],
        ]
        return sparse.block_array(now, format="csr"), sparse.block_array(before, format="csr")

    def _balances(self, leak: int) -> sparse.csr_array:
        """Flows balance at every point (8), where a hole's is linear in the pressure (7)."""
        network, mesh = self.network, self._mesh
        leaks = network.open_leaks if leak == NO_LEAK else np.append(network.open_leaks, leak)
        holes = np.zeros(mesh.points)
        holes[mesh.middle_point[leaks]] = network.hole_kg_s_per_mpa[leaks]
        inflows = [-sparse.diags_array(holes), -self._from.T, self._to.T]
        return self._gather @ sparse.hstack([*inflows, self._pick(network.well_node).T])

    def _ties(self) -> tuple[sparse.lil_array, sparse.lil_array, Floats]:
        """Tied pressures, in the controls' changes. A ratio is linearised at the start."""
        network, mesh, count = self.network, self._mesh, len(self.network.ties.node)
        size = mesh.points + 2 * len(mesh.cell_pipe) + len(network.well_node)
        ties, offsets = sparse.lil_array((count, size)), np.zeros(count)
        by_control = sparse.lil_array((count, len(network.present_control)))
        for row, (node, parent, kind, control) in enumerate(zip(*network.ties, strict=True)):
            factor, offsets[row], factor_slope, offset_slope = tie_terms(
                kind, network.present_control[control]
            )
            ties[row, node] = 1
            if kind != WELL:
                ties[row, parent] = -factor
            by_control[row, control] = factor_slope * self._start_mpa[parent] + offset_slope
        return ties, by_control, offsets
