"""The real gas network of a replay, which the gas operator only estimates."""

import numpy as np

from iegs_study.replay.day import Day
from ngs_service.physics.arrays import Floats
from ngs_service.physics.mesh import accurate_mesh
from ngs_service.physics.network import NO_LEAK, Network
from ngs_service.physics.state import start_state
from ngs_service.physics.transient import Runs, run


class Pipes:
    def __init__(self, day: Day) -> None:
        self.day, self.network = day, Network(day.system.gas)
        self.controls = self.network.present_control
        self._mesh = accurate_mesh(self.network)
        self._state = start_state(self._mesh)

    @property
    def pressure_mpa(self) -> dict[str, float]:
        return dict(zip(self.network.node_ids, self._state.pressure_mpa.tolist(), strict=False))

    def advance(self, step: int, draw_kg_s: Floats, controls: Floats) -> tuple[Floats, Floats]:
        """Run one step, and return each node's lowest and highest pressure in it."""
        leak, network = self.day.leak, self.network
        pipe = network.pipe_index[leak.pipe] if leak else NO_LEAK
        opens_s = leak.minute * 60 - step * network.step_s if leak else 0
        runs = Runs(
            self._state, draw_kg_s[None], controls[None], np.array([pipe]), opens_s, self.controls
        )
        trace = run(self._mesh, runs)
        self._state, self.controls = trace.final.of_runs(0), controls
        return trace.lowest_mpa[0, 0], trace.highest_mpa[0, 0]
