"""Loading the compiled kernels, so that no result's time includes it."""

import functools
import logging

import numpy as np

from ngs_service.case.model import GasCase
from ngs_service.physics.compiled import lightly_optimised
from ngs_service.physics.mesh import Mesh
from ngs_service.physics.network import Network
from ngs_service.physics.sensitivities import Quantities, sensitivities
from ngs_service.physics.state import State
from ngs_service.physics.transient import Runs

_ONE_PIPE = {
    "format": "iegs-gas/1",
    "window": {"steps": 1},
    "gas": {"sound_speed_m_s": 350, "adiabatic_index": 1.3},
    "leaks": {"hole_diameter_m": 0.01, "discharge_coefficient": 1},
    "nodes": [{"id": name, "min_pressure_mpa": 1, "max_pressure_mpa": 9} for name in "AB"],
    "pipes": [{"id": "P", "from": "A", "to": "B", "length_m": 1, "diameter_m": 1, "friction": 1}],
    "wells": [
        {"id": "W", "node": "A", "min_flow_kg_s": 0, "max_flow_kg_s": 1}
        | dict.fromkeys(["min_pressure_mpa", "pressure_mpa", "max_pressure_mpa"], 5)
    ],
}


@functools.cache
def load_kernels() -> None:
    """Call every kernel once."""
    logging.getLogger(__name__).info("loading the simulator (the first time, compiling it)")
    network = Network(GasCase.model_validate(_ONE_PIPE))
    mesh, zero = Mesh(network, 60), np.zeros(1, int)
    start = State(np.ones(mesh.points), np.zeros(len(mesh.cell_pipe)))
    runs = Runs(start, np.zeros((1, 0)), network.held(network.present_control), [()])
    with lightly_optimised():
        sensitivities(mesh, runs, Quantities(zero, zero > 0, zero, zero, np.ones(1)))
