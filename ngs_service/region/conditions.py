"""When a condition's leak opens, and how late its plan can begin.

With ``leaks.locate_minutes``, a leak that this window answers for has opened between that long
before its start and the start of the next window. An earlier leak lowers every pressure more,
so the high corner is run with the earliest and the low corner with the latest.
"""

import math

import numpy as np

from ngs_service.physics.arrays import Ints
from ngs_service.physics.mesh import Mesh
from ngs_service.physics.network import NO_LEAK, Network
from ngs_service.physics.scheme import EMPTY_MPA
from ngs_service.physics.state import State, as_measured
from ngs_service.physics.transient import Runs, run


def latest_opening_s(network: Network) -> float:
    case = network.case
    return 0.0 if case.leaks.locate_minutes is None else case.window.cycle_minutes * 60


def blind_steps(network: Network) -> int:
    """The steps in which every plan is the no-leak plan, since no leak is yet acted on."""
    leaks = network.case.leaks
    blind_s = (
        latest_opening_s(network) + ((leaks.locate_minutes or 0) + leaks.response_minutes) * 60
    )
    return min(math.ceil(blind_s / network.step_s - 1e-9), network.steps)


def aged_states(mesh: Mesh, start: State, leaks: Ints) -> State:
    """Per leak, the start less what that leak would have taken while it was being located.

    The loss is the difference between two runs at the present values, with and without the leak.
    A measured pressure shows any such loss already, so it is not taken from that node again.
    """
    network = mesh.network
    substeps = math.ceil((network.case.leaks.locate_minutes or 0) * 60 / mesh.substep_s)
    if not substeps:
        return State(
            np.broadcast_to(start.pressure_mpa, (len(leaks), mesh.points)),
            np.broadcast_to(start.flow_kg_s, (len(leaks), len(mesh.cell_pipe))),
        )
    draw, controls = network.present_draw_kg_s[None], network.present_control[None]
    runs = Runs(start, draw, controls, np.append(leaks, NO_LEAK))
    final = run(mesh, runs, substeps=substeps).final
    pressure_mpa = start.pressure_mpa + (final.pressure_mpa[:-1] - final.pressure_mpa[-1])
    flow_kg_s = start.flow_kg_s + (final.flow_kg_s[:-1] - final.flow_kg_s[-1])
    aged, given = State(np.maximum(pressure_mpa, EMPTY_MPA), flow_kg_s), network.case.state
    if given and given.measured_pressure_mpa:
        for place in np.flatnonzero(leaks != NO_LEAK).tolist():
            state = as_measured(mesh, aged.of_runs(place), given.measured_pressure_mpa)
            aged.pressure_mpa[place], aged.flow_kg_s[place] = state.pressure_mpa, state.flow_kg_s
    return aged
