"""Bus prices: what one more MWh of load costs."""

import numpy as np

from eps_service.arrays import Floats, Indices
from eps_service.dispatch.problem import DispatchProblem
from eps_service.dispatch.program import Solution
from eps_service.dispatch.sensitivity import costs_of_rises

# Markets put it between about 5,000 and 35,000 $/MWh, and always above every offer.
_USUAL_VALUE_OF_LOST_LOAD = 10_000
_LEAST_MULTIPLE_OF_DEAREST = 2


def value_of_lost_load(problem: DispatchProblem) -> float:
    """In $/MWh."""
    usual = max(_USUAL_VALUE_OF_LOST_LOAD, _LEAST_MULTIPLE_OF_DEAREST * problem.fleet.dearest_price)
    return problem.case.value_of_lost_load_per_mwh or usual


def bus_prices(problem: DispatchProblem) -> Floats:
    """[bus, step] at the last solution. Load that could not be served costs its value."""
    program = problem.program
    tie_break, _ = program.coefficients([problem.model.tie_break])
    slopes = costs_of_rises(program.highs, tie_break.toarray()[0], *_load_rows(problem))
    slopes[problem.grid.is_cut_off] = np.inf
    return np.where(np.isinf(slopes), value_of_lost_load(problem), slopes / problem.hours)


def dual_prices(problem: DispatchProblem, solution: Solution) -> Floats:
    """[bus, step]: quicker, but anywhere between the saving from less and the cost of more."""
    assert solution.duals is not None
    rows, weights = _load_rows(problem)
    return weights @ solution.duals[rows] / problem.hours


def _load_rows(problem: DispatchProblem) -> tuple[Indices, Floats]:
    """More load at a bus raises the balance row by 1, and lowers a line's flow by its PTDF."""
    model, ptdf, row = problem.model, problem.lines.flows.ptdf, problem.program.row
    rows = [[row(model.balance[t]) for t in model.steps]]
    rows += [[row(model.power_flow[line, t]) for t in model.steps] for line in ptdf]
    weights = [np.ones(len(problem.case.buses)), *(-by_bus for by_bus in ptdf.values())]
    return np.array(rows), np.transpose(weights)
