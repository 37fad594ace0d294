"""The steady state of a network, by Newton's method on squared pressures and pipe flows."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ngs_service.physics.arrays import Floats
from ngs_service.physics.network import Network
from service_kit.documents import quoted
from service_kit.errors import InputError, SolverError

_TOLERANCE = 1e-11
_MAX_ITERATIONS = 200
_TYPICAL_FLOW_KG_S = 10.0
_LEAST_SQUARE_MPA2 = 1e-4


class NoSteadyStateError(InputError):
    """The pipes cannot carry the given flows at any positive pressure."""

    def __init__(self, node: str) -> None:
        super().__init__(
            "the network has no steady state: it cannot carry the present loads and outputs,"
            f" and the pressure at node {quoted(node)} falls to zero"
        )
        self.node = node

    def __reduce__(self) -> tuple[type, tuple[str]]:
        """So that it crosses from a solver process with its words intact."""
        return type(self), (self.node,)


@dataclass(frozen=True)
class SteadyState:
    pressure_mpa: Floats
    pipe_flow_kg_s: Floats
    well_flow_kg_s: Floats


def steady_state(
    network: Network, draw_kg_s: Floats | None = None, controls: Floats | None = None
) -> SteadyState:
    """The steady state with no leak; by default, that of the present values."""
    equations = _Equations(
        network,
        network.present_draw_kg_s if draw_kg_s is None else draw_kg_s,
        network.present_control if controls is None else controls,
    )
    unknowns = equations.solve()
    pressure_mpa, squares = equations.pressures(unknowns), equations.squares(unknowns)
    if min(squares.min(), pressure_mpa.min()) <= _LEAST_SQUARE_MPA2:
        raise NoSteadyStateError(network.node_ids[np.argmin(squares)])
    flows = unknowns[equations.groups :]
    return SteadyState(pressure_mpa, flows, unknowns[equations.group[network.well_node]])


class _Equations:
    """A balance per group of tied nodes, then a pressure drop per pipe.

    The unknowns are each group's squared root pressure (or its well's flow), then the pipe flows.
    """

    def __init__(self, network: Network, draw_kg_s: Floats, controls: Floats) -> None:
        roots, self.group = np.unique(network.root, return_inverse=True)
        self.groups, self.network, self.resistance = len(roots), network, network.resistance
        self.factor, self.offset = network.tied_pressures(controls)
        self.draw = np.bincount(self.group, draw_kg_s)
        self.has_well = np.isin(roots, network.well_node)

    def _root_pressures(self, unknowns: Floats) -> Floats:
        return np.sqrt(np.maximum(unknowns[self.group], _LEAST_SQUARE_MPA2))

    def pressures(self, unknowns: Floats) -> Floats:
        return self.factor * self._root_pressures(unknowns) + self.offset

    def squares(self, unknowns: Floats) -> Floats:
        """Squared pressures, continued below zero so that an overload has a solution to report."""
        cross = 2 * self.factor * self.offset * self._root_pressures(unknowns)
        return self.factor**2 * unknowns[self.group] + cross + self.offset**2

    def residuals(self, unknowns: Floats) -> Floats:
        start, end, flow = self.network.pipe_from, self.network.pipe_to, unknowns[self.groups :]
        inflow = np.bincount(self.group[end], flow, self.groups)
        outflow = np.bincount(self.group[start], flow, self.groups)
        supply = self.has_well * unknowns[: self.groups]
        squares = self.squares(unknowns)
        drop = squares[start] - squares[end] - self.resistance * flow * np.abs(flow)
        return np.concatenate([inflow - outflow + supply - self.draw, drop])

    def jacobian(self, unknowns: Floats, least_flow_kg_s: float) -> sparse.csc_array:
        start, end, flow = self.network.pipe_from, self.network.pipe_to, unknowns[self.groups :]
        pipe, wells = self.groups + np.arange(len(flow)), np.flatnonzero(self.has_well)
        positive = unknowns[self.group] > _LEAST_SQUARE_MPA2
        slope = self.factor * (
            self.factor + positive * self.offset / self._root_pressures(unknowns)
        )
        entries = [
            (self.group[end], pipe, np.ones(len(pipe))),
            (self.group[start], pipe, -np.ones(len(pipe))),
            (wells, wells, np.ones(len(wells))),
            (pipe, self.group[start], slope[start]),
            (pipe, self.group[end], -slope[end]),
            (pipe, pipe, -2 * self.resistance * np.maximum(np.abs(flow), least_flow_kg_s)),
        ]
        rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
        return sparse.csc_array((values, (rows, columns)), shape=(len(unknowns),) * 2)

    def solve(self) -> Floats:
        unknowns = np.zeros(self.groups + len(self.resistance))
        unknowns[: self.groups] = self.offset.max() ** 2 * ~self.has_well
        for iteration in range(_MAX_ITERATIONS):
            residuals = self.residuals(unknowns)
            if np.abs(residuals).max() < _TOLERANCE * max(1, np.abs(unknowns).max()):
                return unknowns
            # Friction has no slope at zero flow, so the first steps borrow one.
            least_flow_kg_s = max(_TYPICAL_FLOW_KG_S / 4**iteration, 1e-7)
            try:
                unknowns = unknowns - splu(self.jacobian(unknowns, least_flow_kg_s)).solve(
                    residuals
                )
            except RuntimeError:
                break
        if (squares := self.squares(unknowns)).min() < 0:
            raise NoSteadyStateError(self.network.node_ids[np.argmin(squares)])
        raise SolverError("the steady state did not converge")
