"""ADMM: each operator solves its own side of (14), until they agree on the gas units' ranges."""

import time

import casadi as ca
import numpy as np

from iegs_study.baselines.gas_side import GasSide
from iegs_study.baselines.nlp import OutOfTimeError, Part, Solver
from iegs_study.baselines.outcome import TIME_LIMIT_S, Outcome
from iegs_study.baselines.power_side import PowerSide
from iegs_study.baselines.runs import Ranges
from iegs_study.system import System
from ngs_service.physics import warm_up
from ngs_service.physics.arrays import Floats
from ngs_service.physics.network import Network
from service_kit.errors import SolverError

PENALTY = 1.0
"""ρ: a disagreement of a unit's whole range adds this many times the mean price to its own."""
_RELAXATION = 1.5
_AGREEMENT = 5e-3
"""The root-mean-square primal and dual residuals at which to stop, as shares of that range."""


def admm(
    system: System, *, penalty: float = PENALTY, time_limit_s: float = TIME_LIMIT_S
) -> Outcome:
    """Scaled, over-relaxed ADMM. The dispatch keeps within the gas side's last, safe ranges."""
    warm_up()
    started, exchanges = time.monotonic(), 0
    try:
        network = Network(system.gas)
        scale_mw = max(float((network.units.max_mw - network.units.min_mw).mean()), 1.0)
        power = PowerSide(system, network)
        asked, granted = power.ranges, Ranges(network, power.ranges.values)
        gas = GasSide(network, granted)
        power_aim, gas_aim = (_Aim(ranges, penalty / scale_mw) for ranges in (asked, granted))
        power_solver, gas_solver = Solver(started + time_limit_s), Solver(started + time_limit_s)
        dual_mw = np.zeros_like(asked.values)
        gas.review()
        while True:
            exchanges += 1
            last_mw = granted.values
            relaxed_mw = last_mw + _RELAXATION * (asked.values - last_mw)
            gas_solver.solve([granted, gas_aim.at(relaxed_mw + dual_mw), *gas.parts])
            is_safe = gas.review()
            dual_mw += relaxed_mw - granted.values

            gaps_mw = (asked.values - granted.values, penalty * (granted.values - last_mw))
            if max(np.sqrt(np.mean(gap**2)) for gap in gaps_mw) < _AGREEMENT * scale_mw:
                while not is_safe:
                    gas_solver.solve([granted, gas_aim, *gas.parts])
                    is_safe = gas.review()
                dispatch, bounds = power.dispatch_within(granted.values)
                if dispatch.status == "optimal":
                    seconds = time.monotonic() - started
                    return Outcome("solved", seconds, dispatch, bounds, gas.plans, exchanges)

            power_solver.solve([asked, power_aim.at(granted.values - dual_mw), power.part])
            power.review()
    except OutOfTimeError:
        return Outcome("timed out", time.monotonic() - started, exchanges=exchanges)
    except SolverError as error:
        return Outcome("failed", time.monotonic() - started, exchanges=exchanges, note=str(error))


class _Aim(Part):
    """The penalty on the ranges' distance from an aim. The aim is variables held fixed."""

    def __init__(self, ranges: Ranges, weight: float) -> None:
        super().__init__(ranges.values)
        self.cost = weight / 2 * ca.sumsqr(ranges.variables - self.variables)

    def at(self, aim_mw: Floats) -> Part:
        self.values = self.lower = self.upper = aim_mw
        return self
