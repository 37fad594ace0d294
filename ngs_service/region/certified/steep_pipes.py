"""The pipes in which a hole can do more harm inside than at an end.

A hole further downstream adds friction to more of the pipe, but leaks less, since the pressure
there is lower. In steady flow to a dead end, the second outweighs the first once the pressure's
square falls along the pipe by twice what is left of it.
"""

import numpy as np

from ngs_service.physics.mesh import Mesh
from ngs_service.physics.state import State
from ngs_service.physics.transient import Runs, run
from ngs_service.region.contingency import declared_holes

_STEEP = (
    0.7  # well short of 2, since in a mesh or a transient the worst place leaves the end sooner
)


def steep_pipes(mesh: Mesh, start: State) -> frozenset[int]:
    """Judged with every unit at its most, as far as the floors allow, and with the hole's flow."""
    network = mesh.network
    burn_kg_s, controls = map(network.held, (network.units.max_kg_s, network.present_control))
    draw_kg_s = network.given_draw_kg_s + network.load_error_kg_s
    trace = run(mesh, Runs(start, burn_kg_s, controls, [declared_holes(network)], draw_kg_s))
    ends = np.array([network.pipe_from, network.pipe_to])
    mpa = np.maximum(np.nan_to_num(trace.end_mpa[0]), network.min_pressure_mpa)[:, ends]
    high_mpa, floor_mpa = mpa.max(axis=1), network.min_pressure_mpa[ends].min(axis=0)
    fall = high_mpa**2 - mpa.min(axis=1) ** 2
    friction = np.add.reduceat(mesh.law.friction, mesh.first_cell)
    with_hole = (fall**0.5 + friction**0.5 * network.hole_opening * high_mpa) ** 2
    left = np.maximum(high_mpa**2 - with_hole, floor_mpa**2)
    return frozenset(np.flatnonzero((fall > _STEEP * left).any(axis=0)).tolist())
