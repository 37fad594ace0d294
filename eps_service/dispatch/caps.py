"""Choosing the caps on curtailed farms.

A farm delivers min(wind, cap) − withheld. Under given caps each box is still a box, so the linear
program is exact, and it chooses what to withhold. But withholding wastes wind in every box for the
sake of the windiest, and leaves the farm's error as wide as it was. A cap does neither, though
the program is not linear in it. So caps are proposed from one solution and judged by the next.
"""

import numpy as np

from eps_service.arrays import Floats
from eps_service.dispatch.causes import Causes
from eps_service.dispatch.problem import DispatchProblem
from eps_service.dispatch.program import Solution
from eps_service.dispatch.schedule import TOLERANCE_MW
from eps_service.dispatch.variables import SYSTEM
from eps_service.wind.boxes import WindBoxes

_WORTH_A_SOLVE_MW = 0.1  # less than a farm's controller resolves
# Left withheld under a cap, so that the farm is still the marginal supply and sets its price.
_MARGINAL_MW = 0.001


def caps_for_withholding(problem: DispatchProblem, solution: Solution) -> Floats | None:
    """[farm, step]: each farm's most output, less what it would withhold. None if that is nothing.

    It is asked as if a farm could withhold more than its least wind, which a cap makes needless.
    """
    wind, model, farms = problem.wind, problem.model, problem.fleet.farms
    cells = [model.base_mw[farm.place, t] for farm in farms for t in model.steps]
    all_mw = (wind.forecast_mw + wind.highest_mw)[problem.fleet.curtailable].ravel()
    wish = problem.program.solve_with_lower_bounds(cells, -all_mw) or solution
    withheld_mw = problem.withheld_mw(problem.schedule(wish))
    top_mw = wind.planned_mw + wind.highest_mw
    caps_mw = np.where(withheld_mw > _WORTH_A_SOLVE_MW, top_mw - withheld_mw, np.inf)
    return _lowered(wind, caps_mw + _MARGINAL_MW * (caps_mw < wind.forecast_mw))


def caps_for_shortfalls(
    problem: DispatchProblem, solution: Solution, boldness: float
) -> Floats | None:
    """[farm, step]: cuts of `boldness` times each shortfall. None if no cap bears on any."""
    wind, causes = problem.wind, Causes(problem, solution)
    withheld_mw = problem.withheld_mw(problem.schedule(solution))
    firm_mw, caps_mw = wind.planned_mw + wind.lowest_mw, np.full_like(withheld_mw, np.inf)

    def cut(t: int, need_mw: float, weights: Floats, errors_mw: Floats) -> None:
        """The farms whose errors add the most are cut first. Earlier cuts count."""
        level_mw = wind.planned_mw[:, t] + errors_mw.clip(min=0) - withheld_mw[:, t]
        weights = np.abs(weights) * problem.fleet.curtailable
        need_mw -= weights @ (level_mw - caps_mw[:, t]).clip(min=0)
        level_mw = np.minimum(level_mw, caps_mw[:, t])
        for farm in np.lexsort((-weights, -weights * np.abs(errors_mw))):
            relief_mw = min(need_mw, weights[farm] * (level_mw[farm] - firm_mw[farm, t]))
            if relief_mw > TOLERANCE_MW:
                caps_mw[farm, t] = level_mw[farm] - relief_mw / weights[farm]
                need_mw -= relief_mw

    # Lines come first: only some farms can relieve them, and that relieves the system too.
    by_shortfall = sorted(causes.by_shortfall.items(), key=lambda item: item[0][1] == SYSTEM)
    for (_, _, t), cause in by_shortfall:
        cut(t, boldness * cause.mw, cause.weights * ~causes.in_need[:, t], cause.errors_mw)
        if t:  # too much wind one step earlier leaves the units too low to ramp up in time
            weights = causes.in_excess[:, t - 1] * causes.in_need[:, t] * cause.weights
            cut(t - 1, boldness * cause.mw, weights, wind.highest_mw[:, t - 1])
    return _lowered(wind, caps_mw)


def _lowered(wind: WindBoxes, caps_mw: Floats) -> Floats | None:
    """No cap goes below a farm's least wind: from there, the program withholds just as well."""
    caps_mw = np.maximum(caps_mw, wind.planned_mw + wind.lowest_mw)
    is_lower = caps_mw < wind.planned_mw + wind.highest_mw - TOLERANCE_MW
    return np.where(is_lower, caps_mw, wind.cap_mw) if is_lower.any() else None
