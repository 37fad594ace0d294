"""A network cut into cells: pressures live at points, and flows in the cells between them.

The first points are the junctions. A pipe has an even number of cells, so a point lies at its
middle. A pipe too short for sound to need a time step per cell gets two implicit cells, and so
never shortens the time step; or just one, if it hardly matters where in it a hole is.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ngs_service.physics.arrays import Flags, Floats, Ints
from ngs_service.physics.elimination import Elimination, plan_elimination
from ngs_service.physics.gas_law import GasLaw, density_kg_m3, fastest_sound_m_s
from ngs_service.physics.network import Network
from ngs_service.physics.pipe_law import circle_m2, pipe_law
from ngs_service.physics.stations import Stations

EMPTY_MPA = 0.01
"""An overdrawn pipe stops at this pressure, where the equations would turn singular."""

_COURANT = 0.95  # the scheme is stable up to 1
_LEAST_VOLUME_M3 = 1e-3  # so that a junction between shut stations still has a pressure
_SHORTEST_STEP_S = 0.1  # finer ones would only resolve the ringing of pipes of a few metres
_SHORTEST_STEP_FOR_WAVES_S = 2.0  # the most that one short pipe may slow a large network down
_LONGEST_STEP_S, _USUAL_COARSE_STEP_S, _LONGEST_COARSE_STEP_S = 5.0, 20.0, 60.0  # 2, 7 and 20 km
_UNCUT_MPA, _COARSE_UNCUT_MPA = 5e-4, 0.05  # a tenth of the margin; 1% of a pressure
# Updates of a cell in one run that take no longer than handling the run's results does.
_FREE_CELL_STEPS, _FREE_COARSE_CELL_STEPS = 80_000, 20_000
_MOST_COARSE_CELL_STEPS = 150_000  # beyond that, sensitivities would cost more than the runs do


class Scheme(NamedTuple):
    """What the kernels need to know of a mesh. Every coefficient includes the time step.

    A *coupled* point ends an implicit cell or a station, and has a row in a sparse solve.
    """

    gas: GasLaw
    least_density: float
    junctions: int
    cell_from: Ints
    cell_to: Ints
    push: Floats
    """Per cell, the flow gained in a time step from a pressure difference of 1 MPa."""
    drag: Floats
    """Per cell, `push` times the pipe law's friction."""
    climb: Floats
    implicit: Floats
    """Per cell, 1 if it sees the new pressures, and 0 if the old."""
    implicit_cells: Ints
    """Each one, and the rows of its two ends."""
    explicit_pipes: Ints
    """Each one's first cell, and one past its last."""
    storage: Floats
    """Per point, the inflow that raises its density by 1 kg/m³ in a time step."""
    rise: Floats
    """One over `storage`."""
    coupled: Ints
    tracked: Ints
    """The junctions, then the other coupled points."""
    row: Ints
    """Per point, its place among the coupled ones, or −1."""
    stations: Stations
    elimination: Elimination
    """Its edges are the implicit cells, then the stations."""


class Mesh:
    def __init__(
        self, network: Network, longest_step_s: float, uncut_mpa: Floats | float = 0
    ) -> None:
        """`uncut_mpa` is the error allowed for a hole in the middle of a pipe of one cell."""
        self.network = network
        self.frames = max(1, round(network.step_s / 60))
        """Reporting times in one step of the window: about one a minute."""
        self.substeps = self.frames * math.ceil(network.step_s / self.frames / longest_step_s)
        self.substep_s = network.step_s / self.substeps

        shortest_cell_m = fastest_sound_m_s(network.gas) * self.substep_s / _COURANT
        halves = (network.length_m / (2 * shortest_cell_m)).astype(int)
        is_uncut = (network.length_m < shortest_cell_m) & (_shared_hole_mpa(network) < uncut_mpa)
        self.cells = np.where(is_uncut, 1, 2 * np.maximum(halves, 1))
        self.first_cell = np.cumsum(self.cells) - self.cells
        self.cell_pipe = pipe = np.repeat(np.arange(len(halves)), self.cells)
        self.cell_place = np.arange(len(pipe)) - self.first_cell[pipe]
        self.is_implicit = (halves == 0)[pipe]

        self.points = network.junctions + len(pipe) - len(halves)
        inner_point = network.junctions + np.arange(len(pipe)) - pipe
        start, end = (network.junction[ends[pipe]] for ends in (network.pipe_from, network.pipe_to))
        self.cell_from = np.where(self.cell_place == 0, start, inner_point - 1)
        self.cell_to = np.where(self.cell_place == self.cells[pipe] - 1, end, inner_point)

        self.cell_m = (network.length_m / self.cells)[pipe]
        rise_m = network.height_m[network.pipe_to] - network.height_m[network.pipe_from]
        self.law = pipe_law(
            self.cell_m,
            network.diameter_m[pipe],
            network.friction[pipe],
            (rise_m / self.cells)[pipe],
        )
        self.cell_m3 = circle_m2(network.diameter_m[pipe]) * self.cell_m
        ends = np.concatenate([self.cell_from, self.cell_to])
        volume_m3 = np.bincount(ends, np.tile(self.cell_m3 / 2, 2), self.points)
        self.volume_m3 = np.maximum(volume_m3, _LEAST_VOLUME_M3)

    @cached_property
    def scheme(self) -> Scheme:
        gas, stations, cells = (
            self.network.gas,
            self.network.stations,
            self.is_implicit.nonzero()[0],
        )
        starts = np.concatenate([self.cell_from[cells], stations.inlet])
        ends = np.concatenate([self.cell_to[cells], stations.outlet])
        coupled, row = np.union1d(starts, ends), np.full(self.points, -1)
        row[coupled] = np.arange(len(coupled))
        push = self.substep_s / self.law.inertia
        spans = np.column_stack([self.first_cell, self.first_cell + self.cells])
        return Scheme(
            gas,
            float(density_kg_m3(gas, EMPTY_MPA * (1 - 1e-9))),
            int(self.network.junctions),
            self.cell_from,
            self.cell_to,
            push,
            push * self.law.friction,
            self.law.climb,
            self.is_implicit.astype(float),
            np.column_stack([cells, row[self.cell_from[cells]], row[self.cell_to[cells]]]),
            spans[~self.is_implicit[self.first_cell]],
            self.volume_m3 / self.substep_s,
            self.substep_s / self.volume_m3,
            coupled,
            np.union1d(np.arange(self.network.junctions), coupled),
            row,
            stations,
            plan_elimination(len(coupled), np.column_stack([row[starts], row[ends]]).tolist()),
        )

    def points_of(self, pipe: int) -> Ints:
        cells = self.cells_of(pipe)
        return np.append(self.cell_from[cells], self.cell_to[cells.stop - 1])

    def cells_of(self, pipe: int) -> slice:
        return slice(self.first_cell[pipe], self.first_cell[pipe] + self.cells[pipe])

    def points_at(self, pipe: int, share: float) -> list[tuple[int, float]]:
        """The one or two points beside a place in a pipe, and each one's part of it."""
        along = share * self.cells[pipe]
        place = min(int(along), self.cells[pipe] - 1)
        cell, beyond = self.first_cell[pipe] + place, along - place
        parts = (self.cell_from[cell], 1 - beyond), (self.cell_to[cell], beyond)
        return [(int(point), float(part)) for point, part in parts if part > 1e-9]


def _shared_hole_mpa(network: Network) -> Floats:
    """Per pipe, the most friction that is lost by sharing a hole between its two ends."""
    friction = pipe_law(network.length_m, network.diameter_m, network.friction, 0).friction
    return friction * network.hole_opening**2 * network.max_pressure_mpa[network.pipe_from] / 8


def accurate_mesh(network: Network, *, to_certify: bool = False) -> Mesh:
    """Cells of about 2 km, and finer ones where that is cheap.

    The pipes in which waves start get four cells if they can. `to_certify` promises that holes will
    be only where the case's contingencies have them.
    """
    crossing_s = network.length_m[_is_jolted(network)] / fastest_sound_m_s(network.gas)
    four_cells_s = crossing_s * _COURANT / 4.001
    resolvable_s = four_cells_s[2 * four_cells_s > _SHORTEST_STEP_FOR_WAVES_S]
    for_waves_s = max(resolvable_s.min(initial=_LONGEST_STEP_S), _SHORTEST_STEP_FOR_WAVES_S)
    step_s = min(for_waves_s, _affordable_step_s(network, _FREE_CELL_STEPS))
    return Mesh(network, step_s, _uncut_mpa(network, _UNCUT_MPA) if to_certify else _UNCUT_MPA)


def _uncut_mpa(network: Network, error_mpa: float) -> Floats:
    """A hole that may be anywhere is tried at the ends, so then only a declared one is inside."""
    leaks = network.case.leaks
    has_inner_hole = np.isin(network.pipe_ids, leaks.open) | (leaks.position == "midpoint")
    return np.where(has_inner_hole, error_mpa, np.inf)


def _is_jolted(network: Network) -> Flags:
    """Per pipe, whether it ends at a unit or at what may be lost, or just a station away."""
    junction, stations, case = network.junction, network.stations, network.case
    jolted = np.isin(np.arange(network.junctions), junction[network.unit_node])
    ids = [*network.station_ids, *(supply.id for supply in case.supplies)]
    may_be_lost = np.isin(ids, case.outages) | (case.outages == "all")
    jolted[np.append(stations.outlet, junction[network.supply_node])[may_be_lost]] = True
    beside = jolted[stations.inlet] | jolted[stations.outlet]
    jolted[stations.inlet[beside]] = jolted[stations.outlet[beside]] = True
    return jolted[junction[network.pipe_from]] | jolted[junction[network.pipe_to]]


def coarse_mesh(network: Network) -> Mesh:
    """A quicker mesh, for sensitivities."""
    usual_s = min(_affordable_step_s(network, _FREE_COARSE_CELL_STEPS), _USUAL_COARSE_STEP_S)
    needed_s = min(_affordable_step_s(network, _MOST_COARSE_CELL_STEPS), _LONGEST_COARSE_STEP_S)
    return Mesh(network, max(usual_s, needed_s), _COARSE_UNCUT_MPA)


def _affordable_step_s(network: Network, cell_steps: int) -> float:
    """The time step at which the window, or an hour, takes this many updates of a cell."""
    window_s = max(network.steps * network.step_s, 3600)
    crossing_s = network.length_m.sum() / fastest_sound_m_s(network.gas)
    by_pipes_s = 2 * len(network.length_m) * window_s / cell_steps
    return max(math.sqrt(crossing_s * window_s / cell_steps), by_pipes_s, _SHORTEST_STEP_S)
