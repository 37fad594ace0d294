"""What can befall a network during a run. Each kind of event says how it changes the run's inputs.

An event with a negative `starts_s` began before the run did.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np

from ngs_service.physics.arrays import Floats, Ints
from ngs_service.physics.mesh import Mesh
from ngs_service.physics.network import Network


@dataclass
class Drive:
    """The inputs of one run, as its events may change them in place."""

    mesh: Mesh
    step_s: float
    draw_kg_s: Floats
    """[step, node], without the units' burn."""
    running: Floats
    """[step, unit]: the share of the step in which the unit burns."""
    lost_from: Ints
    """Per station, a substep."""
    holes: list[tuple[int, int, float]] = field(default_factory=list)
    """Each has a point, the substep at which it opens, and its opening."""

    def substep(self, event: "Event") -> int:
        return round(event.starts_s / self.mesh.substep_s)

    def share_after(self, event: "Event") -> Floats:
        """Per step, the share that comes after the event."""
        return np.clip(np.arange(1, len(self.running) + 1) - event.starts_s / self.step_s, 0, 1)


@dataclass(frozen=True, kw_only=True)
class Event(ABC):
    starts_s: float = 0.0

    @abstractmethod
    def apply(self, drive: Drive) -> None: ...

    def effect(self, network: Network) -> Hashable:
        """Events with equal effects give the same run."""
        return self


Events = tuple[Event, ...]


@dataclass(frozen=True)
class Hole(Event):
    pipe: int
    at: float = 0.5
    """The share of the pipe's length from its start."""

    def apply(self, drive: Drive) -> None:
        opening = drive.mesh.network.hole_opening[self.pipe]
        for point, part in drive.mesh.points_at(self.pipe, self.at):
            drive.holes.append((point, drive.substep(self), part * opening))

    def effect(self, network: Network) -> Hashable:
        if self.at not in (0, 1):
            return self
        return self.junction(network), float(network.hole_opening[self.pipe]), self.starts_s

    def junction(self, network: Network) -> int:
        """The nearer end of its pipe."""
        ends = network.pipe_to if self.at > 0.5 else network.pipe_from
        return int(network.junction[ends[self.pipe]])


@dataclass(frozen=True)
class StationLoss(Event):
    """A lost well delivers nothing, and a lost compressor is a one-way bypass."""

    station: int

    def apply(self, drive: Drive) -> None:
        drive.lost_from[self.station] = min(drive.lost_from[self.station], drive.substep(self))


@dataclass(frozen=True)
class SupplyLoss(Event):
    supply: int

    def apply(self, drive: Drive) -> None:
        network, share = drive.mesh.network, drive.share_after(self)
        lost_kg_s = share * network.supply_kg_s[: len(share), self.supply]
        drive.draw_kg_s[:, network.supply_node[self.supply]] += lost_kg_s


@dataclass(frozen=True)
class UnitTrip(Event):
    unit: int

    def apply(self, drive: Drive) -> None:
        drive.running[:, self.unit] *= 1 - drive.share_after(self)


def hole_openings(mesh: Mesh, events: Events) -> Floats:
    """Per point, for the models that know no events but holes which are open all along."""
    openings = np.zeros(mesh.points)
    for hole in (event for event in events if isinstance(event, Hole)):
        for point, part in mesh.points_at(hole.pipe, hole.at):
            openings[point] += part * mesh.network.hole_opening[hole.pipe]
    return openings
