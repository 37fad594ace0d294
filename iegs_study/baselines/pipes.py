"""The gas network's nonlinear equations, for a nonlinear program.

They are the simulator's, on longer cells and with implicit time steps, which a program of a few
thousand variables per run can hold. `runs.py` corrects the difference.
"""

import math
from functools import reduce
from typing import Any, NamedTuple

import casadi as ca
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from iegs_study.baselines.nlp import constant
from ngs_service.physics.arrays import Floats, Ints
from ngs_service.physics.events import Events, hole_openings
from ngs_service.physics.gas_law import density_kg_m3, fastest_sound_m_s
from ngs_service.physics.mesh import Mesh
from ngs_service.physics.network import Network
from ngs_service.physics.pipe_law import pressure_drop_mpa
from ngs_service.physics.stations import setting_terms
from ngs_service.tracking.start import start_state

# Coarse, to keep the program small: they set how soon the corrections settle, not where.
_CELL_M, _TIME_STEP_S, _MOST_FRAMES = 10_000, 300, 4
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
        self.mesh = mesh = Mesh(network, _CELL_M / fastest_sound_m_s(network.gas))
        self.start = start_state(mesh)
        self.per_step = min(math.ceil(network.step_s / _TIME_STEP_S), _MOST_FRAMES)
        self.frames = network.steps * self.per_step
        self._frame_s = network.step_s / self.per_step
        self._in_step = np.eye(network.steps).repeat(self.per_step, axis=1)
        """[step, frame]"""
        mpa = np.linspace(0, 1.2 * self.start.pressure_mpa.max())
        fitted = np.polyfit(mpa, density_kg_m3(network.gas, mpa), 4 if network.gas.c1 else 1)
        self._density_by_power = fitted.tolist()

    def equations(
        self,
        events: Events,
        pressure_mpa: ca.MX,
        flow_kg_s: ca.MX,
        burn_kg_s: ca.MX,
        controls: ca.MX,
    ) -> Equations:
        """The burn and the controls have a column for each step."""
        network, stations = self.network, self.network.stations
        density = self._density(pressure_mpa)
        outflow = self._outflow_kg_s(events, pressure_mpa, density, flow_kg_s, burn_kg_s)
        # Points that compressors join share one balance, which leaves out the compressors' flows.
        joined = self._pick(stations.inlet).T @ self._pick(stations.outlet)
        count, group = connected_components(joined, directed=False)
        in_groups = constant(sparse.eye_array(count, format="csr")[group].T) @ outflow
        wells = group[network.junction[network.well_node]]
        residuals = ca.vertcat(
            in_groups[np.setdiff1d(group, wells).tolist(), :] / 100,
            self._momentum(pressure_mpa, density, flow_kg_s),
            *self._settings(pressure_mpa, controls),
        )
        mean = constant(sparse.csr_array(self._in_step.T / self.per_step))
        return Equations(residuals, in_groups[wells.tolist(), :] @ mean)

    def _density(self, mpa: Any) -> Any:
        """The gas law as a polynomial, which CasADi can differentiate."""
        return reduce(lambda total, factor: total * mpa + factor, self._density_by_power)

    def _pick(self, points: Ints) -> sparse.csr_array:
        return sparse.eye_array(self.mesh.points, format="csr")[points]

    def _rate(self, values: ca.MX, start: Floats) -> ca.MX:
        return ca.diff(ca.horzcat(ca.DM(start), values), 1, 1) / self._frame_s

    def _outflow_kg_s(
        self, events: Events, pressure: ca.MX, density: ca.MX, flow: ca.MX, burn: ca.MX
    ) -> ca.MX:
        """Per point: what is stored, leaks, is withdrawn and leaves by pipes."""
        network, mesh = self.network, self.mesh
        start_density = self._density(self.start.pressure_mpa)
        holes = hole_openings(mesh, events) * np.sqrt(start_density / self.start.pressure_mpa)
        given = self._pick(network.junction).T @ network.given_draw_kg_s.T
        drawn = given + constant(self._pick(network.junction[network.unit_node]).T) @ burn
        return (
            _each(mesh.volume_m3) @ self._rate(density, start_density)
            + _each(holes) @ pressure
            + drawn @ constant(sparse.csr_array(self._in_step))
            + constant((self._pick(mesh.cell_from) - self._pick(mesh.cell_to)).T) @ flow
        )

    def _momentum(self, pressure: ca.MX, density: ca.MX, flow: ca.MX) -> ca.MX:
        law, i, j = self.mesh.law, self.mesh.cell_from.tolist(), self.mesh.cell_to.tolist()
        friction, climb = (ca.repmat(ca.DM(x), 1, self.frames) for x in (law.friction, law.climb))
        flow_squared = flow * ca.sqrt(flow**2 + _SMOOTHING_KG_S**2)
        drop = pressure_drop_mpa(friction, climb, flow_squared, density[i, :] + density[j, :])
        inertia = _each(law.inertia) @ self._rate(flow, self.start.flow_kg_s)
        return pressure[i, :] - pressure[j, :] - inertia - drop

    def _settings(self, pressure: ca.MX, controls: ca.MX) -> list[ca.MX]:
        """Every station holds its setting."""
        network = self.network
        in_steps = np.arange(1, self.frames + 1) / self.per_step
        shares = np.maximum(1 - np.abs(np.arange(network.steps + 1)[:, None] - in_steps), 0)
        knots = ca.horzcat(ca.DM(network.present_control), controls)
        settings = knots @ constant(sparse.csr_array(shares))
        rows = []
        for n, (inlet, outlet) in enumerate(np.transpose(network.stations[:2]).tolist()):
            factor, offset = setting_terms(network.stations.kind[n], settings[n, :])
            rows.append(pressure[outlet, :] - factor * pressure[inlet, :] - offset)
        return rows


def _each(factors: Floats) -> ca.DM:
    """Multiplies each row by its factor."""
    return ca.sparsify(ca.diag(ca.DM(factors)))
