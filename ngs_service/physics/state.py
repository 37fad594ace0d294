"""The gas in the pipes at one moment, on a mesh or as a case holds it."""

from dataclasses import dataclass

import numpy as np

from ngs_service.case.schema import PipeState
from ngs_service.physics.arrays import Floats
from ngs_service.physics.gas_law import density_kg_m3
from ngs_service.physics.mesh import Mesh
from ngs_service.physics.steady import steady_state


@dataclass(frozen=True)
class State:
    """Pressures [..., point] and flows [..., cell] on a mesh."""

    pressure_mpa: Floats
    flow_kg_s: Floats

    def of_runs(self, runs: int | slice | np.ndarray) -> "State":
        return State(self.pressure_mpa[runs], self.flow_kg_s[runs])

    @staticmethod
    def stack(states: "list[State]") -> "State":
        return State(
            np.array([s.pressure_mpa for s in states]), np.array([s.flow_kg_s for s in states])
        )


def at_rest(mesh: Mesh) -> State:
    """The steady state of the present values."""
    steady = steady_state(mesh.network, mesh)
    return State(steady.point_mpa, steady.pipe_flow_kg_s[mesh.cell_pipe])


def node_mpa(mesh: Mesh, state: State) -> Floats:
    return state.pressure_mpa[..., mesh.network.junction]


def linepack_kg(mesh: Mesh, pressure_mpa: Floats) -> Floats:
    return density_kg_m3(mesh.network.gas, pressure_mpa) @ mesh.volume_m3


def profiles(mesh: Mesh, state: State) -> dict[str, PipeState]:
    """A state as a case holds it, which any mesh can start from."""
    return {
        name: PipeState(
            pressure_mpa=state.pressure_mpa[mesh.points_of(pipe)].round(7).tolist(),
            flow_kg_s=state.flow_kg_s[mesh.cells_of(pipe)].round(5).tolist(),
        )
        for pipe, name in enumerate(mesh.network.pipe_ids)
    }


def from_profiles(mesh: Mesh, pipes: dict[str, PipeState]) -> State:
    """A junction that no pipe ends at gets a pressure of 0."""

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


def along_pipes(mesh: Mesh, at_junctions: Floats) -> Floats:
    """Values at every point, linear along each pipe."""
    network, pipe = mesh.network, mesh.cell_pipe
    at_nodes, share = at_junctions[network.junction], mesh.cell_place / mesh.cells[pipe]
    start, end = at_nodes[network.pipe_from[pipe]], at_nodes[network.pipe_to[pipe]]
    values = np.empty(mesh.points)
    values[mesh.cell_from] = start + share * (end - start)
    values[: len(at_junctions)] = at_junctions
    return values
