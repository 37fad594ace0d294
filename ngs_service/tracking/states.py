"""Whole states of a network: bounding several, moving one, and carrying one to another mesh."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import laplacian
from scipy.sparse.linalg import spsolve

from ngs_service.case.schema import PipeState, Snapshot, StartState
from ngs_service.physics.arrays import Floats
from ngs_service.physics.gas_law import density_kg_m3
from ngs_service.physics.mesh import EMPTY_MPA, Mesh
from ngs_service.physics.pipe_law import pressure_drop_mpa
from ngs_service.physics.state import State, along_pipes, at_rest, from_profiles, node_mpa, profiles
from ngs_service.physics.steady import NoSteadyStateError

_SAME_MPA = 1e-6  # a bound that is this near the likeliest state is not stored
_TETHER = 1e-12  # so that a part with no known pressure keeps its steady one


@dataclass(frozen=True)
class Start:
    """The likeliest state, and the two between which any doubt lies."""

    lower: State
    likely: State
    higher: State


def around(mesh: Mesh, likely: State, others: Sequence[State]) -> Start:
    """`likely`, between the least and the greatest pressures of all the states."""
    states = State.stack([likely, *others])
    mpa, cells = states.pressure_mpa, np.arange(len(mesh.cell_pipe))
    in_cell = mpa[:, mesh.cell_from] + mpa[:, mesh.cell_to]
    lower = State(mpa.min(axis=0), states.flow_kg_s[in_cell.argmin(axis=0), cells])
    higher = State(mpa.max(axis=0), states.flow_kg_s[in_cell.argmax(axis=0), cells])
    return Start(lower, likely, higher)


def moved(mesh: Mesh, state: State, by_mpa: Floats) -> State:
    """The state with each junction's pressure changed, and the flows that then follow."""
    if not by_mpa.any():
        return state
    old_mpa = state.pressure_mpa[: len(by_mpa)]
    extra = along_pipes(mesh, np.maximum(old_mpa + by_mpa, 0) ** 2 - old_mpa**2)
    mpa = np.sqrt(np.maximum(state.pressure_mpa**2 + extra, EMPTY_MPA**2))
    gained = _steady_flow_squared(mesh, mpa) - _steady_flow_squared(mesh, state.pressure_mpa)
    return State(mpa, _signed_root(state.flow_kg_s * np.abs(state.flow_kg_s) + gained))


def _steady_flow_squared(mesh: Mesh, mpa: Floats) -> Floats:
    """Per cell, the ``q|q|`` that these pressures would keep up.

    It is 0 in an implicit cell: the next time step finds that flow, which round-off would swamp.
    """
    density, (_, friction, climb) = density_kg_m3(mesh.network.gas, mpa), mesh.law
    both = density[mesh.cell_from] + density[mesh.cell_to]
    driving_mpa = mpa[mesh.cell_from] - mpa[mesh.cell_to] - pressure_drop_mpa(0, climb, 0, both)
    return driving_mpa / pressure_drop_mpa(friction, 0, 1, both) * ~mesh.is_implicit


def _signed_root(squares: Floats) -> Floats:
    return np.sign(squares) * np.sqrt(np.abs(squares))


def written(mesh: Mesh, start: Start) -> StartState:
    """As a case holds it."""
    likely = snapshot(mesh, start.likely)
    bounds = {
        name: snapshot(mesh, state)
        for name, state in (("lower", start.lower), ("higher", start.higher))
        if np.abs(state.pressure_mpa - start.likely.pressure_mpa).max() > _SAME_MPA
    }
    return StartState.model_validate(dict(likely) | bounds)


def as_given(mesh: Mesh) -> Start:
    """The case's state before any reading: the carried one, else the steady one."""
    given = mesh.network.case.state
    if not given or not (given.pipes or given.node_pressure_mpa):
        return Start(rest := at_rest(mesh), rest, rest)
    bounds = [placed(mesh, bound) for bound in (given.lower, given.higher) if bound]
    return around(mesh, placed(mesh, given), bounds)


def snapshot(mesh: Mesh, state: State) -> Snapshot:
    at_nodes = zip(mesh.network.node_ids, node_mpa(mesh, state).round(7).tolist(), strict=True)
    return Snapshot(pipes=profiles(mesh, state), node_pressure_mpa=dict(at_nodes))


def placed(mesh: Mesh, given: Snapshot) -> State:
    """A snapshot on a network that may have changed. A new pipe flows steadily between its ends."""
    network, junction_mpa = mesh.network, _junction_mpa(mesh, given)
    ends_mpa = junction_mpa[network.junction[[network.pipe_from, network.pipe_to]]].T.tolist()
    pipes = {
        name: given.pipes.get(name) or PipeState.model_construct(pressure_mpa=mpa, flow_kg_s=[0.0])
        for name, mpa in zip(network.pipe_ids, ends_mpa, strict=True)
    }
    state = from_profiles(mesh, pipes)
    state.pressure_mpa[: network.junctions] = junction_mpa
    is_new = np.array([name not in given.pipes for name in network.pipe_ids], bool)[mesh.cell_pipe]
    steady_kg_s = _signed_root(_steady_flow_squared(mesh, state.pressure_mpa))
    return State(state.pressure_mpa, np.where(is_new, steady_kg_s, state.flow_kg_s))


def _junction_mpa(mesh: Mesh, given: Snapshot) -> Floats:
    network, mpa = mesh.network, np.full(mesh.network.junctions, np.nan)
    known: dict[str, float] = {}
    for pipe in network.case.pipes:
        if profile := given.pipes.get(pipe.id):
            known[pipe.from_node], known[pipe.to_node] = (profile.pressure_mpa[n] for n in (0, -1))
    for name, value in (known | given.node_pressure_mpa).items():
        if name in network.node_index:
            mpa[network.junction[network.node_index[name]]] = value
    wells = np.flatnonzero(~network.is_station_out[: len(network.well_node)])
    wells = wells[np.isnan(mpa[network.stations.outlet[wells]])]
    mpa[network.stations.outlet[wells]] = network.present_control[wells]
    return _filled(mesh, mpa) if np.isnan(mpa).any() else mpa


def _filled(mesh: Mesh, mpa: Floats) -> Floats:
    """A junction with no pressure lies as far from its steady one as its neighbours do."""
    network, stations, is_new = mesh.network, mesh.network.stations, np.isnan(mpa)
    try:
        squares = at_rest(mesh).pressure_mpa[: len(mpa)] ** 2
    except NoSteadyStateError:
        squares = np.full(len(mpa), network.present_control[0] ** 2)
    starts = np.r_[network.junction[network.pipe_from], stations.inlet]
    ends = np.r_[network.junction[network.pipe_to], stations.outlet]
    nearness = np.r_[1 / network.length_m, stations.drawn]
    graph = sparse.coo_array((nearness, (starts, ends)), (len(mpa),) * 2)
    rows = sparse.csr_array(laplacian(graph + graph.T))[is_new]
    matrix = rows[:, is_new] + _TETHER * sparse.eye_array(is_new.sum())
    squares[is_new] -= spsolve(matrix.tocsc(), rows[:, ~is_new] @ (mpa**2 - squares)[~is_new])
    return np.where(is_new, np.sqrt(np.maximum(squares, EMPTY_MPA**2)), mpa)
