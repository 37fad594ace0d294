"""MATPOWER's buses, branches and DC lines, in its own DC model."""

import math
from typing import Any

from eps_service.grid.topology import islands
from eps_service.importers.matpower.notes import Notes
from eps_service.importers.matpower.script import Row, Script
from service_kit.errors import InputError

_ISOLATED = 4
_LEAST_REACTANCE_PU = 1e-6


class ImportedNetwork:
    """The largest connected part that is in service. Bus 7 is "B7", and branch 7 is "T7"."""

    def __init__(self, script: Script, load_scale: float, notes: Notes) -> None:
        self._notes = notes
        self._rows: dict[float, Row] = {}
        for row in script.rows("bus"):
            if not row["BUS_I"].is_integer():
                raise row.error(f"BUS_I is {row['BUS_I']:g}, which is not a whole number")
            if (first := self._rows.setdefault(row["BUS_I"], row)) is not row:
                raise row.error(f"BUS_I is {row['BUS_I']:.0f}, as on line {first.line}")
        self.load_mw = self._loads(load_scale)
        if not self.load_mw:
            raise InputError(f"{script.source}: has no bus in service")
        self.lines = [line for row in script.rows("branch") if (line := self._line(row))]
        self._keep_largest_island()
        for row in script.rows("dcline"):
            self._fix_transfer(row)

    @property
    def buses(self) -> list[dict[str, Any]]:
        return [{"id": bus, "load_mw": round(mw, 9)} for bus, mw in self.load_mw.items()]

    def bus_of(self, row: Row, column: str) -> str:
        """The id of the bus that a row names, whether or not that bus is kept."""
        if row[column] not in self._rows:
            raise row.error(f"{column} is {row[column]:.15g}, which is not a bus")
        return f"B{row[column]:.0f}"

    def _loads(self, scale: float) -> dict[str, float]:
        load_mw = {}
        for row in self._rows.values():
            bus = self.bus_of(row, "BUS_I")
            if row["BUS_TYPE"] == _ISOLATED:
                self._notes.add("Left out isolated buses", f"{bus} ({row['PD']:g} MW)")
                continue
            load_mw[bus] = scale * row["PD"] + row["GS"]
            if row["GS"]:
                self._notes.add("Counted shunt conductance as load at 1 per unit voltage", bus)
        return load_mw

    def _line(self, row: Row) -> dict[str, Any] | None:
        name, ends = f"T{row.number}", (self.bus_of(row, "F_BUS"), self.bus_of(row, "T_BUS"))
        if row["BR_STATUS"] <= 0 or not all(end in self.load_mw for end in ends):
            self._notes.add("Left out branches that are out of service or isolated", name)
            return None
        if ends[0] == ends[1]:
            self._notes.add("Left out branches from a bus to itself", name)
            return None
        reactance_pu = float(f"{row['BR_X'] * (row['TAP'] or 1):.12g}")
        if abs(reactance_pu) < _LEAST_REACTANCE_PU:
            self._notes.add(f"Raised a reactance near zero to {_LEAST_REACTANCE_PU:g}", name)
            reactance_pu = _LEAST_REACTANCE_PU
        line = {"id": name, "from": ends[0], "to": ends[1], "reactance_pu": reactance_pu}
        normal_mw, short_term_mw, emergency_mw = (_rating(row, f"RATE_{c}") for c in "ABC")
        if normal_mw:
            line["limit_mw"] = normal_mw
        else:
            self._notes.add("Took a rating of 0 as no limit", name)
        if (emergency_mw := emergency_mw or short_term_mw) > normal_mw:
            line["emergency_limit_mw"] = emergency_mw
        if row["SHIFT"]:
            line["phase_shift_deg"] = row["SHIFT"]
            self._notes.add("Held phase shifters at their present angle", name)
        if any(0 < abs(row.limit(column)) < 360 for column in ("ANGMIN", "ANGMAX")):
            self._notes.add("Ignored limits on angle differences", name)
        return line

    def _keep_largest_island(self) -> None:
        _, *others = islands(list(self.load_mw), [(k["from"], k["to"]) for k in self.lines])
        for island in others:
            lost_mw = sum(self.load_mw.pop(bus) for bus in island)
            label = f"{len(island)} buses around {island[0]} ({lost_mw:g} MW of load)"
            self._notes.add("Left out islands that no branch joins to the largest", label)
        self.lines = [line for line in self.lines if line["from"] in self.load_mw]

    def _fix_transfer(self, row: Row) -> None:
        start, end = self.bus_of(row, "F_BUS"), self.bus_of(row, "T_BUS")
        if row["BR_STATUS"] <= 0:
            self._notes.add("Left out DC lines that are out of service", f"{start} to {end}")
            return
        received_mw = row["PF"] - row["LOSS0"] - row["LOSS1"] * row["PF"]
        for bus, mw in ((start, row["PF"]), (end, -received_mw)):
            if bus in self.load_mw:
                self.load_mw[bus] += mw
        label = f"{row['PF']:g} MW from {start} to {end}"
        self._notes.add("Fixed DC lines at their present transfer, as loads at their ends", label)


def _rating(row: Row, column: str) -> float:
    """0 for no limit."""
    if (mw := row.limit(column)) < 0:
        raise row.error(f"{column} is {mw:g}, but a rating cannot be negative")
    return 0 if mw > 1e9 or math.isinf(mw) else mw
