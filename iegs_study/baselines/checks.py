"""The accurate simulator as the judge of a baseline, with the region's own margin."""

import numpy as np

from ngs_service.physics.arrays import Floats
from ngs_service.physics.mesh import accurate_mesh
from ngs_service.physics.network import Network
from ngs_service.physics.transient import Runs, Trace, run
from ngs_service.region.contingency import Contingency
from ngs_service.tracking.start import start_state

LOW, HIGH = 0, 1
"""The corners: every gas unit at the bottom of its range, or at the top."""

MPA_PER_KG_S = 0.01
"""What a well's excess flow counts for, beside a pressure's breach."""

TOLERANCE_MPA = 2e-4


class Judge:
    """Its limits lie at least the tolerance inside the case's, so a pass keeps the case's."""

    def __init__(self, network: Network) -> None:
        self.network, self._mesh = network, accurate_mesh(network)
        self.start = start_state(self._mesh)
        margin_mpa = np.full(len(network.node_ids), max(network.case.margin_mpa, TOLERANCE_MPA))
        margin_mpa[network.well_node] = 0
        self.min_mpa = network.min_pressure_mpa + margin_mpa
        self.max_mpa = network.max_pressure_mpa - margin_mpa
        floors, ceilings = np.zeros(network.junctions), np.full(network.junctions, np.inf)
        np.maximum.at(floors, network.junction, self.min_mpa)
        np.minimum.at(ceilings, network.junction, self.max_mpa)
        self.min_mpa, self.max_mpa = floors[network.junction], ceilings[network.junction]
        self.min_kg_s = network.min_flow_kg_s + TOLERANCE_MPA / MPA_PER_KG_S
        self.max_kg_s = network.max_flow_kg_s - TOLERANCE_MPA / MPA_PER_KG_S

    def simulate(self, ranges_mw: Floats, leaks: list[Contingency], plans: Floats) -> Trace:
        """Each leak under its plan: at the low corner, then at the high one."""
        burn_kg_s = np.tile(self.network.units.burn_kg_s(ranges_mw), (len(leaks), 1, 1))
        events = [each.events for each in leaks for _ in (LOW, HIGH)]
        return run(self._mesh, Runs(self.start, burn_kg_s, plans.repeat(2, 0), events))

    def breach_mpa(self, trace: Trace) -> Floats:
        """[leak, corner]: how far the worst limit is passed. More withdrawal lowers pressures
        and raises well flows, so each corner answers for one side of each."""
        low, high = slice(LOW, None, 2), slice(HIGH, None, 2)
        by_corner = (
            (trace.highest_mpa[low] - self.max_mpa, self.min_kg_s - trace.well_flow_kg_s[low]),
            (self.min_mpa - trace.lowest_mpa[high], trace.well_flow_kg_s[high] - self.max_kg_s),
        )
        return np.column_stack(
            [
                np.maximum(mpa.max(axis=(1, 2)), MPA_PER_KG_S * kg_s.max(axis=(1, 2)))
                for mpa, kg_s in by_corner
            ]
        )
