"""A generator's cost as the convex cost of a case."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from eps_service.importers.notes import Notes

_POINTS_ON_A_POLYNOMIAL = 21  # pieces of 5% of the unit's range

Point = tuple[float, float]  # MW, $/h


@dataclass(frozen=True)
class Polynomial:
    terms: list[float]
    """In $/h, per MW to the power 0, 1, 2 and so on."""


@dataclass(frozen=True)
class Curve:
    points: list[Point]


Cost = Polynomial | Curve


def cost_fields(
    cost: Cost, name: str, min_mw: float, max_mw: float, notes: Notes
) -> tuple[dict[str, Any], float]:
    """A unit's cost fields, and its mean slope in $/MWh."""
    if isinstance(cost, Curve):
        return _curve(cost.points, name, notes)
    fixed, linear, quadratic, *higher = [*cost.terms, 0, 0, 0]
    if quadratic < 0 or any(higher):
        notes.add("Approximated cubic or concave costs by straight pieces", name)
        mw = np.linspace(min_mw, max_mw, _POINTS_ON_A_POLYNOMIAL)
        with np.errstate(all="ignore"):
            points = list(zip(mw.tolist(), np.polyval(cost.terms[::-1], mw).tolist(), strict=True))
        return _curve(points, name, notes)
    optional = {"quadratic_cost": quadratic, "fixed_cost_per_h": fixed}
    fields = {"energy_cost": linear} | {key: value for key, value in optional.items() if value}
    return fields, linear + quadratic * (min_mw + max_mw)


def _curve(points: list[Point], name: str, notes: Notes) -> tuple[dict[str, Any], float]:
    hull = _lower_hull(points)
    (first_mw, first_cost), (last_mw, last_cost) = hull[0], hull[-1]
    mw, cost = np.array(points).T
    with np.errstate(all="ignore"):
        lowered = np.max(cost - np.interp(mw, *np.array(hull).T))
    if lowered > 1e-9 * (1 + np.abs(cost).max()):
        notes.add("Lowered costs to make them convex", f"{name} (by up to {lowered:.2g} $/h)")
    slope = (last_cost - first_cost) / (last_mw - first_mw) if len(hull) > 1 else 0
    if len(hull) > 2:
        return {"cost_curve": [{"mw": mw, "cost_per_h": cost} for mw, cost in hull]}, slope
    fixed = first_cost - slope * first_mw
    return {"energy_cost": slope} | ({"fixed_cost_per_h": fixed} if fixed else {}), slope


def _lower_hull(points: list[Point]) -> list[Point]:
    def slope(left: Point, right: Point) -> float:
        return (right[1] - left[1]) / (right[0] - left[0])

    hull: list[Point] = []
    for point in sorted(points):
        if not hull or point[0] > hull[-1][0]:
            while len(hull) > 1 and slope(hull[-2], hull[-1]) >= slope(hull[-1], point):
                hull.pop()
            hull.append(point)
    return hull
