"""The buses and lines of an imported grid, in the DC model."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from eps_service.arrays import Floats
from eps_service.grid.topology import islands
from eps_service.importers.notes import Notes

_LEAST_REACTANCE_PU = 1e-6  # ties two buses together, and keeps the flows well conditioned
_UNLIMITED_MW = 1e9  # the highest rating of a case


class Network:
    """Only buses in service are added. Whatever touches another bus is left out."""

    def __init__(self, notes: Notes) -> None:
        self._notes = notes
        self._load_mw: dict[str, Floats] = {}
        self._fixed_mw: dict[str, Floats] = {}
        self.lines: list[dict[str, Any]] = []

    def __contains__(self, bus: str) -> bool:
        return bus in self._load_mw

    def add_bus(self, bus: str, load_mw: float | Floats, *, in_service: bool = True) -> None:
        """A load is one number, or one for each step."""
        if in_service:
            self._load_mw[bus], self._fixed_mw[bus] = np.atleast_1d(load_mw), np.zeros(1)
        else:
            self._notes.add("Left out isolated buses", f"{bus} ({np.mean(load_mw):g} MW)")

    def add_shunt(self, bus: str, mw: float) -> None:
        if mw and bus in self:
            self._fixed_mw[bus] = self._fixed_mw[bus] + mw
            self._notes.add("Counted shunt conductance as load at 1 per unit voltage", bus)

    def add_transfer(
        self,
        ends: tuple[str, str],
        sent_mw: float | Floats,
        received_mw: float | Floats,
        kind: str = "DC lines",
    ) -> None:
        """A DC line, which the dispatch does not control."""
        for bus, mw in zip(ends, (sent_mw, -received_mw), strict=True):
            if bus in self:
                self._fixed_mw[bus] = self._fixed_mw[bus] + mw
        label = f"{np.mean(sent_mw):g} MW from {ends[0]} to {ends[1]}"
        self._notes.add(f"Fixed {kind} at their present transfer, as loads at their ends", label)

    def add_line(
        self,
        name: str,
        ends: tuple[str, str],
        reactance_pu: float,
        ratings_mw: Sequence[float],
        *,
        shift_deg: float = 0,
        in_service: bool = True,
    ) -> None:
        """The first rating is the normal one. The last that is set is for emergencies."""
        if not (in_service and all(end in self for end in ends)):
            self._notes.add("Left out branches that are out of service or isolated", name)
            return
        if ends[0] == ends[1]:
            self._notes.add("Left out branches from a bus to itself", name)
            return
        if abs(reactance_pu := float(f"{reactance_pu:.12g}")) < _LEAST_REACTANCE_PU:
            self._notes.add(f"Raised a reactance near zero to {_LEAST_REACTANCE_PU:g}", name)
            reactance_pu = _LEAST_REACTANCE_PU
        line = {"id": name, "from": ends[0], "to": ends[1], "reactance_pu": reactance_pu}
        normal_mw, *others_mw = (0 if mw > _UNLIMITED_MW else mw for mw in ratings_mw)
        if normal_mw:
            line["limit_mw"] = normal_mw
        else:
            self._notes.add("Took a rating of 0 as no limit", name)
        if (emergency_mw := next(filter(None, reversed(others_mw)), 0)) > normal_mw:
            line["emergency_limit_mw"] = emergency_mw
        if shift_deg:
            line["phase_shift_deg"] = shift_deg
            self._notes.add("Held phase shifters at their present angle", name)
        self.lines.append(line)

    def keep_largest_island(self) -> None:
        ends = [(line["from"], line["to"]) for line in self.lines]
        for island in islands(list(self._load_mw), ends)[1:]:
            lost_mw = sum(self._load_mw.pop(bus).mean() for bus in island)
            label = f"{len(island)} buses around {island[0]} ({lost_mw:g} MW of load)"
            self._notes.add("Left out islands that no branch joins to the largest", label)
        self.lines = [line for line in self.lines if line["from"] in self]

    def buses(self, load_scale: float) -> list[dict[str, Any]]:
        """As in a case. Shunts and DC lines are not scaled."""
        return [
            {"id": bus, "load_mw": series(load_scale * mw + self._fixed_mw[bus])}
            for bus, mw in self._load_mw.items()
        ]


def series(values: Sequence[float] | Floats) -> float | list[float]:
    """One number if all steps are alike."""
    rounded = [round(float(value), 9) for value in values]
    return rounded[0] if len(set(rounded)) == 1 else rounded
