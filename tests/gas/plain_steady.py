"""The plain simulator's steady state: implicit time steps, ever longer, until nothing moves."""

import numpy as np
from scipy.sparse import block_array, csr_array, diags_array, eye_array
from scipy.sparse.linalg import spsolve

from tests.gas.plain_kernel import GRAVITY, density, machine_equation, stiffness


def steady_state(plain, draw, rules, start_pa):
    """Pressures at the points and junctions, and flows in the cells and machines."""
    gas, junctions, points = plain.gas, len(plain.junction_volume), len(plain.dx)
    inner = np.setdiff1d(np.arange(points), plain.end_point)
    unknown, size = np.zeros(points, int), junctions + len(inner)
    unknown[plain.end_point], unknown[inner] = plain.end_junction, np.arange(junctions, size)
    cells = np.flatnonzero(plain.area)

    def picking(columns):
        return eye_array(size, format="csr")[columns]

    left, right = picking(unknown[cells]), picking(unknown[cells + 1])
    inlet, outlet = picking(plain.ends[:, 0]), picking(plain.ends[:, 1])
    inside = diags_array((np.arange(size) != junctions - 1) * 1.0)
    by_cells, by_machines = (csr_array(inside @ m.T) for m in (right - left, outlet - inlet))
    volume, taken = np.r_[plain.junction_volume, plain.volume[inner]], np.r_[draw, 0 * inner]
    resistance, weight = plain.resistance[cells], GRAVITY * plain.rise_m[cells]
    p, q, flow = np.full(size, start_pa), np.zeros(len(cells)), np.zeros(len(rules))
    for iteration in range(400):
        rho, slope = density.py_func(p, gas), 1 / np.array([stiffness(each, gas) for each in p])
        mean, drop = (left + right) @ rho / 2, (left - right) @ p
        by_mean = diags_array(drop - 2 * weight * mean) @ (left + right) @ diags_array(slope / 2)
        value, by_flow, by_in, by_out = np.transpose(
            [
                machine_equation(*each, gas, plain.exponent)
                for each in zip(flow, inlet @ p, outlet @ p, rules, strict=True)
            ]
        )
        balance = by_cells @ q + by_machines @ flow - taken
        momentum = mean * (drop - weight * mean) - resistance * q * np.abs(q)
        if max(np.abs(each).max() for each in (balance, value, 1e-2 * momentum)) < 1e-6:
            flows = np.zeros(points)
            flows[cells] = q
            return p[unknown], flows, p[:junctions], flow
        # No friction at no flow would leave a loop's flow undecided.
        least_kg_s = max(30 * 0.3**iteration, 1e-4)
        seconds = (
            min(3e3 * 2.0**iteration, 1e9) if iteration < 40 else 30 * 1.05 ** (iteration - 40)
        )
        matrix = block_array(
            [
                [diags_array(-volume * slope / seconds), by_cells, by_machines],
                [
                    diags_array(mean) @ (left - right) + by_mean,
                    diags_array(-2 * resistance * np.maximum(np.abs(q), least_kg_s)),
                    None,
                ],
                [
                    diags_array(by_in) @ inlet + diags_array(by_out) @ outlet,
                    None,
                    diags_array(by_flow),
                ],
            ],
            format="csc",
        )
        change = spsolve(matrix, -np.r_[balance, momentum, value])
        change /= max(1, 3 * np.abs(change[:size] / p).max())
        parts = np.split(change, [size, size + len(q)])
        p, q, flow = p + parts[0], q + parts[1], flow + parts[2]
    raise AssertionError("no steady state")
