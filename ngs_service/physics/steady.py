"""The steady state of a network, by Newton's method on the simulator's own mesh and laws."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ngs_service.physics.arrays import Floats, Ints
from ngs_service.physics.gas_law import density_kg_m3, stiffness, zrt
from ngs_service.physics.mesh import EMPTY_MPA, Mesh, accurate_mesh
from ngs_service.physics.network import Network
from ngs_service.physics.pipe_law import pressure_drop_derivatives, pressure_drop_mpa
from ngs_service.physics.stations import AT_LEAST_FLOW, HOLDING, next_mode, station_flow
from service_kit.documents import quoted
from service_kit.errors import InputError, SolverError

_TOLERANCE = 1e-11  # of the largest unknown: a few digits above round-off
_MOST_ITERATIONS = 100  # about ten do, and a loop with no flow halves its error in each
_MOST_MODE_CHANGES = 200
_JOINT_MODE_CHANGES = 10  # then stations change one at a time, lest they chase each other
_TYPICAL_FLOW_KG_S = 10.0
# Ties a part that shut stations have cut off to its last pressure. It is in the Jacobian alone.
_TETHER_KG_S_PER_MPA2 = 1e-7
_RUNAWAY_MPA2 = 1e6  # such a part, with flows that do not balance


class NoSteadyStateError(InputError):
    """The network cannot carry the given flows at any positive pressure."""

    def __init__(self, node: str, is_rising: bool = False) -> None:
        trend = "never stops rising" if is_rising else "falls to zero"
        super().__init__(
            "the network has no steady state: it cannot carry the present loads and outputs, and"
            f" the pressure at node {quoted(node)} {trend}"
        )
        self.node, self.is_rising = node, is_rising

    def __reduce__(self) -> tuple[type, tuple[str, bool]]:
        """So that it crosses from a solver process with its words intact."""
        return type(self), (self.node, self.is_rising)


@dataclass(frozen=True)
class SteadyState:
    pressure_mpa: Floats
    """By node."""
    pipe_flow_kg_s: Floats
    well_flow_kg_s: Floats
    compressor_flow_kg_s: Floats
    modes: Ints
    """By station."""
    point_mpa: Floats
    """By point of the mesh."""


def steady_state(network: Network, mesh: Mesh | None = None) -> SteadyState:
    """The steady state of the present values, with no leak."""
    mesh = mesh or accurate_mesh(network)
    equations = _Equations(mesh)
    unknowns, has_converged = equations.first_guess, False
    for attempt in range(_MOST_MODE_CHANGES):
        unknowns, has_converged = equations.solve(
            unknowns if has_converged else equations.first_guess
        )
        modes = equations.next_modes(unknowns)
        changed = np.flatnonzero(modes != equations.modes)
        if not len(changed):
            break
        if attempt >= _JOINT_MODE_CHANGES:
            changed = changed[attempt % len(changed)]
        equations.modes[changed] = modes[changed]
    else:
        raise SolverError("the steady state did not converge: the stations keep changing modes")
    squares, flow_kg_s, through_kg_s = equations.split(unknowns)
    at_nodes = squares[network.junction]
    if squares.min() <= EMPTY_MPA**2:
        raise NoSteadyStateError(network.node_ids[at_nodes.argmin()])
    if squares.max() > _RUNAWAY_MPA2:
        raise NoSteadyStateError(network.node_ids[at_nodes.argmax()], is_rising=True)
    if not has_converged:
        raise SolverError("the steady state did not converge")
    wells, compressors = np.split(through_kg_s, [len(network.well_node)])
    pipes = flow_kg_s[mesh.first_cell]
    node_mpa = np.sqrt(at_nodes).round(7)  # the stations' grip is no finer
    return SteadyState(node_mpa, pipes, wells, compressors, equations.modes, squares**0.5)


class _Equations:
    """A mass balance per point, the pipe law per cell, and each station's law in its mode.

    The unknowns are the squared pressures, then the cells' flows, then the stations'. Squares
    make the pipe law nearly linear in them, and go on below zero, so that an overload has a
    solution to report.
    """

    def __init__(self, mesh: Mesh) -> None:
        self.mesh, self.network = mesh, (network := mesh.network)
        self.stations, cells = network.stations, len(mesh.cell_pipe)
        is_shut = network.is_station_out & (self.stations.drawn == 0)
        self.modes = np.where(is_shut, AT_LEAST_FLOW, HOLDING)
        burn_kg_s = network.at_nodes(network.unit_node, network.units.present_kg_s)
        self.draw = np.bincount(
            network.junction, network.given_draw_kg_s[0] + burn_kg_s, mesh.points
        )
        self.start = np.concatenate([mesh.cell_from, self.stations.inlet])
        self.end = np.concatenate([mesh.cell_to, self.stations.outlet])
        self.drawn = np.concatenate([np.ones(cells), self.stations.drawn])
        self.first_guess = np.zeros(mesh.points + len(self.start))
        self.first_guess[: mesh.points] = (
            network.present_control[: len(network.well_node)].max() ** 2
        )

    def split(self, unknowns: Floats) -> list[Floats]:
        return np.split(unknowns, [self.mesh.points, self.mesh.points + len(self.mesh.cell_pipe)])

    def solve(self, unknowns: Floats) -> tuple[Floats, bool]:
        for iteration in range(_MOST_ITERATIONS):
            # Friction has no derivative at zero flow, so the first steps borrow one.
            least_flow_kg_s = max(_TYPICAL_FLOW_KG_S / 4**iteration, 1e-7)
            residuals, jacobian = self._linearised(unknowns, least_flow_kg_s)
            if np.abs(residuals).max() < _TOLERANCE * max(1, np.abs(unknowns).max()):
                return unknowns, True
            try:
                unknowns = unknowns - splu(jacobian).solve(residuals)
            except RuntimeError:
                break
            if iteration > 2 and not np.abs(unknowns[: self.mesh.points]).max() < _RUNAWAY_MPA2:
                break
        return np.nan_to_num(unknowns), False

    def next_modes(self, unknowns: Floats) -> Ints:
        squares, _, through_kg_s = self.split(unknowns)
        rows = zip(self._station_arguments(squares), through_kg_s[:, None].tolist(), strict=True)
        return np.array([next_mode(*arguments, *flow) for arguments, flow in rows])

    def _station_arguments(self, squares: Floats) -> list[tuple]:
        """Below an empty pipe's, a pressure goes on linearly in its square."""
        network, stations = self.network, self.stations
        mpa = _root(squares) + np.minimum(squares - EMPTY_MPA**2, 0) / (2 * EMPTY_MPA)
        inlet_mpa = np.where(
            self.modes < AT_LEAST_FLOW, mpa[stations.inlet], _root(squares)[stations.inlet]
        )
        inlet_zrt = zrt(network.gas, density_kg_m3(network.gas, _root(squares[stations.inlet])))
        columns = self.modes, network.is_station_out, network.present_control
        rows = zip(*columns, inlet_mpa, mpa[stations.outlet], inlet_zrt, strict=True)
        return [(stations, n, *row) for n, row in enumerate(rows)]

    def _linearised(self, unknowns: Floats, least_flow: float) -> tuple[Floats, sparse.csc_array]:
        points, squares = self.mesh.points, unknowns[: self.mesh.points]
        flow, edge, point = (
            unknowns[points:],
            points + np.arange(len(self.start)),
            np.arange(points),
        )
        balance = np.bincount(self.end, flow, points) - self.draw
        balance -= np.bincount(self.start, self.drawn * flow, points)
        parts = (
            self._cell_rows(unknowns, least_flow),
            self._station_rows(squares, self.split(unknowns)[2]),
        )
        residual, by_start, by_end, by_flow = np.concatenate(parts, axis=1)
        entries = [
            (point, point, np.full(points, -_TETHER_KG_S_PER_MPA2)),
            (self.end, edge, np.ones(len(edge))),
            (self.start, edge, -self.drawn),
            (edge, self.start, by_start),
            (edge, self.end, by_end),
            (edge, edge, by_flow),
        ]
        rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
        jacobian = sparse.csc_array((values, (rows, columns)), shape=(len(unknowns),) * 2)
        return np.concatenate([balance, residual]), jacobian

    def _cell_rows(self, unknowns: Floats, least_flow_kg_s: float) -> Floats:
        """The pipe law times the sum of the two pressures; then its three derivatives."""
        mesh, gas, (squares, flow, _) = self.mesh, self.network.gas, self.split(unknowns)
        mpa, (_, friction, climb) = _root(squares), mesh.law
        density, i, j = density_kg_m3(gas, mpa), mesh.cell_from, mesh.cell_to
        both, total = density[i] + density[j], mpa[i] + mpa[j]
        drop = pressure_drop_mpa(friction, climb, flow * np.abs(flow), both)
        _, by_both = pressure_drop_derivatives(friction, climb, flow, both)
        borrowed_kg_s = np.maximum(np.abs(flow), least_flow_kg_s)
        by_flow, _ = pressure_drop_derivatives(friction, climb, borrowed_kg_s, both)
        by_start, by_end = (
            (drop + total * by_both / stiffness(gas, density[end]))
            * (squares[end] > EMPTY_MPA**2)
            / (2 * mpa[end])
            for end in (i, j)
        )
        residual = squares[i] - squares[j] - total * drop
        return np.array([residual, 1 - by_start, -1 - by_end, -total * by_flow])

    def _station_rows(self, squares: Floats, through_kg_s: Floats) -> Floats:
        laws = [station_flow(*each) for each in self._station_arguments(squares)]
        flow, by_inlet, by_outlet, _ = np.array(laws).T
        per_square = 1 / (2 * _root(squares))
        by_start = by_inlet * per_square[self.stations.inlet]
        by_end = -by_outlet * per_square[self.stations.outlet]
        rows = np.array([flow - through_kg_s, by_start, by_end, -np.ones(len(flow))])
        return rows / np.maximum(by_outlet, 1)


def _root(squares: Floats) -> Floats:
    return np.sqrt(np.maximum(squares, EMPTY_MPA**2))
