"""Weighted least squares: the correction to a state that best explains some readings.

The model is taken to be off by an unknown withdrawal at each junction, which the linearised pipe
law turns into pressures. The fit weighs those withdrawals against the meters' errors. Two noisy
meters at the ends of a short pipe would need a huge withdrawal, so they are averaged instead.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ngs_service.physics.arrays import Floats, Ints
from ngs_service.physics.gas_law import density_kg_m3, stiffness
from ngs_service.physics.mesh import Mesh
from ngs_service.physics.pipe_law import pressure_drop_derivatives
from ngs_service.physics.state import State
from ngs_service.physics.stations import has_limits, setting_terms

_ERROR_S = 900.0  # how long a withdrawal has been off: about the time since the last readings
_FLOW_ERROR_PU = 0.05  # of the flow through a junction: a forecast's usual error
_STORED_ERROR_MPA = 0.01  # where nothing flows, the withdrawal that moves the pressure so far
_SIGMAS = 3  # a meter's tolerance, in standard deviations
_HOLDING_MPA = 0.02  # a station further than this from its setting has given it up
_GRIP_KG_S_PER_MPA = 1e8  # far firmer than a pipe, yet clear of round-off
_MOST_LEVEL_EFFECT = 0.5  # in a pipe that is all but empty, the linear law would change sign


class Response:
    """How the junctions' pressures answer to withdrawals, near a state.

    `looseness` multiplies the usual error of each withdrawal.
    """

    def __init__(self, mesh: Mesh, state: State, looseness: float) -> None:
        network, count = mesh.network, mesh.network.junctions
        self._pick = pick = sparse.eye_array(count, format="csr")
        starts, ends = network.junction[[network.pipe_from, network.pipe_to]]
        density = density_kg_m3(network.gas, state.pressure_mpa)
        per_mpa = 1 / stiffness(network.gas, density[:count])

        def over_pipes(per_cell: Floats) -> Floats:
            return np.bincount(mesh.cell_pipe, per_cell, len(starts)).astype(float)

        def half_to_each_end(per_pipe: Floats) -> Floats:
            return (pick[starts] + pick[ends]).T @ per_pipe / 2

        volume_m3 = half_to_each_end(over_pipes(mesh.cell_m3)) + mesh.volume_m3.min()
        storage = volume_m3 * per_mpa / _ERROR_S
        through_kg_s = half_to_each_end(over_pipes(np.abs(state.flow_kg_s)) / mesh.cells)
        self.error_kg_s = looseness * (_FLOW_ERROR_PU * through_kg_s + _STORED_ERROR_MPA * storage)

        # Friction has no slope at zero flow, so it is taken at a flow that the errors could cause.
        spread_kg_s = np.minimum(self.error_kg_s[starts], self.error_kg_s[ends])[mesh.cell_pipe]
        both = density[mesh.cell_from] + density[mesh.cell_to]
        by_flow, by_both = pressure_drop_derivatives(
            mesh.law.friction, mesh.law.climb, np.hypot(state.flow_kg_s, spread_kg_s), both
        )
        by_both = np.where(state.flow_kg_s < 0, 2 * mesh.law.climb - by_both, by_both)
        conductance = np.minimum(1 / over_pipes(by_flow), _GRIP_KG_S_PER_MPA)
        at_start, at_end = (
            np.clip(over_pipes(by_both) * per_mpa[at], -_MOST_LEVEL_EFFECT, _MOST_LEVEL_EFFECT)
            for at in (starts, ends)
        )
        flows = pick[starts] * (1 - at_start)[:, None] - pick[ends] * (1 + at_end)[:, None]
        pipes = (pick[starts] - pick[ends]).T @ (flows * conductance[:, None])
        stations = self._stations(mesh, state.pressure_mpa)
        self.matrix = sparse.csc_array(sparse.diags_array(storage) + pipes + stations)
        """The inflow that each junction needs, for a rise in each one's pressure."""

    def _stations(self, mesh: Mesh, mpa: Floats) -> sparse.csr_array:
        """One that holds its setting, or stands open, ties its outlet. Others keep their flow."""
        network, stations = mesh.network, mesh.network.stations
        terms = zip(stations.kind, network.present_control, strict=True)
        factor, offset = np.array([setting_terms(*each) for each in terms]).T
        inlet_mpa, outlet_mpa = mpa[stations.inlet], mpa[stations.outlet]
        is_at_setting = np.abs(factor * inlet_mpa + offset - outlet_mpa) < _HOLDING_MPA
        is_holding = ~network.is_station_out & (is_at_setting | ~has_limits(stations))
        is_open = (stations.drawn > 0) & (np.abs(inlet_mpa - outlet_mpa) < _HOLDING_MPA)
        inlet, outlet = self._pick[stations.inlet], self._pick[stations.outlet]
        gap = inlet * np.where(is_holding, factor, 1)[:, None] - outlet
        grip = _GRIP_KG_S_PER_MPA * (is_holding | is_open)
        return (inlet * stations.drawn[:, None] - outlet).T @ (gap * grip[:, None])


class Fit:
    """For one set of meters, each at a junction. It is factorised once, for any number of fits."""

    def __init__(self, response: Response, junctions: Ints, tolerance_mpa: Floats) -> None:
        self._junctions, self._weight = junctions, (_SIGMAS / tolerance_mpa) ** 2
        self._count = count = len(response.error_kg_s)
        weights = sparse.diags_array(np.bincount(junctions, self._weight, count).astype(float))
        scaled = sparse.diags_array(1 / response.error_kg_s) @ response.matrix
        # As a saddle point, since the normal equations would lose the light rows to round-off.
        blocks = [[scaled, -sparse.eye_array(count)], [weights, scaled.T]]
        self._factors = splu(sparse.block_array(blocks, format="csc"))

    def correction_mpa(self, residual_mpa: Floats) -> Floats:
        """By junction, from how far each meter reads above the state."""
        pull = np.bincount(self._junctions, self._weight * residual_mpa, self._count)
        return self._factors.solve(np.r_[np.zeros(self._count), pull])[: self._count]
