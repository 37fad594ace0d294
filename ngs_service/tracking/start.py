"""The states from which a window's runs start."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ngs_service.case.model import GasCase
from ngs_service.physics.events import Events
from ngs_service.physics.mesh import EMPTY_MPA, Mesh, accurate_mesh
from ngs_service.physics.network import Network
from ngs_service.physics.regulators import with_regulators_known
from ngs_service.physics.state import State
from ngs_service.physics.steady import NoSteadyStateError
from ngs_service.physics.transient import Runs, run
from ngs_service.region.result import RejectedReading
from ngs_service.tracking.estimator import Estimate
from ngs_service.tracking.states import Start

estimate = lru_cache(maxsize=2)(Estimate)
"""Kept for an assessment's two meshes, since every contingency asks for it."""


def start_states(mesh: Mesh) -> Start:
    return estimate(mesh).start


def start_state(mesh: Mesh) -> State:
    """The carried state, else the steady one, corrected by the sound readings."""
    return start_states(mesh).likely


def mesh_of(case: GasCase) -> Mesh:
    return accurate_mesh(Network(with_regulators_known(case)))


def rejected_readings(case: GasCase) -> list[RejectedReading]:
    if case.state and case.state.measured_pressure_mpa:
        with suppress(NoSteadyStateError):  # then there is nothing to judge them by
            return Estimate(mesh_of(case)).rejected()
    return []


def aged(mesh: Mesh, start: State, events: list[Events]) -> State:
    """Per run, the start plus the effect of its events that began earlier, all at one time.

    The effect is the difference between two runs at the present values, with and without them,
    less what the meters agree is not there.
    """
    network = mesh.network
    ago_s = -min((event.starts_s for each in events for event in each), default=0)
    is_early = np.array([any(event.starts_s < 0 for event in each) for each in events], bool)
    shapes = (len(events), mesh.points), (len(events), len(mesh.cell_pipe))
    states = State(*map(np.broadcast_to, (start.pressure_mpa, start.flow_kg_s), shapes))
    if not is_early.any():
        return states
    early = [each for each, flag in zip(events, is_early, strict=True) if flag]
    known = [tuple(event for event in each if event.starts_s == 0) for each in early]
    pairs = {each: n for n, each in enumerate(dict.fromkeys([*early, *known]))}
    from_zero = [tuple(replace(e, starts_s=0.0) for e in each if e.starts_s <= 0) for each in pairs]
    present = network.units.present_kg_s[None], network.present_control[None]
    substeps = math.ceil(ago_s / mesh.substep_s)
    final = run(mesh, Runs(start, *present, from_zero), substeps=substeps).final
    states = State(states.pressure_mpa.copy(), states.flow_kg_s.copy())
    for place, *both in zip(np.flatnonzero(is_early), early, known, strict=True):
        after, without = (final.of_runs(pairs[each]) for each in both)
        state = State(
            np.maximum(start.pressure_mpa + after.pressure_mpa - without.pressure_mpa, EMPTY_MPA),
            start.flow_kg_s + after.flow_kg_s - without.flow_kg_s,
        )
        state = estimate(mesh).within_tolerance(state, towards=start)
        states.pressure_mpa[place], states.flow_kg_s[place] = state.pressure_mpa, state.flow_kg_s
    return states
