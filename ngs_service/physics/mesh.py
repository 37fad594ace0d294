"""A network cut into cells: pressures live at points, and flows in the cells between them.

The first points are the nodes. Every pipe has an even number of cells, so a point lies at its
middle, where it may leak. A pipe too short for sound to need a time step per cell gets two
implicit cells, and so never shortens the time step.
"""

import math
from typing import NamedTuple

import numpy as np

from ngs_service.physics.arrays import Flags, Floats, Ints
from ngs_service.physics.elimination import Elimination, plan_elimination
from ngs_service.physics.network import PA_PER_MPA, Network
from ngs_service.physics.ties import Ties

_COURANT = 0.95
_SHORTEST_STEP_S = 0.1
_SHORTEST_STEP_FOR_UNITS_S = 2.0


class Scheme(NamedTuple):
    """What the kernels need to know of a mesh. Every coefficient includes the time step."""

    cell_from: Ints
    cell_to: Ints
    push: Floats
    """Per cell, the flow gained in a time step from a pressure difference of 1 MPa."""
    drag: Floats
    """Per cell, friction takes ``drag · q|q| / (p_from + p_to)`` from the flow in a time step."""
    implicit: Floats
    """Per cell, 1 if it sees the new pressures, and 0 if the old."""
    implicit_cells: Ints
    storage: Floats
    """Per point, the inflow that raises its pressure by 1 MPa in a time step."""
    is_explicit: Flags
    """Per point, whether no tie or implicit cell couples it to another."""
    root: Ints
    ties: Ties
    wells: int
    elimination: Elimination


class Mesh:
    def __init__(self, network: Network, longest_step_s: float) -> None:
        self.network = network
        self.frames = max(1, round(network.step_s / 60))
        """Reporting times in one step of the window: about one a minute."""
        self.substeps = self.frames * math.ceil(network.step_s / self.frames / longest_step_s)
        self.substep_s = network.step_s / self.substeps

        shortest_cell_m = network.sound_speed_m_s * self.substep_s / _COURANT
        halves = (network.length_m / (2 * shortest_cell_m)).astype(int)
        self.cells = 2 * np.maximum(halves, 1)
        self.first_cell = np.cumsum(self.cells) - self.cells
        self.cell_pipe = pipe = np.repeat(np.arange(len(halves)), self.cells)
        self.cell_place = np.arange(len(pipe)) - self.first_cell[pipe]

        nodes = len(network.node_ids)
        self.points = nodes + len(pipe) - len(halves)
        inner_point = nodes + np.arange(len(pipe)) - pipe
        is_last = self.cell_place == self.cells[pipe] - 1
        self.cell_from = np.where(self.cell_place == 0, network.pipe_from[pipe], inner_point - 1)
        self.cell_to = np.where(is_last, network.pipe_to[pipe], inner_point)
        self.middle_point = self.cell_from[self.first_cell + self.cells // 2]

        self.cell_m = (network.length_m / self.cells)[pipe]
        half_cell_m3 = network.area_m2[pipe] * self.cell_m / 2
        ends = np.concatenate([self.cell_from, self.cell_to])
        volume_m3 = np.bincount(ends, np.tile(half_cell_m3, 2), self.points)
        self.linepack_kg_per_mpa = volume_m3 * PA_PER_MPA / network.sound_speed_m_s**2
        self.scheme = self._scheme(implicit=(halves == 0)[pipe])

    def _scheme(self, implicit: np.ndarray) -> Scheme:
        network, pipe = self.network, self.cell_pipe
        root = np.concatenate([network.root, np.arange(len(network.root), self.points)])
        cells = np.flatnonzero(implicit)
        edges = np.column_stack([root[self.cell_from[cells]], root[self.cell_to[cells]]])
        coupled = np.unique(np.concatenate([edges.ravel(), network.ties.node, network.ties.parent]))
        push = self.substep_s * network.area_m2[pipe] * PA_PER_MPA / self.cell_m
        return Scheme(
            self.cell_from,
            self.cell_to,
            push,
            push * (network.resistance / self.cells)[pipe],
            implicit.astype(float),
            cells,
            self.linepack_kg_per_mpa / self.substep_s,
            ~np.isin(np.arange(self.points), coupled),
            root,
            network.ties,
            len(network.well_node),
            plan_elimination(self.points, coupled, edges.tolist()),
        )

    def points_of(self, pipe: int) -> Ints:
        cells = self.cells_of(pipe)
        return np.append(self.cell_from[cells], self.network.pipe_to[pipe])

    def cells_of(self, pipe: int) -> slice:
        return slice(self.first_cell[pipe], self.first_cell[pipe] + self.cells[pipe])


def accurate_mesh(network: Network) -> Mesh:
    """The mesh that certifies: cells of about 2 km, and finer ones where that is cheap.

    The pipes at a gas unit get four cells if they can, since that is where surges start.
    """
    at_unit = np.isin(network.root, network.root[network.unit_node])
    feeds_unit = at_unit[network.pipe_from] | at_unit[network.pipe_to]
    four_cells_s = network.length_m[feeds_unit] / network.sound_speed_m_s * _COURANT / 4.001
    resolvable_s = four_cells_s[2 * four_cells_s > _SHORTEST_STEP_FOR_UNITS_S]
    for_units_s = max(resolvable_s.min(initial=5.0), _SHORTEST_STEP_FOR_UNITS_S)
    return Mesh(network, min(for_units_s, _affordable_step_s(network, cell_steps=80_000)))


def coarse_mesh(network: Network) -> Mesh:
    """A quicker mesh, for slopes."""
    return Mesh(network, min(20.0, _affordable_step_s(network, cell_steps=20_000)))


def _affordable_step_s(network: Network, cell_steps: int) -> float:
    """The time step at which the window, or an hour, takes this many updates of a cell."""
    window_s = max(network.steps * network.step_s, 3600)
    crossing_s = network.length_m.sum() / network.sound_speed_m_s
    by_pipes_s = 2 * len(network.length_m) * window_s / cell_steps
    return max(math.sqrt(crossing_s * window_s / cell_steps), by_pipes_s, _SHORTEST_STEP_S)
