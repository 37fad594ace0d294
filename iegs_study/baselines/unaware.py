"""The traditional dispatch, which ignores gas; and the best that the gas side can do about it."""

import numpy as np

from eps_service import dispatch
from iegs_study.baselines.gas_side import GasSide
from iegs_study.baselines.nlp import Part, Solver
from iegs_study.baselines.outcome import Outcome
from iegs_study.baselines.runs import Ranges
from iegs_study.system import System
from ngs_service.physics.arrays import Floats
from ngs_service.physics.network import Network
from ngs_service.region.contingency import Contingency, contingencies
from service_kit.errors import SolverError

_COST_PER_MPA = 1e3
_MOST_ROUNDS = 6


def traditional(system: System) -> Outcome:
    """The time is the dispatch's alone: the plans are only a courtesy to its evaluation."""
    result = dispatch(system.power, None)
    plans = least_breach_plans(Network(system.gas), system.ranges_mw(result))
    return Outcome("solved", result.seconds, result, plans=plans, exchanges=0)


def least_breach_plans(network: Network, ranges_mw: Floats) -> Floats:
    """[contingency, step, control]: the plans whose worst breach over these ranges is least."""
    return np.array(
        [_least_breach_plan(network, ranges_mw, each) for each in contingencies(network)]
    )


def _least_breach_plan(network: Network, ranges_mw: Floats, contingency: Contingency) -> Floats:
    ranges, breach = Ranges(network, ranges_mw), Part(np.zeros(1), lower=0)
    ranges.lower = ranges.upper = ranges_mw
    breach.cost = _COST_PER_MPA * breach.variables
    gas, solver = GasSide(network, ranges, [contingency], breach), Solver(np.inf)
    for _ in range(_MOST_ROUNDS):
        if gas.review():
            break
        try:
            solver.solve([ranges, breach, *gas.parts])
        except SolverError:  # the ranges empty a pipe, whatever the plan: keep the best so far
            break
    else:
        gas.review()
    return gas.plans[0]
