"""The accurate simulator as the judge of a baseline, with the region's own margin."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ngs_service.physics.arrays import Floats
from ngs_service.physics.events import Events
from ngs_service.physics.mesh import accurate_mesh
from ngs_service.physics.network import Network
from ngs_service.physics.transient import Runs, Trace, run
from ngs_service.region.contingency import Contingency
from ngs_service.tracking.start import start_state

LOW, HIGH = 0, 1
"""The corners: every gas unit at the bottom of its range, or at the top."""

MPA_PER_KG_S = 0.01
"""What a well's excess flow counts for, beside a pressure's breach."""

TOLERANCE_MPA = 2e-4  # a twenty-fifth of the usual margin


class CornerRun(NamedTuple):
    """One of the runs that bound a contingency, wherever the case allows its hole."""

    contingency: int
    corner: int
    events: Events


def corner_runs(every: Sequence[Contingency]) -> list[CornerRun]:
    """The region's own worst cases, but with each event at the window's start."""
    found = (
        CornerRun(index, corner, tuple(replace(event, starts_s=0) for event in events))
        for index, contingency in enumerate(every)
        for corner, cases in zip((HIGH, LOW), contingency.worst_cases, strict=True)
        for events in cases
    )
    return list(dict.fromkeys(found))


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

    def simulate(self, ranges_mw: Floats, runs: Sequence[CornerRun], plans: Floats) -> Trace:
        """The plans are [contingency, step, control]."""
        contingency, corner, events = map(list, zip(*runs, strict=True))
        burn_kg_s = self.network.units.burn_kg_s(ranges_mw)[corner]
        return run(self._mesh, Runs(self.start, burn_kg_s, plans[contingency], events))

    def breach_mpa(self, runs: Sequence[CornerRun], trace: Trace) -> Floats:
        """Per run, how far the worst limit is passed. More withdrawal lowers pressures and raises
        well flows, so each corner answers for one side of each."""
        is_high = np.array([each.corner == HIGH for each in runs])[:, None, None]
        flow_kg_s = trace.well_flow_kg_s
        mpa = np.where(is_high, self.min_mpa - trace.lowest_mpa, trace.highest_mpa - self.max_mpa)
        kg_s = np.where(is_high, flow_kg_s - self.max_kg_s, self.min_kg_s - flow_kg_s)
        kg_s = np.where(trace.is_well_lost[:, None], -np.inf, kg_s)
        return np.maximum(mpa.max(axis=(1, 2)), MPA_PER_KG_S * kg_s.max(axis=(1, 2)))
