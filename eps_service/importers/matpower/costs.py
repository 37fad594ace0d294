"""MATPOWER's generator costs as the convex costs of a case."""

import math
from typing import Any

import numpy as np

from eps_service.importers.matpower.notes import Notes
from eps_service.importers.matpower.script import Row

_PIECEWISE, _POLYNOMIAL = 1, 2
_POINTS_ON_A_POLYNOMIAL = 21

Point = tuple[float, float]  # MW, $/h


def energy_cost(
    row: Row, name: str, min_mw: float, max_mw: float, notes: Notes
) -> tuple[dict[str, Any], float]:
    """A unit's cost fields, and its mean slope in $/MWh."""
    if row["STARTUP"] or row["SHUTDOWN"]:
        notes.add("Ignored start-up and shut-down costs", name)
    values = _parameters(row)
    if row["MODEL"] == _PIECEWISE:
        points = list(zip(values[::2], values[1::2], strict=True))
        if np.any(np.diff(values[::2]) < 0):
            raise row.error("its points are not in order of rising MW")
        return _curve(points, name, notes)
    fixed, linear, quadratic, *higher = [*values[::-1], 0, 0, 0]
    if quadratic < 0 or any(higher):
        notes.add("Approximated cubic or concave costs by straight pieces", name)
        mw = np.linspace(min_mw, max_mw, _POINTS_ON_A_POLYNOMIAL)
        with np.errstate(all="ignore"):
            points = list(zip(mw.tolist(), np.polyval(values, mw).tolist(), strict=True))
        return _curve(points, name, notes)
    optional = {"quadratic_cost": quadratic, "fixed_cost_per_h": fixed}
    fields = {"energy_cost": linear} | {key: value for key, value in optional.items() if value}
    return fields, linear + quadratic * (min_mw + max_mw)


def _parameters(row: Row) -> list[float]:
    if row["MODEL"] not in (_PIECEWISE, _POLYNOMIAL):
        raise row.error(f"MODEL is {row['MODEL']:g}, but should be 1 or 2")
    each = 2 if row["MODEL"] == _PIECEWISE else 1
    if not (row["NCOST"].is_integer() and each - 1 <= row["NCOST"] <= 100):
        raise row.error(f"NCOST is {row['NCOST']:g}, but should be a whole number up to 100")
    count = each * int(row["NCOST"])
    values = row.values[4 : 4 + count]
    if len(values) < count or not all(map(math.isfinite, values)):
        raise row.error(f"NCOST is {row['NCOST']:g}, but {count} finite numbers do not follow it")
    return values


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
