"""The average flow velocity of (6), at which each segment's friction is linearised.

Arrays are [contingency, step, cell], in m/s.
"""

from collections.abc import Sequence

import numpy as np

from ngs_service.physics.arrays import Floats
from ngs_service.physics.events import Events
from ngs_service.physics.gas_law import density_kg_m3, fastest_sound_m_s
from ngs_service.physics.mesh import Mesh
from ngs_service.physics.state import State
from ngs_service.physics.transient import History, Runs, run


def start_velocity_m_s(mesh: Mesh, start: State) -> Floats:
    """Per cell, at its mean density, so that a steady start stays put."""
    density = density_kg_m3(mesh.network.gas, start.pressure_mpa)
    mean_density = (density[mesh.cell_from] + density[mesh.cell_to]) / 2
    return np.abs(start.flow_kg_s) / (mean_density * mesh.cell_m3 / mesh.cell_m)


def simulated_velocity_m_s(
    mesh: Mesh, start: State, burn_kg_s: Floats, controls: Floats, events: Sequence[Events]
) -> Floats:
    """The companion's ``(2/3)(v₂³ − v₁³)/(v₂² − v₁²)`` between a cell's ends, over each step."""
    gas = mesh.network.gas
    history = History(np.arange(mesh.points), mesh.substeps // mesh.frames, has_flows=True)
    trace = run(mesh, Runs(start, burn_kg_s, controls, events), history=history)
    density = density_kg_m3(gas, trace.history_mpa)
    first, second = (1 / density[..., end] for end in (mesh.cell_from, mesh.cell_to))
    m3_per_kg = 2 / 3 * (first**2 + first * second + second**2) / (first + second)
    velocity = np.abs(trace.history_kg_s) * m3_per_kg / (mesh.cell_m3 / mesh.cell_m)
    velocity = np.minimum(velocity, fastest_sound_m_s(gas))  # in a pipe that the burn has emptied
    by_frame = (velocity[:, :-1] + velocity[:, 1:]) / 2
    return by_frame.reshape(len(events), mesh.network.steps, mesh.frames, -1).mean(axis=2)
