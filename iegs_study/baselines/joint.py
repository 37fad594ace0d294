"""The centralized dispatch (14): one operator, both networks, one nonlinear program."""

import time

import casadi as ca
import numpy as np

from iegs_study.baselines.checks import HIGH, LOW
from iegs_study.baselines.gas_side import GasSide
from iegs_study.baselines.nlp import OutOfTimeError, Solver
from iegs_study.baselines.outcome import TIME_LIMIT_S, Outcome
from iegs_study.baselines.power_side import PowerSide
from iegs_study.system import System
from ngs_service.physics import warm_up
from ngs_service.physics.network import Network
from service_kit.errors import SolverError

_WIDTH_COST = 1e-4
"""Keeps the ranges no wider than the dispatch needs."""
_MOST_ROUNDS = 100


def centralized(
    system: System, *, hold_present: bool = False, time_limit_s: float = TIME_LIMIT_S
) -> Outcome:
    """The cheapest dispatch whose gas units' ranges are safe under every contingency.

    With `hold_present`, each range must also contain its unit's present output, as a region does.
    """
    warm_up()
    started = time.monotonic()
    try:
        network = Network(system.gas)
        power = PowerSide(system, network)
        ranges, present_mw = power.ranges, network.units.present_mw
        ranges.cost = _WIDTH_COST * ca.sum1(ranges.high_mw - ranges.low_mw)
        if hold_present:
            ranges.upper[LOW], ranges.lower[HIGH] = present_mw, present_mw
            ranges.values = np.clip(ranges.values, ranges.lower, ranges.upper)
        gas, solver = GasSide(network, ranges), Solver(started + time_limit_s)
        gas.review()
        for _ in range(_MOST_ROUNDS):
            solver.solve([ranges, power.part, *gas.parts])
            dispatch, bounds = power.dispatch_within(ranges.values)
            has_rows_enough = power.is_as_cheap(dispatch) or power.review()
            if gas.review() and has_rows_enough:
                return Outcome("solved", time.monotonic() - started, dispatch, bounds, gas.plans)
        raise SolverError(f"the simulator confirmed no solution in {_MOST_ROUNDS} rounds")
    except OutOfTimeError:
        return Outcome("timed out", time.monotonic() - started)
    except SolverError as error:
        return Outcome("failed", time.monotonic() - started, note=str(error))
