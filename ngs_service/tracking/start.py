"""The state from which a window starts: carried or steady, and corrected by the readings."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ngs_service.physics.arrays import Floats
from ngs_service.physics.events import Events
from ngs_service.physics.gas_law import density_kg_m3, zrt
from ngs_service.physics.mesh import EMPTY_MPA, Mesh
from ngs_service.physics.state import State, along_pipes, at_rest, from_profiles
from ngs_service.physics.stations import has_limits, setting_terms
from ngs_service.physics.transient import Runs, run

# Weights in the fit, beside a pipe's, which is 1 at the most.
_HELD, _MEASURED, _UNMOVED = 1e12, 1e6, 1e-12
_HOLDING_MPA = 0.02  # a station further than this from its setting has given it up


@dataclass(frozen=True)
class Start:
    """The likeliest state, and the two between which any doubt lies."""

    lower: State
    likely: State
    higher: State


def start_states(mesh: Mesh) -> Start:
    state = start_state(mesh)
    return Start(state, state, state)


def start_state(mesh: Mesh) -> State:
    """The carried state, else the steady one, corrected by any measured pressures."""
    given = mesh.network.case.state
    state = from_profiles(mesh, given.pipes) if given and given.pipes else at_rest(mesh)
    return as_measured(mesh, state, given.measured_pressure_mpa) if given else state


def aged(mesh: Mesh, start: State, events: list[Events]) -> State:
    """Per run, the start plus the effect of its events that began earlier, all at one time.

    The effect is the difference between two runs at the present values, with and without them.
    A measured pressure shows any such effect already, so it is not added at that node again.
    """
    network, given = mesh.network, mesh.network.case.state
    ago_s = -min((event.starts_s for each in events for event in each), default=0)
    is_early = np.array([any(event.starts_s < 0 for event in each) for each in events], bool)
    shapes = (len(events), mesh.points), (len(events), len(mesh.cell_pipe))
    states = State(*map(np.broadcast_to, (start.pressure_mpa, start.flow_kg_s), shapes))
    if not is_early.any():
        return states
    early = [each for each, flag in zip(events, is_early, strict=True) if flag]
    known = [tuple(event for event in each if event.starts_s == 0) for each in early]
    pairs = list(dict.fromkeys([*early, *known]))
    from_zero = [tuple(replace(e, starts_s=0.0) for e in each if e.starts_s <= 0) for each in pairs]
    present = network.units.present_kg_s[None], network.present_control[None]
    substeps = math.ceil(ago_s / mesh.substep_s)
    final = run(mesh, Runs(start, *present, from_zero), substeps=substeps).final
    states = State(states.pressure_mpa.copy(), states.flow_kg_s.copy())
    for place, *both in zip(np.flatnonzero(is_early), early, known, strict=True):
        after, without = (final.of_runs(pairs.index(each)) for each in both)
        state = State(
            np.maximum(start.pressure_mpa + after.pressure_mpa - without.pressure_mpa, EMPTY_MPA),
            start.flow_kg_s + after.flow_kg_s - without.flow_kg_s,
        )
        if given and given.measured_pressure_mpa:
            state = as_measured(mesh, state, given.measured_pressure_mpa)
        states.pressure_mpa[place], states.flow_kg_s[place] = state.pressure_mpa, state.flow_kg_s
    return states


def as_measured(mesh: Mesh, state: State, measured_mpa: dict[str, Any]) -> State:
    """The state, moved to meet some nodes' measured pressures and the present controls."""
    expected_mpa = state.pressure_mpa[: mesh.network.junctions]
    return _moved_to(mesh, state, expected_mpa + _corrections(mesh, expected_mpa, measured_mpa))


def _corrections(mesh: Mesh, expected_mpa: Floats, measured_mpa: dict[str, float]) -> Floats:
    """By least squares. A junction with no measurement takes its correction from its neighbours,
    the more from those with less friction between them. The controls overrule a measurement."""
    network, stations = mesh.network, mesh.network.stations
    pick = sparse.eye_array(network.junctions, format="csr")
    terms = zip(stations.kind, network.present_control, strict=True)
    factor, offset = np.array([setting_terms(*each) for each in terms]).T
    held = pick[stations.outlet] - pick[stations.inlet] * factor[:, None]
    gap_mpa = offset - held @ expected_mpa
    is_known = (expected_mpa[stations.inlet] > 0) & (expected_mpa[stations.outlet] > 0)
    is_holding = ~network.is_station_out & (
        ~has_limits(stations) | ~is_known | (np.abs(gap_mpa) < _HOLDING_MPA)
    )
    top_mpa = 2 * network.max_pressure_mpa.max()
    names = [n for n, mpa in measured_mpa.items() if n in network.node_index and mpa]
    names = [name for name in names if 0.1 < measured_mpa[name] < top_mpa]
    read = network.junction[[network.node_index[name] for name in names]]
    across = pick[network.junction[network.pipe_from]] - pick[network.junction[network.pipe_to]]
    conductance = (mesh.law.friction[mesh.first_cell] * mesh.cells) ** -0.5
    blocks = [
        (held, gap_mpa, _HELD * is_holding),
        (pick[read], [measured_mpa[name] for name in names] - expected_mpa[read], _MEASURED),
        (across, 0, conductance / conductance.max(initial=0)),
        (pick, 0, _UNMOVED),
    ]
    matrix = sparse.vstack([block for block, _, _ in blocks], format="csr")
    wanted, weight = (
        np.concatenate([np.broadcast_to(block[n], block[0].shape[0]) for block in blocks])
        for n in (1, 2)
    )
    # As a saddle point, since the normal equations would lose the light rows to round-off.
    matrix, wanted, weight = matrix[weight > 0], wanted[weight > 0], weight[weight > 0]
    system = sparse.block_array([[sparse.diags_array(1 / weight), matrix], [matrix.T, None]])
    return spsolve(system.tocsc(), np.append(wanted, 0 * expected_mpa))[len(wanted) :]


def _moved_to(mesh: Mesh, state: State, junction_mpa: Floats) -> State:
    """The state with new pressures at the junctions, and the flows that friction then allows."""
    gas, extra = mesh.network.gas, junction_mpa**2 - state.pressure_mpa[: len(junction_mpa)] ** 2
    extra = along_pipes(mesh, extra)
    pressure_mpa = np.sqrt(np.maximum(state.pressure_mpa**2 + extra, EMPTY_MPA**2))
    resistance = mesh.law.friction * zrt(gas, density_kg_m3(gas, pressure_mpa[mesh.cell_from]))
    # In an implicit pipe the next time step finds the flow, which round-off here would swamp.
    gained = (extra[mesh.cell_from] - extra[mesh.cell_to]) / resistance * ~mesh.is_implicit
    signed_square = state.flow_kg_s * np.abs(state.flow_kg_s) + gained
    return State(pressure_mpa, np.sign(signed_square) * np.sqrt(np.abs(signed_square)))
