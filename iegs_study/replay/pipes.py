"""The real gas network of a replay, which the gas operator only estimates."""

from iegs_study.replay.day import Day
from ngs_service.physics.arrays import Floats
from ngs_service.physics.events import Hole
from ngs_service.physics.mesh import accurate_mesh
from ngs_service.physics.network import Network
from ngs_service.physics.state import node_mpa
from ngs_service.physics.transient import Runs, run
from ngs_service.region.contingency import declared_holes
from ngs_service.tracking.start import start_state


class Pipes:
    def __init__(self, day: Day) -> None:
        self.day, self.network = day, Network(day.system.gas)
        self.controls = self.network.present_control
        self._mesh = accurate_mesh(self.network)
        self._state = start_state(self._mesh)

    @property
    def pressure_mpa(self) -> dict[str, float]:
        return dict(
            zip(self.network.node_ids, node_mpa(self._mesh, self._state).tolist(), strict=True)
        )

    def advance(
        self, step: int, burn_kg_s: Floats, draw_kg_s: Floats, controls: Floats
    ) -> tuple[Floats, Floats]:
        """Run one step, and return each node's lowest and highest pressure in it."""
        leak, network = self.day.leak, self.network
        events = declared_holes(network)
        if leak:
            opens_s = leak.minute * 60 - step * network.step_s
            events += (Hole(network.pipe_index[leak.pipe], starts_s=opens_s),)
        inputs = burn_kg_s[None], controls[None], [events], draw_kg_s[None], self.controls
        runs = Runs(self._state, *inputs)
        trace = run(self._mesh, runs)
        self._state, self.controls = trace.final.of_runs(0), controls
        return trace.lowest_mpa[0, 0], trace.highest_mpa[0, 0]
