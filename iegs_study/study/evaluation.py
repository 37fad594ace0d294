"""A dispatch on the test set: every wind path under every contingency, in the simulator."""

from dataclasses import dataclass

import numpy as np

from eps_service import Dispatch
from eps_service.dispatch.real_time import RealOutputs, real_outputs
from iegs_study.baselines.checks import HIGH, corner_runs
from iegs_study.baselines.outcome import Outcome
from iegs_study.system import System
from ngs_service.physics.arrays import Floats
from ngs_service.physics.events import Events
from ngs_service.physics.mesh import Mesh, accurate_mesh
from ngs_service.physics.network import Network
from ngs_service.physics.transient import Runs, run
from ngs_service.region.contingency import Contingency, contingencies
from ngs_service.region.workers import Workers
from ngs_service.tracking.start import start_state

ROUND_OFF = 1e-6
_RESERVE_ROUND_OFF_MW = 1e-3
_PATHS_AT_A_TIME = 512  # so that memory does not grow with the test set


@dataclass(frozen=True)
class Evaluation:
    """Ratios are shares of all pairs of a path and a contingency, with its hole at the worst
    of the places tried."""

    reserve_shortage_ratio: float
    pressure_violation_ratio: float
    flow_violation_ratio: float
    lowest_mpa: Floats
    """By contingency."""
    least_slack_mpa: Floats
    """By contingency: how far pressures stay above their floors."""
    worst_events: list[Events]
    """By contingency: with the hole where it leaves that least slack."""
    burn_kg_s: Floats
    """[path, step, gas unit]"""


def evaluate(system: System, outcome: Outcome, errors_mw: Floats, workers: Workers) -> Evaluation:
    assert outcome.dispatch is not None and outcome.plans is not None
    network = Network(system.gas)
    real = real_outputs(system.power, outcome.dispatch, outcome.bounds, errors_mw)
    burn_kg_s = network.units.burn_kg_s(real.output_mw[:, system.coupled].swapaxes(1, 2))
    places = [_places(each) for each in contingencies(network)]
    tasks = [(e, plan) for own, plan in zip(places, outcome.plans, strict=True) for e in own]
    results = iter(workers.map(_simulate, (accurate_mesh(network), burn_kg_s), tasks))
    by_place = [np.array([next(results) for _ in own]) for own in places]
    under_mpa, over_mpa, outside_kg_s = np.stack([each[:, 1:].max(axis=0) for each in by_place], 1)
    return Evaluation(
        reserve_shortage_ratio=_reserve_shortage_ratio(outcome.dispatch, real),
        pressure_violation_ratio=float((np.maximum(under_mpa, over_mpa) > ROUND_OFF).mean()),
        flow_violation_ratio=float((outside_kg_s > ROUND_OFF).mean()),
        lowest_mpa=np.array([each[:, 0].min() for each in by_place]),
        least_slack_mpa=-under_mpa.max(axis=1),
        worst_events=[
            own[each[:, 1].max(axis=1).argmax()] for own, each in zip(places, by_place, strict=True)
        ],
        burn_kg_s=burn_kg_s,
    )


def _places(contingency: Contingency) -> list[Events]:
    """The hole at its pipe's midpoint, and at each end if it may be anywhere."""
    worst = (run.events for run in corner_runs([contingency]) if run.corner == HIGH)
    return list(dict.fromkeys([contingency.events, *worst]))


def _reserve_shortage_ratio(dispatch: Dispatch, real: RealOutputs) -> float:
    """Regulation does not depend on the contingency, so this is a share of the paths."""
    up_mw = np.array([unit.reserve_up_mw for unit in dispatch.units])
    down_mw = np.array([unit.reserve_down_mw for unit in dispatch.units])
    beyond_mw = np.maximum(real.regulation_mw - up_mw, -real.regulation_mw - down_mw)
    return float((beyond_mw.max(axis=(1, 2)) > _RESERVE_ROUND_OFF_MW).mean())


def _simulate(shared: tuple[Mesh, Floats], task: tuple[Events, Floats]) -> Floats:
    """[4, path]: the lowest pressure, and how far past a floor, a ceiling and a flow limit."""
    (mesh, all_burn_kg_s), (events, plan) = shared, task
    network, start, batches = mesh.network, start_state(mesh), []
    for first in range(0, len(all_burn_kg_s), _PATHS_AT_A_TIME):
        burn_kg_s = all_burn_kg_s[first : first + _PATHS_AT_A_TIME]
        trace = run(mesh, Runs(start, burn_kg_s, plan, [events] * len(burn_kg_s)))
        flow_kg_s = trace.well_flow_kg_s
        outside_kg_s = np.maximum(
            network.min_flow_kg_s - flow_kg_s, flow_kg_s - network.max_flow_kg_s
        )
        excesses = (
            network.min_pressure_mpa - trace.lowest_mpa,
            trace.highest_mpa - network.max_pressure_mpa,
            outside_kg_s * ~trace.is_well_lost[:, None],
        )
        batches.append([trace.lowest_mpa.min((1, 2)), *(each.max((1, 2)) for each in excesses)])
    return np.concatenate(batches, axis=1)
