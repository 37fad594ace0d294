"""Energy costs: linear, piecewise linear or quadratic, all inside one linear program."""

from collections.abc import Iterator, Sequence
from itertools import pairwise, product

import numpy as np
import pyomo.core as pyo

from eps_service.arrays import Flags, Floats
from eps_service.case.elements import Unit
from eps_service.dispatch.program import Expression

_TANGENT_SPACING_MW = 0.005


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


def dearest_price(units: Sequence[Unit]) -> float:
    """The highest price of anything that a unit supplies, in $/MWh, and at least 1."""
    prices = [1.0]
    for unit in units:
        bend = 2 * unit.quadratic_cost * max(abs(unit.min_mw), abs(unit.max_mw))
        prices += [abs(slope) + bend for slope, _ in cost_lines(unit)]
        prices += [unit.reserve_up_cost, unit.reserve_down_cost, abs(unit.regulation_cost)]
    return max(prices)


def energy_cost_per_h(
    model: pyo.ConcreteModel, units: Sequence[Unit], running: Flags
) -> Iterator[Expression]:
    """The terms of the energy cost. A curved cost is a variable that rests on lines below it."""
    model.curve_cost_per_h = pyo.Var(pyo.Any, dense=False)
    model.square_mw2 = pyo.Var(pyo.Any, dense=False, bounds=(0, None))
    model.cost_rows = pyo.ConstraintList()
    for (i, unit), lines in zip(enumerate(units), map(cost_lines, units), strict=True):
        for t in model.steps if running[i] else ():
            base_mw = model.base_mw[i, t]
            if len(lines) == 1:
                yield from (lines[0][0] * base_mw, lines[0][1])
            else:
                for slope, fixed in lines:
                    model.cost_rows.add(model.curve_cost_per_h[i, t] - slope * base_mw >= fixed)
                yield model.curve_cost_per_h[i, t]
            if unit.quadratic_cost:
                yield unit.quadratic_cost * model.square_mw2[i, t]


class Tangents:
    """Holds ``square_mw2`` up to P² by tangents, added wherever a solution finds none near."""

    def __init__(self, model: pyo.ConcreteModel, units: Sequence[Unit]) -> None:
        self._model = model
        self._touching_mw: dict[tuple[int, int], list[float]] = {}
        for (i, unit), t in product(enumerate(units), model.steps):
            if unit.quadratic_cost:
                self._touching_mw[i, t] = []
                for mw in sorted({unit.min_mw, unit.max_mw}):
                    self._add(i, t, mw)

    def add_violated(self, base_mw: Floats) -> int:
        far = [
            cell
            for cell, points in self._touching_mw.items()
            if np.abs(base_mw[cell] - np.array(points)).min() > _TANGENT_SPACING_MW
        ]
        for i, t in far:
            self._add(i, t, float(base_mw[i, t]))
        return len(far)

    def _add(self, i: int, t: int, mw: float) -> None:
        model = self._model
        model.cost_rows.add(model.square_mw2[i, t] - 2 * mw * model.base_mw[i, t] >= -(mw**2))
        self._touching_mw[i, t].append(mw)
