"""The linear model, against the paper's equations solved directly and against the simulator."""

import math

import numpy as np
import pytest

from ngs_service.physics.network import Network
from ngs_service.region.paper.model import LinearModel
from tests.gas.networks import as_case, one_pipe, real_gas, well
from tests.gas.plain import PlainNetwork, burn
from tests.paper.cases import every_element


def linear_outputs(case, leak, burn_kg_s, controls, shed_kg_s=0, faster=1):
    """[step, node or well], read back from the rows of the upper limits."""
    network = Network(as_case(case))
    model = LinearModel(network)
    model.velocity_m_s *= faster
    limits = model.limits([each.leak for each in model.contingencies].index(leak))
    shed = np.broadcast_to(shed_kg_s, network.load_kg_s.shape)
    recourse = np.r_[np.ravel(controls - network.present_control), shed.ravel()]
    excess = limits.by_burn @ np.ravel(burn_kg_s) + limits.by_recourse @ recourse - limits.room
    upper = np.r_[network.max_pressure_mpa, network.max_flow_kg_s]
    return excess.reshape(2, network.steps, -1)[1] + upper


def test_a_leaking_pipe_follows_equations_6_to_8_solved_directly():
    case = one_pipe(length_m=10_000, hole_m=0.06)
    case["wells"] = [well("W", "A", 5.0, 0.5, 0.5)]
    case["loads"] = [{"id": "L", "node": "B", "flow_kg_s": 20}]
    random = np.random.default_rng(0)
    faster = random.uniform(0.5, 2, (12, 2))
    burns, settings, shed = random.uniform([5, 4.9, 0], [40, 5.1, 10], (12, 3)).T

    c, d, friction, dz, dt = 350, 0.7, 0.01, 5000, 300
    area, q0 = math.pi * d**2 / 4, 20 + burn(case["gas_units"][0], 400)
    p = np.sqrt(5e6**2 - friction * c**2 * q0**2 / (d * area**2) * dz * np.arange(3))
    velocity = c**2 * q0 / (area * (p[:-1] + p[1:]) / 2)
    _, hole = PlainNetwork(case).hole("P")

    def residuals(new, old, step):
        """The unknowns are three pressures, then each half's flow at its start and end."""
        rows = [new[0] - settings[step] * 1e6, new[4] - new[5] - hole * new[1]]
        rows.append(new[6] - (burns[step] + 20 - shed[step]))
        for z in range(2):
            (pa, pb), (qa, qb) = new[z : z + 2], new[3 + 2 * z : 5 + 2 * z]
            (pa0, pb0), (qa0, qb0) = old[z : z + 2], old[3 + 2 * z : 5 + 2 * z]
            rows.append((pb - pb0 + pa - pa0) / dt + c**2 / area * (qb - qa + qb0 - qa0) / dz)
            rows.append(
                (pb - pa + pb0 - pa0) / dz
                + (qb - qb0 + qa - qa0) / (area * dt)
                + friction * velocity[z] * faster[step, z] / (4 * d * area) * (qb + qb0 + qa + qa0)
            )
        return np.array(rows)

    state, expected, sizes = np.r_[p, [q0] * 4], [], np.array([1e6] * 3 + [1] * 4)
    for step in range(12):
        at_zero = residuals(np.zeros(7), state, step)
        matrix = np.column_stack([residuals(e, state, step) - at_zero for e in np.diag(sizes)])
        state = np.linalg.solve(matrix, -at_zero) * sizes
        expected.append([state[0] / 1e6, state[2] / 1e6, state[3]])
    found = linear_outputs(case, "P", burns, settings[:, None], shed[:, None], faster)
    assert found == pytest.approx(np.array(expected), abs=1e-6)


def test_the_steady_state_stays_put_with_every_kind_of_element():
    case = every_element()
    plain = PlainNetwork(case, 2000)
    found = linear_outputs(case, None, plain.present_burn(), np.tile(plain.present, (4, 1)))
    steady_mpa = plain.steady()[0][: plain.nodes] / 1e6
    assert found[:, : plain.nodes] == pytest.approx(np.tile(steady_mpa, (4, 1)), abs=1e-6)
    assert found[:, plain.nodes :].sum(axis=1) == pytest.approx(27 + plain.present_burn()[0].sum(1))


def test_the_steady_state_of_a_real_gas_among_hills_stays_put():
    case = every_element() | {"gas": real_gas("papay")}
    for node, height_m in zip(case["nodes"], [0, 200, 200, 50, 50, 50, 300, 100], strict=False):
        node["height_m"] = height_m
    plain = PlainNetwork(case, 2000)
    found = linear_outputs(case, None, plain.present_burn(), np.tile(plain.present, (4, 1)))
    steady_mpa = plain.steady()[0][: plain.nodes] / 1e6
    assert found[:, : plain.nodes] == pytest.approx(np.tile(steady_mpa, (4, 1)), abs=2e-4)


def test_compressors_and_links_tie_their_nodes():
    case = every_element()
    controls = np.tile([5.01, 4.85, 1.02, 0.08, 0.02, 1.0], (4, 1))
    found = linear_outputs(case, "P4", np.full((4, 2), 25.0), controls)
    a, b, c, d, e, f, _, _, i, j, k, low = found[:, :12].T
    assert np.column_stack([a, j, i - j, e - d, d - k]) == pytest.approx(
        np.tile([5.01, 4.85, 0.08, 0, 0.02], (4, 1)), abs=1e-7
    )
    # A ratio is linearised, which leaves out the product of two small changes.
    assert np.array([c, f]) == pytest.approx(np.array([1.02 * b, low]), abs=1e-3)


def test_a_declared_leak_is_part_of_every_condition():
    case = every_element()
    plain = PlainNetwork(case, 2000)
    inputs = plain.present_burn(), np.tile(plain.present, (4, 1))
    leaking = linear_outputs(case, "P2", *inputs)
    case["leaks"]["open"] = ["P2"]
    assert linear_outputs(case, None, *inputs) == pytest.approx(leaking)
