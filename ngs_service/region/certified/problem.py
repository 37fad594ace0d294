"""What is fixed while a region is sought, and the candidates that the search proposes."""

from dataclasses import dataclass

import numpy as np

from ngs_service.physics.arrays import Floats, Ints
from ngs_service.physics.mesh import Mesh, accurate_mesh, coarse_mesh
from ngs_service.physics.network import Network
from ngs_service.physics.state import State, node_mpa
from ngs_service.physics.transient import Runs
from ngs_service.region.contingency import HIGH, Contingency, blind_steps, contingencies
from ngs_service.region.limits import Limits
from ngs_service.tracking.start import aged, start_state


@dataclass(frozen=True)
class Candidate:
    """A box, and for some contingencies what the gas control room does."""

    low_kg_s: Floats
    high_kg_s: Floats
    """[step, unit]"""
    contingencies: Ints
    controls: Floats
    """[contingency, step, control]"""
    shed_kg_s: Floats
    """[contingency, step, load], with no loads unless shedding is allowed."""

    @property
    def width_kg_s(self) -> Floats:
        return self.high_kg_s - self.low_kg_s

    def only(self, places: Ints | list[int] | slice) -> "Candidate":
        plans = self.contingencies[places], self.controls[places], self.shed_kg_s[places]
        return Candidate(self.low_kg_s, self.high_kg_s, *plans)


class Simulator:
    """A mesh, with the state from which each contingency starts on it."""

    def __init__(self, mesh: Mesh, leaks: list[Contingency]) -> None:
        self.mesh, self.leaks = mesh, leaks
        self.start = start_state(mesh)
        self.aged = aged(mesh, self.start, [each.worst_cases[HIGH][0] for each in leaks])

    def corners(self, candidate: Candidate, places: Ints, sides: Ints) -> Runs:
        """One run for each pair of a place in the candidate's contingencies and a corner."""
        high = (sides == HIGH)[:, None, None]
        return self.runs(
            candidate, places, sides, np.where(high, candidate.high_kg_s, candidate.low_kg_s)
        )

    def runs(self, candidate: Candidate, places: Ints, sides: Ints, burn_kg_s: Floats) -> Runs:
        """The corner decides when the leak opens."""
        network, contingencies, high = (
            self.mesh.network,
            candidate.contingencies[places],
            sides == HIGH,
        )
        start = State(
            np.where(high[:, None], self.aged.pressure_mpa[contingencies], self.start.pressure_mpa),
            np.where(high[:, None], self.aged.flow_kg_s[contingencies], self.start.flow_kg_s),
        )
        events = [
            self.leaks[c].worst_cases[s][0] for c, s in zip(contingencies, sides, strict=True)
        ]
        draw_kg_s = network.draw_kg_s(candidate.shed_kg_s[places])
        return Runs(start, burn_kg_s, candidate.controls[places], events, draw_kg_s)


class Problem:
    def __init__(self, network: Network) -> None:
        self.network, self.limits = network, Limits(network)
        self.leaks = contingencies(network)
        self.blind_steps = blind_steps(network)
        self.accurate = Simulator(accurate_mesh(network), self.leaks)
        self.coarse = Simulator(coarse_mesh(network), self.leaks)

    def staying_put(self) -> Candidate:
        """Present outputs and present controls, under every contingency."""
        network, count = self.network, len(self.leaks)
        present_kg_s = network.held(network.units.present_kg_s)
        controls = np.tile(network.present_control, (count, network.steps, 1))
        shed_kg_s = np.zeros((count, network.steps, 0))
        return Candidate(present_kg_s, present_kg_s, np.arange(count), controls, shed_kg_s)

    def mpa_per_control(self) -> Floats:
        """Roughly, the pressure that a unit of each control is worth: a ratio's is the inlet's."""
        case, at = self.network.case, node_mpa(self.accurate.mesh, self.accurate.start)
        inlets = [(c.ratio, at[self.network.node_index[c.from_node]]) for c in case.compressors]
        return np.array([1.0] * len(case.wells) + [1.0 if r is None else p for r, p in inlets])

    def start_room_mpa(self) -> Floats:
        """[contingency, corner, node]: the room to each pressure limit at the window's start."""
        network, simulator = self.network, self.accurate
        above = node_mpa(simulator.mesh, simulator.aged) - network.min_pressure_mpa
        below = network.max_pressure_mpa - node_mpa(simulator.mesh, simulator.start)
        return np.stack(np.broadcast_arrays(above, below), axis=1)

    def margin(self) -> Floats:
        """[corner, step, limit]. A window that starts inside the margin has a step to leave it."""
        limits = self.limits
        margin = np.tile(limits.margin, (2, self.network.steps, 1))
        at_start = np.maximum(self.start_room_mpa().min(axis=0), 0)[:, limits.node] / 2
        margin[:, 0] = np.minimum(margin[:, 0], np.where(limits.is_flow, np.inf, at_start))
        return margin
