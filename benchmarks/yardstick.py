"""The unit of time in the benchmarks: a straightforward NumPy simulation of e118-n40.

It is for ideal gas, level pipes and compressors that add a boost. Never tune it.
"""

import math

import numpy as np
from scipy.optimize import root
from scipy.sparse import csr_array

from tests.gas.plain import burn, series


class NumPyNetwork:
    def __init__(self, case, cell_m=1000.0):
        self.case, self.c = case, case["gas"]["sound_speed_m_s"]
        self.steps, self.step_s = case["window"]["steps"], case["window"]["step_minutes"] * 60
        self.at = at = {node["id"]: i for i, node in enumerate(case["nodes"])}
        self.nodes = points = len(at)
        self.chains, cells = {}, []
        for pipe in case["pipes"]:
            count = 2 * max(1, round(pipe["length_m"] / cell_m / 2))
            chain = [at[pipe["from"]], *range(points, points + count - 1), at[pipe["to"]]]
            points += count - 1
            self.chains[pipe["id"]] = chain
            size = pipe["length_m"] / count, pipe["diameter_m"], pipe["friction"]
            cells += [(chain[k], chain[k + 1], *size) for k in range(count)]
        left, right, self.dx, self.d, self.friction = np.array(cells).T
        self.left, self.right = left.astype(int), right.astype(int)
        self.area = math.pi * self.d**2 / 4
        self.volume = np.zeros(points)
        for ends in (self.left, self.right):
            np.add.at(self.volume, ends, self.area * self.dx / 2)
        self.wells, self.compressors = case["wells"], case.get("compressors", [])
        self.joints = [*self.compressors, *case.get("links", [])]
        self.present = np.array(
            [w["pressure_mpa"] for w in self.wells]
            + [k.get("ratio", k.get("boost_mpa")) for k in self.compressors]
        )

    def draws(self, burn_kg_s):
        """[run, step, node] from [run, step, unit]."""
        draw = np.zeros((len(burn_kg_s), self.steps, self.nodes))
        for field, sign in (("loads", 1), ("supplies", -1)):
            for item in self.case.get(field, []):
                draw[:, :, self.at[item["node"]]] += sign * series(item["flow_kg_s"], self.steps)
        for u, unit in enumerate(self.case["gas_units"]):
            draw[:, :, self.at[unit["node"]]] += burn_kg_s[:, :, u]
        return draw

    def present_burn(self):
        present = [burn(unit, unit["output_mw"]) for unit in self.case["gas_units"]]
        return np.tile(present, (1, self.steps, 1))

    def constraints(self, settings):
        """Per run, `matrix @ p = target` at the nodes; and where the unknown flows enter."""
        count = len(self.wells) + len(self.joints)
        matrix, target = (
            np.zeros((len(settings), count, self.nodes)),
            np.zeros((len(settings), count)),
        )
        enters = np.zeros((self.nodes, count))
        for k, well in enumerate(self.wells):
            matrix[:, k, self.at[well["node"]]] = enters[self.at[well["node"]], k] = 1
            target[:, k] = settings[:, k] * 1e6
        for k, joint in enumerate(self.joints, len(self.wells)):
            inlet, outlet = self.at[joint["from"]], self.at[joint["to"]]
            enters[[inlet, outlet], k] = -1, 1
            matrix[:, k, outlet] = 1
            matrix[:, k, inlet] = -settings[:, k] if "ratio" in joint else -1
            target[:, k] = settings[:, k] * 1e6 if "boost_mpa" in joint else 0
        return matrix, target, enters

    def steady(self):
        pipes, draw = self.case["pipes"], self.draws(self.present_burn())[0, 0]
        matrix, target, enters = self.constraints(self.present[None])
        a, b = (np.array([self.at[pipe[end]] for pipe in pipes]) for end in ("from", "to"))
        k = np.array([p["friction"] * p["length_m"] / p["diameter_m"] ** 5 for p in pipes])
        k *= (self.c * 4 / math.pi / 1e6) ** 2

        def residuals(x, smoothing):
            p, q, f = np.split(x, [self.nodes, self.nodes + len(pipes)])
            net = np.bincount(b, q, self.nodes) - np.bincount(a, q, self.nodes)
            drop = p[a] ** 2 - p[b] ** 2 - k * q * np.hypot(q, smoothing)
            return np.r_[net + enters @ f - draw, 50 * drop, 50 * (matrix[0] @ p - target[0] / 1e6)]

        x = np.r_[np.full(self.nodes, self.present[0]), np.zeros(len(pipes) + enters.shape[1])]
        for smoothing in (10, 1, 1e-2, 1e-4):
            x = root(residuals, x, (smoothing,), method="lm").x
        assert np.abs(residuals(x, 0)).max() < 1e-4
        p, q = np.zeros(len(self.volume)), []
        for pipe, chain in enumerate(self.chains.values()):
            p[chain] = 1e6 * np.sqrt(np.linspace(x[a[pipe]] ** 2, x[b[pipe]] ** 2, len(chain)))
            q += [x[self.nodes + pipe]] * (len(chain) - 1)
        p[: self.nodes] = 1e6 * x[: self.nodes]
        return p, np.array(q)

    def hole(self, name):
        """The leak's point, and its kg/s per Pa."""
        pipe = next(pipe for pipe in self.case["pipes"] if pipe["id"] == name)
        leaks, kappa = self.case["leaks"], self.case["gas"]["adiabatic_index"]
        area = math.pi * pipe.get("hole_diameter_m", leaks["hole_diameter_m"]) ** 2 / 4
        choked = math.sqrt(kappa / self.c**2 * (2 / (kappa + 1)) ** ((kappa + 1) / (kappa - 1)))
        chain = self.chains[name]
        return chain[len(chain) // 2], leaks["discharge_coefficient"] * area * choked

    def run(self, draw, controls, leaks, start=None, opens_s=0.0):
        """Lowest and highest node pressures in MPa, and mean well flows, each [run, step, ...]."""
        runs, nodes = len(draw), self.nodes
        p, q = (np.tile(x, (runs, 1)).T.copy() for x in start or self.steady())
        holes = np.zeros_like(p)
        for run, leak in enumerate(leaks):
            if leak is not None:
                point, holes[point, run] = self.hole(leak)
        substeps = math.ceil(self.step_s / (0.9 * self.dx.min() / self.c))
        dt, steps = self.step_s / substeps, draw.shape[1]
        gain = (dt * self.area / self.dx)[:, None]
        drag = (dt * self.friction * self.c**2 / (self.d * self.area))[:, None]
        rise = (dt * self.c**2 / np.maximum(self.volume, 1e-3))[:, None]
        divergence = _divergence(self.left, self.right, len(p))
        knots = np.concatenate([np.tile(self.present, (runs, 1, 1)), controls], axis=1)
        matrix, _, enters = self.constraints(knots[:, 0])
        moved = rise[:nodes] * enters
        inverse = np.linalg.inv(matrix[0] @ moved)
        low, high = np.full((steps, nodes, runs), np.inf), np.zeros((steps, nodes, runs))
        flows = np.zeros((steps, len(self.wells), runs))
        for step in range(steps):
            start_target, end_target = (self.constraints(knots[:, k])[1] for k in (step, step + 1))
            withdrawn = draw[:, step].T.copy()
            for n in range(1, substeps + 1):
                before, after = p[self.left], p[self.right]
                q = (q + gain * (before - after)) / (1 + drag * np.abs(q) / (before + after))
                inflow = divergence @ q - holes * p * ((step * substeps + n) * dt > opens_s)
                inflow[:nodes] -= withdrawn
                p += rise * inflow
                target = start_target + n / substeps * (end_target - start_target)
                through = inverse @ (target.T - matrix[0] @ p[:nodes])
                p[:nodes] += moved @ through
                np.maximum(p, 1e4, out=p)
                flows[step] += through[: len(self.wells)] / substeps
                np.minimum(low[step], p[:nodes], out=low[step])
                np.maximum(high[step], p[:nodes], out=high[step])
        return tuple(np.moveaxis(x, -1, 0) for x in (low / 1e6, high / 1e6, flows))


def _divergence(left, right, points):
    cells = np.arange(len(left))
    signs = np.r_[-np.ones(len(cells)), np.ones(len(cells))]
    return csr_array((signs, (np.r_[left, right], np.r_[cells, cells])), (points, len(cells)))
