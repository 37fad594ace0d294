"""The gas in the pipes at one moment, and the state from which a window starts."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ngs_service.case.schema import PipeState
from ngs_service.physics.arrays import Floats
from ngs_service.physics.mesh import Mesh
from ngs_service.physics.network import Network
from ngs_service.physics.steady import steady_state


@dataclass(frozen=True)
class State:
    """Pressures [..., point] and flows [..., cell] on a mesh."""

    pressure_mpa: Floats
    flow_kg_s: Floats

    def of_runs(self, runs: int | slice | np.ndarray) -> "State":
        return State(self.pressure_mpa[runs], self.flow_kg_s[runs])


def start_state(mesh: Mesh) -> State:
    """The carried state, else the steady one, corrected by any measured pressures."""
    network, given = mesh.network, mesh.network.case.state
    if given and given.pipes:
        state = _from_profiles(mesh, given.pipes)
    else:
        steady = steady_state(network)
        pressure_mpa = np.sqrt(_along_pipes(mesh, steady.pressure_mpa**2))
        state = State(pressure_mpa, steady.pipe_flow_kg_s[mesh.cell_pipe])
    return as_measured(mesh, state, given.measured_pressure_mpa) if given else state


def as_measured(mesh: Mesh, state: State, measured_mpa: dict[str, float]) -> State:
    """The state, moved to meet some nodes' measured pressures and the present controls."""
    node_mpa = state.pressure_mpa[: len(mesh.network.node_ids)]
    return _moved_to(mesh, state, _fit(mesh.network, node_mpa, measured_mpa))


def profiles(mesh: Mesh, state: State) -> dict[str, PipeState]:
    """A state as a case holds it, which any mesh can start from."""
    return {
        name: PipeState(
            pressure_mpa=state.pressure_mpa[mesh.points_of(pipe)].round(7).tolist(),
            flow_kg_s=state.flow_kg_s[mesh.cells_of(pipe)].round(5).tolist(),
        )
        for pipe, name in enumerate(mesh.network.pipe_ids)
    }


def _from_profiles(mesh: Mesh, pipes: dict[str, PipeState]) -> State:
    def centres(cells: int) -> Floats:
        return (np.arange(cells) + 0.5) / cells

    pressure_mpa, flow_kg_s = np.zeros(mesh.points), np.zeros(len(mesh.cell_pipe))
    for pipe, name in enumerate(mesh.network.pipe_ids):
        squares, flows = np.square(pipes[name].pressure_mpa), pipes[name].flow_kg_s
        places, given = np.linspace(0, 1, mesh.cells[pipe] + 1), np.linspace(0, 1, len(squares))
        pressure_mpa[mesh.points_of(pipe)] = np.sqrt(np.interp(places, given, squares))
        flow_kg_s[mesh.cells_of(pipe)] = np.interp(
            centres(mesh.cells[pipe]), centres(len(flows)), flows
        )
    return State(pressure_mpa, flow_kg_s)


def _along_pipes(mesh: Mesh, at_nodes: Floats) -> Floats:
    """Values at every point, linear along each pipe."""
    network, pipe = mesh.network, mesh.cell_pipe
    share = mesh.cell_place / mesh.cells[pipe]
    start, end = at_nodes[network.pipe_from[pipe]], at_nodes[network.pipe_to[pipe]]
    values = np.empty(mesh.points)
    values[mesh.cell_from] = start + share * (end - start)
    values[: len(at_nodes)] = at_nodes
    return values


def _fit(network: Network, expected_mpa: Floats, measured_mpa: dict[str, float]) -> Floats:
    """Node pressures that meet the measurements and the present controls.

    A node with no measurement takes its correction from its neighbours, the more from those
    with less resistance between them. The controls overrule a measurement that contradicts them.
    """
    factor, offset = network.tied_pressures(network.present_control)
    roots, group = np.unique(network.root, return_inverse=True)
    free = factor > 0

    def mean_at_roots(pressure_mpa: Floats, known: np.ndarray) -> Floats:
        known = known & free
        at_root = (pressure_mpa - offset)[known] / factor[known]
        total, count = (np.bincount(group[known], w, len(roots)) for w in (at_root, None))
        return total / np.maximum(count, 1)

    expected = mean_at_roots(expected_mpa, expected_mpa > 0)
    readings = np.array([measured_mpa.get(name, 0.0) for name in network.node_ids])
    measured = mean_at_roots(readings, readings > 0)
    correction = np.where(measured != 0, measured - expected, 0)
    unknown = (measured == 0) & free[roots]
    if correction.any() and unknown.any():
        ends = group[network.pipe_from], group[network.pipe_to]
        weights = sparse.csr_array((network.resistance**-0.5, ends), shape=(len(roots),) * 2)
        laplacian = sparse.csgraph.laplacian(weights + weights.T).tocsr()[unknown]
        correction[unknown] = spsolve(laplacian[:, unknown].tocsc(), -(laplacian @ correction))
    return factor * (expected + correction)[group] + offset


def _moved_to(mesh: Mesh, state: State, node_mpa: Floats) -> State:
    """The state with new node pressures, and the flows that friction allows between them."""
    network = mesh.network
    extra_square = node_mpa**2 - state.pressure_mpa[: len(node_mpa)] ** 2
    squares = np.maximum(state.pressure_mpa**2 + _along_pipes(mesh, extra_square), 1e-4)
    extra_drop = extra_square[network.pipe_from] - extra_square[network.pipe_to]
    # In an implicit pipe the next time step finds the flow, which round-off here would swamp.
    extra = (extra_drop / network.resistance)[mesh.cell_pipe] * (1 - mesh.scheme.implicit)
    signed_square = state.flow_kg_s * np.abs(state.flow_kg_s) + extra
    return State(np.sqrt(squares), np.sign(signed_square) * np.sqrt(np.abs(signed_square)))
