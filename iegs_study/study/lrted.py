"""The paper's way, with either region: the gas side sends bounds, the power side dispatches."""

import time
from dataclasses import dataclass

import numpy as np

from eps_service import dispatch
from eps_service.dispatch.nominations import Nomination, nominate
from iegs_study.baselines.checks import Judge, corner_runs
from iegs_study.baselines.outcome import Outcome
from iegs_study.baselines.unaware import least_breach_plans
from iegs_study.study.evaluation import ROUND_OFF
from iegs_study.study.settings import Settings
from iegs_study.system import WINDOW_START, System
from ngs_service import GasCase, Region, assess
from ngs_service.physics.arrays import Floats
from ngs_service.physics.network import Network
from ngs_service.region.contingency import contingencies
from ngs_service.region.loop import Loop
from ngs_service.region.paper.method import paper_region
from ngs_service.region.plans import read_plan
from ngs_service.region.result import MethodName, VelocityName
from ngs_service.region.workers import open_workers


@dataclass(frozen=True)
class Corners:
    """A box's two corners in the simulator, under the best plans that there are for it."""

    lowest_mpa: float
    broken: int
    """The contingencies in which a pressure falls below its floor."""
    contingencies: int


def hopes(system: System) -> dict[str, Nomination]:
    """What the plants nominate with no last dispatch to go by: that of a grid with no bounds."""
    return nominate(system.power, dispatch(system.power, None))


def region_of(
    case: GasCase, settings: Settings, method: MethodName, velocity: VelocityName | None = None
) -> Region:
    return assess(
        case,
        method=method,
        velocity=velocity,
        workers=settings.workers,
        deadline_s=settings.time_limit_s,
        cluster=settings.cluster,
    )


def plain_region(case: GasCase, settings: Settings, velocity: VelocityName = "average") -> Region:
    """The paper's region by plain C&CG, timed as `assess` times the others."""
    with open_workers(settings.workers, settings.cluster) as workers:
        started = time.monotonic()
        loop = Loop(workers, started + settings.time_limit_s)
        region = paper_region(Network(case), loop, velocity=velocity, parallel=False)
        return region.model_copy(update={"seconds": time.monotonic() - started})


def lrted(system: System, region: Region) -> Outcome:
    """The dispatch within a region."""
    bounds = region.message(WINDOW_START)
    if bounds is None or region.status == "unsafe":
        return Outcome("failed", region.seconds, note="no box is safe without shedding load")
    network, result = Network(system.gas), dispatch(system.power, bounds)
    plans = _plans(network, region, system.ranges_mw(result))
    note = "the region stopped early" if region.stopped_early else ""
    return Outcome("solved", region.seconds + result.seconds, result, bounds, plans, 1, note)


def at_corners(case: GasCase, region: Region) -> Corners:
    network = Network(case)
    box_mw = np.array([(unit.min_mw, unit.max_mw) for unit in region.units]).transpose(1, 2, 0)
    plans = _plans(network, region, box_mw)
    runs = corner_runs(contingencies(network))
    lowest_mpa = Judge(network).simulate(box_mw, runs, plans).lowest_mpa
    is_broken = lowest_mpa < network.min_pressure_mpa - ROUND_OFF
    broken = {run.contingency for run, where in zip(runs, is_broken, strict=True) if where.any()}
    return Corners(float(lowest_mpa.min()), len(broken), len(plans))


def _plans(network: Network, region: Region, ranges_mw: Floats) -> Floats:
    """A certified region's own. The paper's need the future, so it gets the best that do not."""
    if region.status == "certified":
        return np.array(
            [read_plan(network, region, **each.names)[0] for each in contingencies(network)]
        )
    return least_breach_plans(network, ranges_mw)
