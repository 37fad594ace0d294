"""The real gas network of a replay, which the gas operator only estimates."""

from dataclasses import dataclass

import numpy as np

from iegs_study.replay.day import Day
from ngs_service.physics.arrays import Floats
from ngs_service.physics.events import Hole, StationLoss
from ngs_service.physics.state import node_mpa
from ngs_service.physics.transient import Runs, run
from ngs_service.region.contingency import declared_holes
from ngs_service.tracking.start import mesh_of, start_state
from service_kit.documents import quoted
from service_kit.errors import InputError

_ROUND_OFF = 1e-6  # a well may stand at its node's limit, and a shut one at its least flow


@dataclass(frozen=True)
class GasStep:
    lowest_mpa: Floats
    highest_mpa: Floats
    """By node in service."""
    above_minimum_mpa: float
    below_maximum_mpa: float
    """The least room at any node."""
    keeps_well_flows: bool
    shed_kg_s: float

    @property
    def keeps_pressures(self) -> bool:
        return min(self.above_minimum_mpa, self.below_maximum_mpa) > -_ROUND_OFF


class Pipes:
    def __init__(self, day: Day) -> None:
        self._day, self._mesh = day, mesh_of(day.system.gas)
        self.network = network = self._mesh.network
        self.controls = network.present_control
        self._state = start_state(self._mesh)
        if (leak := day.script.leak) and leak.pipe not in network.pipe_index:
            raise InputError(f"--leak names {quoted(leak.pipe)}, which is out of service")

    @property
    def pressure_mpa(self) -> dict[str, float]:
        at_nodes = node_mpa(self._mesh, self._state).tolist()
        return dict(zip(self.network.node_ids, at_nodes, strict=True))

    def advance(self, step: int, output_mw: Floats, controls: Floats, shed_kg_s: Floats) -> GasStep:
        """Run one step, at whose end the controls have these values."""
        network, leak, out = self.network, self._day.script.leak, self._day.out_in(step)
        events = declared_holes(network)
        events += tuple(StationLoss(n) for n, name in enumerate(network.station_ids) if name in out)
        if leak:
            opens_s = leak.minute * 60 - step * network.step_s
            events += (Hole(network.pipe_index[leak.pipe], leak.at, starts_s=opens_s),)
        share, works = self._day.load_share(step), [s.id not in out for s in network.case.supplies]
        draw_kg_s = network.at_nodes(network.load_node, share * network.load_kg_s[0] - shed_kg_s)
        draw_kg_s -= network.at_nodes(network.supply_node, share * network.supply_kg_s[0] * works)
        burn_kg_s = network.units.burn_kg_s(output_mw)
        inputs = burn_kg_s[None], controls[None], [events], draw_kg_s[None], self.controls
        trace = run(self._mesh, Runs(self._state, *inputs))
        self._state, self.controls = trace.final.of_runs(0), controls

        lowest_mpa, highest_mpa = trace.lowest_mpa[0, 0], trace.highest_mpa[0, 0]
        flow_kg_s = trace.well_flow_kg_s[0, 0]
        past_kg_s = np.maximum(network.min_flow_kg_s - flow_kg_s, flow_kg_s - network.max_flow_kg_s)
        return GasStep(
            lowest_mpa,
            highest_mpa,
            above_minimum_mpa=float((lowest_mpa - network.min_pressure_mpa).min()),
            below_maximum_mpa=float((network.max_pressure_mpa - highest_mpa).min()),
            keeps_well_flows=bool((trace.is_well_lost[0] | (past_kg_s < _ROUND_OFF)).all()),
            shed_kg_s=float(shed_kg_s.sum()),
        )
