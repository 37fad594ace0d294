"""The gas network's nonlinear equations, for a nonlinear program.

They are the simulator's, on longer cells and with implicit time steps, which a program of a few
thousand variables per run can hold. `runs.py` corrects the difference.
"""

import math
from typing import NamedTuple

import casadi as ca
import numpy as np
from scipy import sparse

from iegs_study.baselines.nlp import constant
from ngs_service.physics.arrays import Floats, Ints
from ngs_service.physics.mesh import Mesh
from ngs_service.physics.network import NO_LEAK, Network
from ngs_service.physics.state import start_state
from ngs_service.physics.ties import BOOST, BOOST_BACKWARD, LINK, RATIO, RATIO_BACKWARD, WELL

_CELL_M = 10_000
_TIME_STEP_S = 300
_MOST_FRAMES = 4
_SMOOTHING_KG_S = 0.1
"""Rounds off q|q| near zero flow, where it has no second derivative."""


class Equations(NamedTuple):
    residuals: ca.MX
    well_flow_kg_s: ca.MX
    """[well, step]: the mean over the step."""


class Pipes:
    """Matrices have a column for each frame, which is a time step of this model."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.mesh = mesh = Mesh(network, _CELL_M / network.sound_speed_m_s)
        self.start = start_state(mesh)
        self.per_step = min(math.ceil(network.step_s / _TIME_STEP_S), _MOST_FRAMES)
        self.frames = network.steps * self.per_step
        self._frame_s = network.step_s / self.per_step
        self._in_step = np.eye(network.steps).repeat(self.per_step, axis=1)
        """[step, frame]"""

    def equations(
        self, leak: int, pressure_mpa: ca.MX, flow_kg_s: ca.MX, burn_kg_s: ca.MX, controls: ca.MX
    ) -> Equations:
        """The burn and the controls have a column for each step."""
        network, root = self.network, self.mesh.scheme.root
        outflow = self._outflow_kg_s(leak, pressure_mpa, flow_kg_s, burn_kg_s)
        at_roots = constant(self._pick(root).T) @ outflow
        balanced = np.setdiff1d(root, network.well_node).tolist()
        residuals = ca.vertcat(
            at_roots[balanced, :] / 100,
            self._momentum(pressure_mpa, flow_kg_s),
            *self._ties(pressure_mpa, controls),
        )
        mean = constant(sparse.csr_array(self._in_step.T / self.per_step))
        return Equations(residuals, at_roots[network.well_node.tolist(), :] @ mean)

    def _pick(self, points: Ints) -> sparse.csr_array:
        return sparse.eye_array(self.mesh.points, format="csr")[points]

    def _rate(self, values: ca.MX, start: Floats) -> ca.MX:
        return ca.diff(ca.horzcat(ca.DM(start), values), 1, 1) / self._frame_s

    def _outflow_kg_s(self, leak: int, pressure: ca.MX, flow: ca.MX, burn: ca.MX) -> ca.MX:
        """Per point: what is stored, leaks, is withdrawn and leaves by pipes."""
        network, mesh = self.network, self.mesh
        leaks = network.open_leaks if leak == NO_LEAK else np.append(network.open_leaks, leak)
        holes = np.zeros(mesh.points)
        holes[mesh.middle_point[leaks]] = network.hole_kg_s_per_mpa[leaks]
        given = self._pick(np.arange(len(network.node_ids))).T @ network.given_draw_kg_s.T
        drawn = given + constant(self._pick(network.unit_node).T) @ burn
        return (
            _each(mesh.linepack_kg_per_mpa) @ self._rate(pressure, self.start.pressure_mpa)
            + _each(holes) @ pressure
            + drawn @ constant(sparse.csr_array(self._in_step))
            + constant((self._pick(mesh.cell_from) - self._pick(mesh.cell_to)).T) @ flow
        )

    def _momentum(self, pressure: ca.MX, flow: ca.MX) -> ca.MX:
        """Per cell: ``p_from² − p_to² = resistance · q|q|``, plus inertia."""
        mesh = self.mesh
        at_from, at_to = pressure[mesh.cell_from.tolist(), :], pressure[mesh.cell_to.tolist(), :]
        resistance = (self.network.resistance / mesh.cells)[mesh.cell_pipe]
        inertia = _each(mesh.substep_s / mesh.scheme.push) @ self._rate(flow, self.start.flow_kg_s)
        friction = _each(resistance) @ (flow * ca.sqrt(flow**2 + _SMOOTHING_KG_S**2))
        return at_from - at_to - inertia - friction / (at_from + at_to)

    def _ties(self, pressure: ca.MX, controls: ca.MX) -> list[ca.MX]:
        network = self.network
        in_steps = np.arange(1, self.frames + 1) / self.per_step
        shares = np.maximum(1 - np.abs(np.arange(network.steps + 1)[:, None] - in_steps), 0)
        knots = ca.horzcat(ca.DM(network.present_control), controls)
        settings = knots @ constant(sparse.csr_array(shares))
        rows = []
        for node, parent, kind, control in np.array(network.ties).T.tolist():
            inlet, setting = pressure[parent, :], settings[control, :]
            tied = {
                WELL: setting,
                LINK: inlet,
                BOOST: inlet + setting,
                BOOST_BACKWARD: inlet - setting,
                RATIO: inlet * setting,
                RATIO_BACKWARD: inlet / setting,
            }
            rows.append(pressure[node, :] - tied[kind])
        return rows


def _each(factors: Floats) -> ca.DM:
    """Multiplies each row by its factor."""
    return ca.sparsify(ca.diag(ca.DM(factors)))
