"""A second, plain implementation of the dispatch, on a case's JSON data. It shares no code.

`dual_form_cost` builds equation 25 box by box. `violations` re-checks a result at box corners,
with a bus-angle power flow for the intact grid and for each line removed.
"""

from collections import defaultdict
from itertools import pairwise, product

import highspy
import numpy as np


def plant_as_unit(plant):
    value, ramp = plant.get("value_per_mwh", 0), plant.get("ramp_mw_per_min")
    return (
        plant
        | {"min_mw": -plant["max_mw"], "max_mw": 0, "output_mw": -plant.get("input_mw", 0)}
        | {"energy_cost": value, "regulation_cost": value}
        | {"ramp_up_mw_per_min": ramp, "ramp_down_mw_per_min": ramp}
    )


class Plain:
    def __init__(self, case):
        self.case, self.steps = case, case["window"]["steps"]
        self.minutes = case["window"]["step_minutes"]
        self.stores, self.farms = case.get("storage", []), case.get("wind_farms", [])
        self.units = case["units"] + [
            *(s | {"min_mw": -s["max_mw"], "output_mw": 0, "energy_cost": 0} for s in self.stores),
            *map(plant_as_unit, case.get("power_to_gas", [])),
        ]
        self.lines = case.get("lines", [])
        names = [bus["id"] for bus in case["buses"]]
        self.bus = {name: index for index, name in enumerate(names)}
        self.at_units, self.at_farms = (
            np.array([[item["bus"] == name for item in items] for name in names], dtype=float)
            for items in (self.units, self.farms)
        )
        self.load = self.series(bus.get("load_mw", 0) for bus in case["buses"])
        self.forecast = self.series(farm["forecast_mw"] for farm in self.farms)
        capacity = self.series(farm["capacity_mw"] for farm in self.farms)
        errors = case.get("wind_errors") or {"radius_pu": 0, "paths": [{}]}
        self.boxes = [
            [
                np.clip(self.forecast + error + side * errors["radius_pu"] * capacity, 0, capacity)
                - self.forecast
                for side in (-1, 1)
            ]
            for error in (
                self.series(path[f["id"]] for f in self.farms) for path in errors["paths"]
            )
        ]
        self.mean_shortfall = np.mean([-low.sum(axis=0) for low, _ in self.boxes], axis=0)

    def obey(self, result):
        """Turn the forecast and the boxes into what the farms deliver under their orders."""
        cap = self.series([np.inf if c is None else c for c in f.cap_mw] for f in result.wind_farms)
        withheld = self.series(farm.withheld_mw for farm in result.wind_farms)
        wind, self.forecast = self.forecast, np.minimum(self.forecast - withheld, cap)
        self.curtailed = wind - self.forecast
        self.boxes = [
            [np.minimum(wind + error - withheld, cap) - self.forecast for error in box]
            for box in self.boxes
        ]
        self.mean_shortfall = np.mean([-low.sum(axis=0) for low, _ in self.boxes], axis=0)
        return self

    def series(self, values):
        return np.array([np.broadcast_to(v, self.steps) for v in values]).reshape(-1, self.steps)

    def power_flow(self, injection, without=None):
        """[line, k] from [bus, k]; None if the grid is split. Loads absorb any imbalance."""
        ends = np.zeros((len(self.lines), len(self.bus)))
        for row, line in zip(ends, self.lines, strict=True):
            row[[self.bus[line["from"]], self.bus[line["to"]]]] = 1, -1
        b = np.array([[(k["id"] != without) / k["reactance_pu"]] for k in self.lines]).reshape(
            -1, 1
        )
        if np.linalg.matrix_rank(ends.T @ (ends * (b != 0))) < len(self.bus) - 1:
            return None
        shift = np.radians([k.get("phase_shift_deg", 0) for k in self.lines])[:, None]
        shift = shift * self.case.get("base_mva", 100)
        weights = np.maximum(self.load.mean(axis=1, keepdims=True), 0)
        right = injection - weights / weights.sum() * injection.sum(axis=0) + ends.T @ (b * shift)
        angles = np.linalg.solve((ends.T @ (b * ends))[1:, 1:], right[1:])
        return b * (ends[:, 1:] @ angles - shift)

    def outages(self):
        named = self.case.get("outages", [])
        return [line["id"] for line in self.lines] if named == "all" else named

    def limit(self, line, outage):
        return (outage and line.get("emergency_limit_mw")) or line.get("limit_mw") or np.inf

    def ramp(self, unit, name):
        per_minute = unit.get(f"{name}_mw_per_min")
        return np.inf if per_minute is None else per_minute * self.minutes


def pieces(unit):
    """The straight lines whose maximum is the unit's cost."""
    if "cost_curve" not in unit:
        return [(unit["energy_cost"], unit.get("fixed_cost_per_h", 0))]
    points = [(point["mw"], point["cost_per_h"]) for point in unit["cost_curve"]]
    slopes = [(y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in pairwise(points)]
    return [(slope, y - slope * x) for slope, (x, y) in zip(slopes, points, strict=False)]


def dual_form_cost(case, bounds):
    """The optimal cost, or None if no dispatch meets everything."""
    plain, lp = Plain(case), highspy.Highs()
    lp.silent()
    shape = (len(plain.units), plain.steps)
    base, energy = (lp.addVariables(*shape, lb=-highspy.kHighsInf) for _ in range(2))
    share, up, down = (lp.addVariables(*shape, lb=0) for _ in range(3))
    farms, nothing = range(len(plain.farms)), 0 * base[0, 0]

    def robust(value, slopes, limit, *, at_forecast=True):
        """value + Σ slopes[f, t] ζ[f, t] ≤ limit in every box, by one pair of duals per ζ."""
        if at_forecast and limit < np.inf:
            lp.addConstr(nothing + value <= limit)
        for low, high in plain.boxes if limit < np.inf else ():
            worst = nothing + value
            for key, slope in slopes.items():
                mu, eta = lp.addVariable(lb=0), lp.addVariable(lb=0)
                lp.addConstr(mu - eta - slope == 0)
                worst = worst + float(high[key]) * mu - float(low[key]) * eta
            lp.addConstr(worst <= limit)

    cost = nothing
    for (i, unit), t in product(enumerate(plain.units), range(plain.steps)):
        cost = cost + energy[i, t] + unit.get("reserve_up_cost", 0) * up[i, t]
        cost = cost + unit.get("reserve_down_cost", 0) * down[i, t]
        cost = cost + float(unit.get("regulation_cost", 0) * plain.mean_shortfall[t]) * share[i, t]
        for slope, fixed in pieces(unit):
            lp.addConstr(energy[i, t] - slope * base[i, t] >= fixed)
        lp.addConstr(base[i, t] + up[i, t] <= unit["max_mw"])
        lp.addConstr(base[i, t] - down[i, t] >= unit["min_mw"])
        lp.addConstr(share[i, t] <= float(unit.get("agc", True)))
        gas_low, gas_high = (bounds or {}).get(
            unit["id"], np.full((2, plain.steps), np.inf) * [[-1], [1]]
        )
        for sign, reserve, gas, ramp in (
            (1, up, gas_high, "ramp_up"),
            (-1, down, gas_low, "ramp_down"),
        ):
            slopes = {(f, t): -sign * share[i, t] for f in farms}
            robust(-1 * reserve[i, t], slopes, 0)
            robust(sign * base[i, t], slopes, sign * gas[t])
            slopes |= {(f, t - 1): sign * share[i, t - 1] for f in farms if t}
            rise = base[i, t] - (base[i, t - 1] if t else unit["output_mw"])
            robust(sign * rise, slopes, plain.ramp(unit, ramp), at_forecast=False)

    fixed = plain.at_farms @ plain.forecast - plain.load
    for t in range(plain.steps):
        lp.addConstr(base[:, t].sum() == -fixed[:, t].sum())
        lp.addConstr(share[:, t].sum() == 1)
        lp.addConstr(up[:, t].sum() >= case.get("reserve", {}).get("up_mw", 0))
        lp.addConstr(down[:, t].sum() >= case.get("reserve", {}).get("down_mw", 0))
    for outage in (None, *plain.outages()):
        if (idle := plain.power_flow(fixed, outage)) is None:
            continue
        by_unit, by_farm = (
            (plain.power_flow(at, outage) - plain.power_flow(0 * at, outage)).round(12)
            for at in (plain.at_units, plain.at_farms)
        )
        for (k, line), t, sign in product(enumerate(plain.lines), range(plain.steps), (1, -1)):
            flow, response = (
                sum(
                    (w * v[i, t] for i, w in enumerate(by_unit[k].tolist()) if abs(w) > 1e-9),
                    nothing,
                )
                for v in (base, share)
            )
            slopes = {(f, t): sign * (float(by_farm[k, f]) - response) for f in farms}
            robust(sign * (flow + float(idle[k, t])), slopes, plain.limit(line, outage))

    lp.minimize(cost * (plain.minutes / 60))
    if lp.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None
    assert lp.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return lp.getObjectiveValue()


def cost_of(case, result):
    plain = Plain(case).obey(result)
    total = sum(np.dot([f.get("curtailment_cost", 0) for f in plain.farms], plain.curtailed))
    for unit, found in zip(plain.units, result.units, strict=True):
        base = np.array(found.base_mw)
        total += np.max([slope * base + fixed for slope, fixed in pieces(unit)], axis=0).sum()
        total += unit.get("quadratic_cost", 0) * (base**2).sum()
        total += unit.get("reserve_up_cost", 0) * sum(found.reserve_up_mw)
        total += unit.get("reserve_down_cost", 0) * sum(found.reserve_down_mw)
        total += unit.get("regulation_cost", 0) * (plain.mean_shortfall @ found.participation)
    return total * plain.minutes / 60


def largest_safe_loss(limits, inertia, response):
    f0, seconds = limits["nominal_hz"], limits.get("response_s", 10)
    safe = 2 * inertia * limits["max_rocof_hz_s"] / f0 if "max_rocof_hz_s" in limits else np.inf
    if "max_deviation_hz" not in limits:
        return safe
    at_nadir = np.sqrt(4 * inertia * response * limits["max_deviation_hz"] / (f0 * seconds))
    return np.minimum(safe, np.minimum(response, at_nadir))


def violations(case, bounds, result):
    """{(constraint, element, step): MW} for all that fails, at the forecast or at any corner."""
    plain, worst = Plain(case).obey(result), defaultdict(float)
    base, share, up, down, response = (
        np.array([getattr(unit, field) for unit in result.units])
        for field in ("base_mw", "participation", "reserve_up_mw", "reserve_down_mw", "response_mw")
    )

    def check(constraint, element, excess):
        for t, mw in enumerate(np.reshape(excess, (-1, plain.steps)).max(axis=0)):
            worst[constraint, element, t + 1] = max(worst[constraint, element, t + 1], mw)

    sides = [np.array(c, dtype=bool)[:, None] for c in product((0, 1), repeat=len(plain.farms))]
    corners = np.array([[np.where(side, high, low) for side in sides] for low, high in plain.boxes])
    errors = np.array([0 * plain.forecast, *(corner for box in corners for corner in box)])
    shortfall = -errors.sum(axis=1)
    output = base + share * shortfall[:, None]

    for f, (farm, found) in enumerate(zip(plain.farms, result.wind_farms, strict=True)):
        check("farm", farm["id"], -plain.forecast[f] - errors[:, f])
        check("farm", farm["id"], np.abs(plain.curtailed[f] - found.curtailed_mw))
        check("farm", farm["id"], plain.curtailed[f] * ("curtailment_cost" not in farm))
    missing = plain.load.sum(axis=0) - plain.forecast.sum(axis=0) - base.sum(axis=0)
    check("balance", None, missing)
    check("surplus", None, -missing)
    check("regulation", None, np.abs((1 - share.sum(axis=0)) * shortfall))
    check("reserve_up", None, case.get("reserve", {}).get("up_mw", 0) - up.sum(axis=0))
    check("reserve_down", None, case.get("reserve", {}).get("down_mw", 0) - down.sum(axis=0))
    for i, unit in enumerate(plain.units):
        name = unit["id"]
        check("unit_max", name, base[i] + up[i] - unit["max_mw"])
        check("unit_min", name, unit["min_mw"] - base[i] + down[i])
        check(
            "reserve_cover",
            name,
            [output[:, i] - base[i] - up[i], base[i] - down[i] - output[:, i]],
        )
        check("participation", name, [-share[i], share[i] - unit.get("agc", True)])
        if name in (bounds or {}):
            check("gas", name, bounds[name][0] - output[:, i])
            check("gas", name, output[:, i] + response[i] - bounds[name][1])
        if response[i].any():
            check("response", name, output[:, i] + response[i] - unit["max_mw"])
            check("response", name, response[i] - unit["max_response_mw"])
        if limits := case.get("frequency"):
            others = [u for u in plain.units if u is not unit]
            inertia = sum(u.get("inertia_s", 0) * max(u["max_mw"], 0) for u in others)
            safe = largest_safe_loss(limits, inertia, response.sum(axis=0) - response[i])
            check("frequency", name, output[:, i] - safe)
        if "capacity_mwh" in unit:
            mw, eta, hours = (
                base[i] - share[i] * corners.sum(axis=2),
                unit.get("efficiency", 1),
                plain.minutes / 60,
            )
            mw = np.concatenate([mw, np.broadcast_to(base[i], mw[:1].shape)])
            gain = hours * np.where(mw > 0, -mw / eta, -mw * eta)  # [box, corner, step]
            least = unit["energy_mwh"] + gain.min(axis=1).cumsum(axis=1)
            most = unit["energy_mwh"] + gain.max(axis=1).cumsum(axis=1)
            check("energy", name, [-least, most - unit["capacity_mwh"]])
            lacking = unit.get("final_energy_mwh", unit["energy_mwh"]) - least[:, -1].min()
            check("final_energy", name, np.eye(plain.steps)[-1] * lacking / hours)
        now = base[i] - share[i] * corners.sum(axis=2)  # [box, corner, step]
        before = np.concatenate(
            [np.full_like(now[..., :1], unit["output_mw"]), now[..., :-1]], axis=2
        )
        rise = now[:, :, None] - before[:, None]
        check("ramp_up", name, rise - plain.ramp(unit, "ramp_up"))
        check("ramp_down", name, -rise - plain.ramp(unit, "ramp_down"))

    injection = plain.at_units @ output + plain.at_farms @ (plain.forecast + errors) - plain.load
    for outage in (None, *plain.outages()):
        flows = plain.power_flow(np.hstack(list(injection)), outage)
        for line, flow in zip(plain.lines, flows, strict=True) if flows is not None else ():
            constraint = "line_after_outage" if outage else "line"
            check(constraint, line["id"], np.abs(flow) - plain.limit(line, outage))
    return {key: mw for key, mw in worst.items() if mw > 1e-5}
