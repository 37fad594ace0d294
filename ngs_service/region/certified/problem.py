"""What is fixed while a region is sought, and the candidates that the search proposes."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace

import numpy as np

from ngs_service.physics.arrays import Floats, Ints
from ngs_service.physics.compiled import LANES
from ngs_service.physics.events import Events, Hole
from ngs_service.physics.mesh import Mesh, accurate_mesh, coarse_mesh
from ngs_service.physics.network import Network
from ngs_service.physics.state import State, node_mpa
from ngs_service.physics.stations import RATIO
from ngs_service.physics.transient import Runs
from ngs_service.region.certified.distances import Distances
from ngs_service.region.certified.steep_pipes import steep_pipes
from ngs_service.region.contingency import HIGH, LOW, blind_steps, contingencies
from ngs_service.region.limits import Limits
from ngs_service.tracking.start import aged, start_states

NO_EVENT = 0
"""The first contingency, and the first plan, which is its own."""

# With the two runs for no event, these fill the simulator's lanes twice. With fewer, the holes in
# a group are near enough to fail together where each alone would pass.
_LEAK_GROUPS = 2 * LANES - 2
_AGED_STATES_BYTES = 200e6  # beyond this they are found anew in each round


@dataclass(frozen=True)
class Candidate:
    """A box, and what the gas control room does under each contingency."""

    low_kg_s: Floats
    high_kg_s: Floats
    """[step, unit]"""
    plan_of: Ints
    """By contingency."""
    controls: Floats
    """[plan, step, control]"""
    shed_kg_s: Floats
    """[plan, step, one of `shed_loads`]"""
    shed_loads: Ints = field(default_factory=lambda: np.zeros(0, int))

    @property
    def width_kg_s(self) -> Floats:
        return self.high_kg_s - self.low_kg_s

    @property
    def parted(self) -> Ints:
        """The contingencies that have plans of their own."""
        return np.flatnonzero(~self.shares_a_plan(np.arange(len(self.plan_of))))

    def with_plans(self, plans: Ints) -> "Candidate":
        """With these rows as its table of plans."""
        return replace(self, controls=self.controls[plans], shed_kg_s=self.shed_kg_s[plans])

    def with_own_plans(self, contingencies: Ints) -> "Candidate":
        """Those of the contingencies that share a plan each get a copy of it."""
        count, plan_of = len(self.controls), self.plan_of.copy()
        sharing = contingencies[self.shares_a_plan(contingencies)]
        plan_of[sharing] = count + np.arange(len(sharing))
        return replace(self.with_plans(np.r_[:count, self.plan_of[sharing]]), plan_of=plan_of)

    def with_plans_of(self, other: "Candidate", contingencies: Ints) -> "Candidate":
        """Those contingencies take their plans from the other candidate."""
        plan_of = self.plan_of.copy()
        plan_of[contingencies] = len(self.controls) + other.plan_of[contingencies]
        used = np.array(list(dict.fromkeys(plan_of.tolist())))  # the plan for no event stays first
        place = np.zeros(used.max() + 1, int)
        place[used] = np.arange(len(used))
        controls = np.vstack([self.controls, other.controls])[used]
        shed_kg_s = np.vstack([self.shed_kg_s, other.shed_kg_s])[used]
        return replace(self, plan_of=place[plan_of], controls=controls, shed_kg_s=shed_kg_s)

    def has_box_of(self, other: "Candidate") -> bool:
        return np.array_equal([self.low_kg_s, self.high_kg_s], [other.low_kg_s, other.high_kg_s])

    def unanswered(self) -> "Candidate":
        """With the plan for no event, whatever happens."""
        return replace(self, plan_of=np.full_like(self.plan_of, NO_EVENT))

    def shares_a_plan(self, contingencies: Ints) -> np.ndarray:
        return np.bincount(self.plan_of)[self.plan_of[contingencies]] > 1

    def distinct_plans(self) -> Ints:
        """By contingency, the first plan that is the same as its own."""
        first: dict[bytes, int] = {}
        plans = zip(self.controls, self.shed_kg_s, strict=True)
        same = [first.setdefault(c.tobytes() + s.tobytes(), n) for n, (c, s) in enumerate(plans)]
        return np.array(same)[self.plan_of]


class Scenarios:
    """Each is one of a contingency's worst cases, at one corner."""

    def __init__(self, network: Network, steep: frozenset[int]) -> None:
        self.contingencies = contingencies(network, steep)
        rows = [
            (index, corner, events)
            for index, each in enumerate(self.contingencies)
            for corner in (HIGH, LOW)
            for events in each.worst_cases[corner]
        ]
        self.contingency, self.corner = np.array([row[:2] for row in rows]).T
        self.events = [row[2] for row in rows]
        first: dict[Hashable, int] = {}
        effects = ((c, *(event.effect(network) for event in events)) for _, c, events in rows)
        self.twin = np.array([first.setdefault(effect, n) for n, effect in enumerate(effects)])
        """The first scenario with the same effect: pipes that meet share the hole at their node."""
        self.hole_at = np.full(len(rows), -1)
        """For a new leak at the high corner, the junction beside its last event, the hole."""
        self.declared = np.zeros(len(rows), int)
        """For those, a number that is the same wherever the events before the hole are."""
        known: dict[Events, int] = {}
        for n, (index, corner, events) in enumerate(rows):
            if corner == HIGH and self.contingencies[index].leak and isinstance(events[-1], Hole):
                self.hole_at[n] = events[-1].junction(network)
                self.declared[n] = known.setdefault(events[:-1], len(known))

    def __len__(self) -> int:
        return len(self.events)

    def together(self, scenarios: Ints) -> Events:
        """The events of one scenario, or of leaks that are in one group."""
        first, *others = (self.events[scenario] for scenario in scenarios)
        return (*first, *(events[-1] for events in others))

    def of(self, contingencies: Ints | list[int]) -> Ints:
        return np.flatnonzero(np.isin(self.contingency, contingencies))


class Simulator:
    """A mesh, with the states from which runs start on it."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh, self.start = mesh, start_states(mesh)
        self._aged: dict[tuple[int, Events], State] = {}

    def runs(self, plans: Candidate, corners: Ints, events: list[Events]) -> Runs:
        """One run for each of the candidate's plans, with the loads' errors at the same corner."""
        network, is_high = self.mesh.network, (corners == HIGH)[:, None, None]
        draw_kg_s = network.given_draw_kg_s + np.where(is_high, 1, -1) * network.load_error_kg_s
        if len(plans.shed_loads):
            draw_kg_s -= network.at_nodes(network.load_node[plans.shed_loads], plans.shed_kg_s)
        burn_kg_s = np.where(is_high, plans.high_kg_s, plans.low_kg_s)
        starts = self._starts(list(zip(corners.tolist(), events, strict=True)))
        return Runs(starts, burn_kg_s, plans.controls, events, draw_kg_s)

    def _starts(self, cases: list[tuple[int, Events]]) -> State:
        """Doubt narrows the box: the high corner starts from the lower state."""
        found = {case: self._aged[case] for case in cases if case in self._aged}
        for corner, start in ((HIGH, self.start.lower), (LOW, self.start.higher)):
            new = [case for case in dict.fromkeys(cases) if case[0] == corner and case not in found]
            states = aged(self.mesh, start, [events for _, events in new])
            found |= {case: states.of_runs(n) for n, case in enumerate(new)}
        if len(self._aged) * 16 * self.mesh.points < _AGED_STATES_BYTES:
            self._aged |= found
        return State.stack([found[case] for case in cases])


class Problem:
    """A limit's *key* is its flat index in `shape`: [scenario, step, limit]."""

    def __init__(self, network: Network) -> None:
        self.accurate = Simulator(accurate_mesh(network, to_certify=True))
        steep = steep_pipes(self.accurate.mesh, self.accurate.start.lower)
        self.network, self.limits = network, Limits(network)
        self.scenarios = Scenarios(network, steep)
        self.contingencies = self.scenarios.contingencies
        self.shape = len(self.scenarios), network.steps, self.limits.count
        self.blind_steps = blind_steps(network)
        self.distances = Distances(network)
        self.far_apart = self._leaks_far_apart()
        """By scenario, the group of leaks with which it may share a run, or −1."""
        self.coarse = Simulator(coarse_mesh(network))

    def _leaks_far_apart(self) -> Ints:
        scenarios, group = self.scenarios, np.full(len(self.scenarios), -1)
        leaks = np.unique(scenarios.twin[scenarios.hole_at >= 0])
        leaks = leaks[scenarios.hole_at[leaks] >= 0]
        for declared in np.unique(scenarios.declared[leaks]):
            own = leaks[scenarios.declared[leaks] == declared]
            if len(own) >= 2 * _LEAK_GROUPS:
                found = self.distances.spread(scenarios.hole_at[own], _LEAK_GROUPS)
                group[own] = declared * _LEAK_GROUPS + found
        return group[scenarios.twin]

    def scenario_of(self, keys: Ints) -> Ints:
        return keys // (self.shape[1] * self.shape[2])

    def in_every_step(self, keys: Ints) -> Ints:
        """[step, key]"""
        scenario, _, limit = np.unravel_index(keys, self.shape)
        return np.ravel_multi_index(
            (scenario, np.arange(self.shape[1])[:, None], limit), self.shape
        )

    def staying_put(self) -> Candidate:
        """Present outputs and controls. All events share a plan, beside the one for no event."""
        network = self.network
        present_kg_s = network.held(network.units.present_kg_s)
        plan_of = np.minimum(np.arange(len(self.contingencies)), 1)
        controls = np.tile(network.present_control, (plan_of.max() + 1, network.steps, 1))
        return Candidate(present_kg_s, present_kg_s, plan_of, controls, controls[..., :0])

    def runs(
        self,
        candidate: Candidate,
        scenarios: Ints,
        simulator: Simulator | None = None,
        events: list[Events] | None = None,
    ) -> Runs:
        """By default on the accurate mesh, and each with its scenario's own events."""
        plans = candidate.with_plans(candidate.plan_of[self.scenarios.contingency[scenarios]])
        events = events or [self.scenarios.events[scenario] for scenario in scenarios]
        return (simulator or self.accurate).runs(plans, self.scenarios.corner[scenarios], events)

    def mpa_per_control(self) -> Floats:
        """Roughly, the pressure that a unit of each control is worth: a ratio's is the inlet's."""
        stations, start_mpa = self.network.stations, self.accurate.start.likely.pressure_mpa
        return np.where(stations.kind == RATIO, start_mpa[stations.inlet], 1.0)

    def margin(self) -> Floats:
        """[corner, step, limit]"""
        return np.tile(self.limits.margin, (2, self.network.steps, 1))

    def start_room(self, runs: Runs, corner: int) -> Floats:
        """[run, limit]"""
        return self.limits.start_room(node_mpa(self.accurate.mesh, runs.start), corner)
