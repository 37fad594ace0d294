"""A second, plain gas simulator, to judge the product by. It shares no code with it.

It was written from the equations alone. It reads a case as JSON data, takes explicit steps on a
fine mesh, and finds the flows through wells and compressors by a dense Newton's method.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from tests.gas.plain_kernel import (
    ATMOSPHERE_PA,
    GAIN,
    GRAVITY,
    OFFSET,
    density,
    march,
    stiffness,
)
from tests.gas.plain_steady import steady_state

_UNLIMITED = 1e12
_SHUT = 0, 0, 0, _UNLIMITED, 0, 0, np.inf
_BYPASS = 1, 0, 0, _UNLIMITED, 0, _UNLIMITED, np.inf


def series(value, steps):
    return np.broadcast_to(np.asarray(value, float), steps)


def burn(unit, mw):
    """In kg/s. A power-to-gas plant's MW are negative."""
    if "kg_s_per_mw" in unit:
        return unit["kg_s_per_mw"] * np.asarray(mw)
    fuel = unit["fuel_kg_s"]
    mw = np.asarray(mw)
    is_running = (mw > 0) | (unit["min_mw"] == 0)
    return is_running * (fuel["c0"] + fuel["c1"] * mw + fuel.get("c2", 0) * mw**2)


def present_mw(unit):
    return unit["output_mw"] if "output_mw" in unit else -unit.get("input_mw", 0)


def setting_name(compressor):
    return next(
        name for name in ("ratio", "boost_mpa", "outlet_pressure_mpa") if name in compressor
    )


def gas_constants(gas):
    """RT, and the a, b and c of ρ = p (1 + c (p − 1 atm)) / (RT (1 − a p + b p²))."""
    if "sound_speed_m_s" in gas:
        return float(gas["sound_speed_m_s"]) ** 2, 0.0, 0.0, 0.0
    gravity, kelvin = gas["relative_density"], gas["temperature_k"]
    a = b = c = 0.0
    if gas.get("compressibility") == "papay":
        critical_pa = 1e6 * gas.get("critical_pressure_mpa", 4.6)
        reduced = kelvin / gas.get("critical_temperature_k", 191)
        a = 3.52 * math.exp(-2.26 * reduced) / critical_pa
        b = 0.274 * math.exp(-1.878 * reduced) / critical_pa**2
    if gas.get("compressibility") == "cnga":
        c = 344_400 * 10 ** (1.785 * gravity) / (1.8 * kelvin) ** 3.825 / 6894.757
    return 287.05 / gravity * kelvin, a, b, c


class Course(NamedTuple):
    """Each is [run, frame, node], in MPa, or [run, frame, well or compressor], in kg/s."""

    low: np.ndarray
    high: np.ndarray
    last: np.ndarray
    well_flows: np.ndarray
    compressor_flows: np.ndarray


class PlainNetwork:
    """The part of a case that is in service.

    With `least_step_s`, a cell that is too short for that time step is given more inertia.
    """

    def __init__(self, case, cell_m=1000.0, least_step_s=0.0):
        self.out = set(case.get("out_of_service", []))
        self.case = case = _without_cut_off_parts(case, self.out)
        self.gas, self.kappa = gas_constants(case["gas"]), case["gas"]["adiabatic_index"]
        self.exponent = (self.kappa - 1) / self.kappa
        window = {"steps": 12, "step_minutes": 5} | case.get("window", {})
        self.steps, self.step_s = window["steps"], window["step_minutes"] * 60
        self.at = {node["id"]: i for i, node in enumerate(case["nodes"])}
        self.nodes = len(self.at)
        self.wells, self.compressors = case["wells"], case["compressors"]
        self.units = [*case.get("gas_units", []), *case.get("power_to_gas", [])]
        self.stopped = [u["id"] in self.out or u["node"] not in self.at for u in self.units]
        self.present = np.array(
            [w["pressure_mpa"] for w in self.wells]
            + [k[setting_name(k)] for k in self.compressors],
            float,
        )
        self._join_nodes()
        self._cut_pipes(cell_m, least_step_s)
        self._find_regulators()

    def _join_nodes(self):
        joined = DisjointSet(range(self.nodes))
        for link in self.case["links"]:
            joined.merge(self.at[link["from"]], self.at[link["to"]])
        roots, self.junction = np.unique([joined[n] for n in joined], return_inverse=True)
        of = {name: self.junction[n] for name, n in self.at.items()}
        self.ends = np.array(
            [(len(roots), of[w["node"]]) for w in self.wells]
            + [(of[k["from"]], of[k["to"]]) for k in self.compressors]
        )

    def _cut_pipes(self, cell_m, least_step_s):
        height_m = {node["id"]: node.get("height_m", 0) for node in self.case["nodes"]}
        self.chains, rows, end_nodes = {}, [], []
        for pipe in self.case["pipes"]:
            count = 2 * max(1, round(pipe["length_m"] / cell_m / 2))
            self.chains[pipe["id"]] = range(len(rows), len(rows) + count + 1)
            end_nodes += [self.at[pipe["from"]], self.at[pipe["to"]]]
            dx, d = pipe["length_m"] / count, pipe["diameter_m"]
            area, rise = math.pi * d**2 / 4, (height_m[pipe["to"]] - height_m[pipe["from"]]) / count
            rows += [(dx, area, pipe["friction"] * dx / (2 * d * area**2), rise)] * count
            rows += [(np.inf, 0, 0, 0)]
        self.dx, self.area, self.resistance, self.rise_m = np.array(rows).T.copy()
        self.end_point = np.array([c[end] for c in self.chains.values() for end in (0, -1)])
        self.end_junction = self.junction[end_nodes]
        half = self.area * np.nan_to_num(self.dx, posinf=0) / 2
        self.volume = half + np.roll(half, 1)
        held = np.bincount(self.end_junction, self.volume[self.end_point], self.ends[0, 0] + 1)
        self.junction_volume = np.maximum(held, 1e-3)
        fastest_m_s = math.sqrt(max(stiffness(p, self.gas) for p in (ATMOSPHERE_PA, 1e7)))
        self.longest_step_s = max(0.9 * self.dx.min() / fastest_m_s, least_step_s)
        self.inertia_m = (
            self.dx * np.maximum(1, self.longest_step_s * fastest_m_s / 0.9 / self.dx) ** 2
        )

    def _find_regulators(self):
        """One that gives only an outlet pressure, and does not raise the pressure now, cannot."""
        for n, (k, ends) in enumerate(
            zip(self.compressors, self.ends[len(self.wells) :], strict=True)
        ):
            if not k.keys() & {"boost_mpa", "min_ratio", "max_ratio"}:
                inlet_pa, outlet_pa = self._steady[2][ends]
                self.compressors[n] = k | {"max_ratio": 1} if inlet_pa > outlet_pa else k

    def present_burn(self):
        return self.burns(np.tile([present_mw(unit) for unit in self.units], (1, self.steps, 1)))

    def burns(self, mw):
        """[..., unit] in kg/s, from the same in MW."""
        found = np.zeros(np.shape(mw))
        for u, unit in enumerate(self.units):
            found[..., u] = 0 if self.stopped[u] else burn(unit, mw[..., u])
        return found

    def draws(self, burn_kg_s, lost=None, load_shares=0.5):
        """[run, step, node] from [run, step, unit], without the supply or unit that is `lost`.

        `load_shares`, [run, step, load], go from 0, as low as its error allows, to 1.
        """
        draw, loads = np.zeros((len(burn_kg_s), self.steps, self.nodes)), self.case["loads"]
        signs = np.broadcast_to(2 * load_shares - 1, (*draw.shape[:2], len(loads)))
        for n, load in enumerate(loads):
            flow = series(load["flow_kg_s"], self.steps)
            error = load.get("error_pu", self.case.get("load_error_pu", 0))
            draw[..., self.at[load["node"]]] += flow + signs[..., n] * error * np.abs(flow)
        for supply in self.case["supplies"]:
            if supply["id"] not in (lost, *self.out):
                draw[..., self.at[supply["node"]]] -= series(supply["flow_kg_s"], self.steps)
        for u, unit in enumerate(self.units):
            if unit["id"] != lost and not self.stopped[u]:
                draw[..., self.at[unit["node"]]] += burn_kg_s[..., u]
        return draw

    def _at_junctions(self, draw):
        return draw @ np.eye(len(self.junction_volume))[self.junction]

    def _rules(self, settings):
        """[..., machine, rule] from [..., machine]."""
        rules = np.zeros((*settings.shape, len(_SHUT)))
        for k, item in enumerate([*self.wells, *self.compressors]):
            is_well = k < len(self.wells)
            if item["id"] in self.out:
                rules[..., k, :] = _SHUT if is_well else _BYPASS
                continue
            name = "outlet_pressure_mpa" if is_well else setting_name(item)
            limits = {} if is_well else item
            reach = limits if name == "outlet_pressure_mpa" else {}
            rules[..., k, :] = (
                name == "boost_mpa",
                0,
                reach.get("min_ratio", 0),
                reach.get("max_ratio", _UNLIMITED),
                0 if limits.get("one_way") else -limits.get("max_flow_kg_s", _UNLIMITED),
                limits.get("max_flow_kg_s", _UNLIMITED),
                limits.get("max_power_mw", np.inf) * 1e6 * limits.get("efficiency", 0.8),
            )
            column, scale = (GAIN, 1) if name == "ratio" else (OFFSET, 1e6)
            rules[..., k, column] = scale * settings[..., k]
        return rules

    @cached_property
    def _steady(self):
        draw = self._at_junctions(self.draws(self.present_burn())[0, 0])
        start_pa = 0.9e6 * self.present[: len(self.wells)].min()
        return steady_state(self, draw, self._rules(self.present), start_pa)

    def steady(self):
        """Pascals at the nodes and then the pipes' points; kg/s in the cells and then machines."""
        p, q, p_junction, flow = self._steady
        return np.r_[p_junction[self.junction], p], np.r_[q, flow]

    def linepack_kg(self):
        return self.volume @ density.py_func(self._steady[0], self.gas)

    def hole(self, name, at=0.5):
        """The leak's place among the points, and its kg/s per Pa of an ideal gas."""
        pipe = next(pipe for pipe in self.case["pipes"] if pipe["id"] == name)
        leaks, kappa, chain = self.case["leaks"], self.kappa, self.chains[name]
        usual_m = leaks.get(
            "hole_diameter_m", leaks.get("hole_share_of_bore", 0) * pipe["diameter_m"]
        )
        area = math.pi * pipe.get("hole_diameter_m", usual_m) ** 2 / 4
        choked = math.sqrt(kappa / self.gas[0] * (2 / (kappa + 1)) ** ((kappa + 1) / (kappa - 1)))
        return chain[0] + at * (len(chain) - 1), leaks["discharge_coefficient"] * area * choked

    def _holes(self, leak, opens_s):
        """The declared ones too. One between two points is shared between them."""
        leaks = self.case["leaks"]
        declared = (name for name in leaks.get("open", []) if name in self.chains)
        places = {name: (leaks.get("open_at", {}).get(name, 0.5), 0.0) for name in declared}
        if leak is not None:
            name, at = (leak, 0.5) if isinstance(leak, str) else leak
            places[name] = at, opens_s
        rows = []
        for name, (at, since_s) in places.items():
            place, per_pa = self.hole(name, at)
            size, beyond = per_pa * math.sqrt(self.gas[0]), place % 1
            rows += [(place // 1, size * (1 - beyond), since_s)]
            rows += [(math.ceil(place), size * beyond, since_s)]
        point, size, since_s = np.reshape(rows, (-1, 3)).T.copy()
        return point.astype(int), size, since_s

    def course(self, draw, controls, leaks, start=None, opens_s=0.0, outages=None, frames=1):
        """Simulate `draw` [run, step, node] and `controls` [run, step, machine].

        Per run, a leak is None, a pipe's id, or an id and a share of its length; and an outage is
        None, or the id of a well or compressor. Both strike at `opens_s`. A step has `frames`.
        """
        runs, steps, wells = *draw.shape[:2], len(self.wells)
        per_frame = math.ceil(self.step_s / frames / self.longest_step_s)
        dt = self.step_s / frames / per_frame
        gain, per_volume = dt * self.area / self.inertia_m, 1 / self.volume
        per_volume[self.end_point] = 0
        cells = gain, gain * self.resistance, GRAVITY * self.rise_m, per_volume
        joints = self.end_point, self.end_junction, self.junction_volume
        p, q = start or self.steady()
        p_junction = np.full(len(self.junction_volume), ATMOSPHERE_PA)
        p_junction[self.junction] = p[: self.nodes]
        state = p[self.nodes :], q[: len(gain)], p_junction, q[len(gain) :]
        knots = self._rules(np.concatenate([np.tile(self.present, (runs, 1, 1)), controls], axis=1))
        lost = np.array([_SHUT] * wells + [_BYPASS] * len(self.compressors))
        ids = np.array([item["id"] for item in (*self.wells, *self.compressors)])
        shape = runs, steps * frames, len(p_junction)
        found = np.full(shape, np.inf), *np.zeros((2, *shape)), np.zeros((*shape[:2], len(ids)))
        for run, (leak, outage) in enumerate(zip(leaks, outages or [None] * runs, strict=True)):
            march(
                tuple(each.copy() for each in state),
                cells,
                joints,
                (
                    self.ends,
                    knots[run],
                    lost,
                    np.where(ids == outage, opens_s, np.inf),
                    self.exponent,
                ),
                self._holes(leak, opens_s),
                self._at_junctions(draw[run]),
                (dt, per_frame * frames, per_frame),
                self.gas,
                tuple(each[run] for each in found),
            )
        pressures = (each[..., self.junction] / 1e6 for each in found[:3])
        return Course(*pressures, found[3][..., :wells], found[3][..., wells:])

    def run(self, *inputs, **options):
        """Lowest and highest node pressures in MPa, and mean well flows, each [run, step, ...]."""
        found = self.course(*inputs, **options)
        return found.low, found.high, found.well_flows

    def rooms(self, low, high, flows):
        """By element and limit, the room to it: [run, step], in the limit's unit."""
        found = {}
        for items, name, least, most in (
            (self.case["nodes"], "pressure_mpa", low, high),
            (self.wells, "flow_kg_s", flows, flows),
        ):
            for n, item in enumerate(items):
                if name == "pressure_mpa" or item["id"] not in self.out:
                    found[item["id"], f"min_{name}"] = least[..., n] - item[f"min_{name}"]
                    found[item["id"], f"max_{name}"] = item[f"max_{name}"] - most[..., n]
        return found

    def room(self, low, high, flows, but=()):
        """Per run, the least room to any pressure limit in MPa, and to a flow limit in kg/s."""
        least = {"mpa": np.full(len(low), np.inf), "g_s": np.full(len(low), np.inf)}
        for key, room in self.rooms(low, high, flows).items():
            if key not in but:
                least[key[1][-3:]] = np.minimum(least[key[1][-3:]], room.min(axis=1))
        return tuple(least.values())

    def under_plan(self, region, plan, shares, at=0.5, frames=1):
        """The course of each trajectory, with the plan's event, and its hole `at` that share.

        `shares` are [n, step, unit], of the MW box. Any further columns are those of the loads.
        """
        count, event = len(self.units), (plan["leak"], plan.get("outage"))
        low, high = (
            np.reshape([box[end] for box in region["units"]], (count, self.steps)).T
            for end in ("min_mw", "max_mw")
        )
        burns = self.burns(low + shares[..., :count] * (high - low))
        draw = self.draws(burns, event[1], shares[..., count:] if shares.shape[2] > count else 0.5)
        load_node = {load["id"]: self.at[load["node"]] for load in self.case["loads"]}
        for shed in region["shedding"]:
            if (shed["leak"], shed.get("outage")) == event:
                draw[..., load_node[shed["load"]]] -= shed["kg_s"]
        settings = [plan["wells"][w["id"]] for w in self.wells]
        settings += [plan["compressors"][k["id"]] for k in self.compressors]
        controls, runs = np.tile(np.transpose(settings), (len(shares), 1, 1)), len(shares)
        leaks = [event[0] and (event[0], at)] * runs
        return self.course(draw, controls, leaks, outages=[event[1]] * runs, frames=frames)

    def under_every_plan(self, region, shares, at=0.5):
        """What `run` gives, for each trajectory under each of the plans."""
        found = [self.under_plan(region, plan, shares, at) for plan in region["plans"]]
        low, high, _, flows, _ = map(np.concatenate, zip(*found, strict=True))
        return low, high, flows

    def pipes_that_may_leak(self):
        leaks = self.case["leaks"]
        listed = set(leaks.get("pipes", self.chains)) - set(leaks.get("open", []))
        return [name for name in self.chains if name in listed]

    def staying_put(self, at=(0.5,)):
        """With no leak, and then with a hole at each of those shares of each pipe."""
        leaks = [None, *((name, share) for name in self.pipes_that_may_leak() for share in at)]
        draw = np.repeat(self.draws(self.present_burn()), len(leaks), axis=0)
        return self.run(draw, np.tile(self.present, (len(leaks), self.steps, 1)), leaks)


def _without_cut_off_parts(case, out):
    lists = ("pipes", "links", "compressors", "nodes", "wells", "supplies", "loads")
    case = {name: [] for name in lists} | case
    case["pipes"] = [pipe for pipe in case["pipes"] if pipe["id"] not in out]
    parts = DisjointSet(node["id"] for node in case["nodes"])
    for item in (*case["pipes"], *case["links"], *case["compressors"]):
        parts.merge(item["from"], item["to"])
    fed = {parts[well["node"]] for well in case["wells"] if well["id"] not in out}

    def is_fed(item):
        return parts[item.get("from") or item.get("node") or item["id"]] in fed

    return case | {name: list(filter(is_fed, case[name])) for name in lists}


def trajectories(steps, units, count, seed=0):
    """Both corners, both alternations, then `count` random vertices and as many inner points."""
    rng, shape = np.random.default_rng(seed), (steps, units)
    alternating = np.broadcast_to(np.arange(steps)[:, None] % 2, shape)
    fixed = [np.ones(shape), np.zeros(shape), alternating, 1 - alternating]
    return np.array([*fixed, *rng.integers(0, 2, (count, *shape)), *rng.random((count, *shape))])
