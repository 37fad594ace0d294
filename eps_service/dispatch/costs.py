"""A unit's cost of energy: linear, piecewise linear or quadratic."""

from itertools import pairwise

import numpy as np

from eps_service.arrays import Floats
from eps_service.case.elements import Unit
from eps_service.dispatch.schedule import TOLERANCE_MW


def cost_lines(unit: Unit) -> list[tuple[float, float]]:
    """Slopes and intercepts. The unit's cost is the highest of these, plus its quadratic term."""
    if unit.cost_curve is None:
        return [(unit.energy_cost, unit.fixed_cost_per_h)]
    lines = []
    for left, right in pairwise(unit.cost_curve):
        slope = (right.cost_per_h - left.cost_per_h) / (right.mw - left.mw)
        lines.append((slope, left.cost_per_h - slope * left.mw))
    return lines


def exact_cost_per_h(unit: Unit, output_mw: Floats) -> Floats:
    linear = np.max([slope * output_mw + fixed for slope, fixed in cost_lines(unit)], axis=0)
    return linear + unit.quadratic_cost * output_mw**2


def marginal_cost(unit: Unit, output_mw: Floats) -> Floats:
    """In $/MWh. At a bend in its curve, that of the last MW that it produces."""
    slopes = np.array([slope for slope, _ in cost_lines(unit)])
    bends_mw = [point.mw + TOLERANCE_MW for point in (unit.cost_curve or [])[1:-1]]
    return slopes[np.searchsorted(bends_mw, output_mw)] + 2 * unit.quadratic_cost * output_mw
