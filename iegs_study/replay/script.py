"""What goes wrong in a replay. Times are in minutes from its start."""

import math
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

from iegs_study.system import System
from service_kit.documents import quoted, suggestion
from service_kit.errors import InputError

_TIME = r"\d{1,4}:[0-5]\d|\d{1,6}(?:\.\d+)?[mh]?"


@dataclass(frozen=True)
class Leak:
    pipe: str
    minute: float
    at: float = 0.5
    """The share of the pipe's length from its start. The gas operator is never told."""


@dataclass(frozen=True)
class Outage:
    """The loss of some equipment, of either operator or of both."""

    id: str
    minute: float
    until_minute: float = math.inf


@dataclass(frozen=True)
class StuckMeter:
    node: str
    minute: float
    mpa: float | None = None
    """None: the last value that it sent."""


@dataclass(frozen=True)
class Script:
    leak: Leak | None = None
    outages: tuple[Outage, ...] = ()
    stuck_meters: tuple[StuckMeter, ...] = ()
    noise_mpa: float | None = None
    """Every reading is off by up to this, either way."""
    seed: int = 0

    @property
    def has_meters(self) -> bool:
        """Whether pressures are read all day, and not only once a leak is declared."""
        return self.noise_mpa is not None or bool(self.stuck_meters)

    @property
    def events(self) -> list[tuple[float, str]]:
        """Each one's minute, and a few words."""
        found = [(each.minute, f"{each.id} is lost") for each in self.outages]
        found += [(each.minute, f"the meter at {each.node} sticks") for each in self.stuck_meters]
        if leak := self.leak:
            found.append((leak.minute, f"{leak.pipe} leaks at {leak.at:.0%} of its length"))
        return sorted(found)


def read_leak(text: str, at: float | None) -> Leak:
    pipe, minute, _ = _read("--leak", text, "()", "P6@02:40, P6@160 or P6@2.5h")
    return Leak(pipe, minute) if at is None else Leak(pipe, minute, at)


def read_outage(text: str) -> Outage:
    name, minute, until = _read("--outage", text, f"(?:-({_TIME}))?", "G2@01:00 or G2@01:00-03:00")
    return Outage(name, minute, _minutes(until) if until else math.inf)


def read_stuck_meter(text: str) -> StuckMeter:
    value = r"(?:=(-?\d{1,9}(?:\.\d+)?))?"
    node, minute, mpa = _read("--stuck", text, value, "N7@01:00 or N7@01:00=4.95")
    return StuckMeter(node, minute, float(mpa) if mpa else None)


def _read(option: str, text: str, ending: str, examples: str) -> tuple[str, float, str | None]:
    """An id, a time, and what the one group of the pattern `ending` finds after those."""
    if not (found := re.fullmatch(f"(.+)@({_TIME}){ending}", text)):
        raise InputError(f"{option} is {text!r}, but must be like {examples}")
    return found[1], _minutes(found[2]), found[3]


def _minutes(time: str) -> float:
    hours, _, minutes = time.rpartition(":")
    return 60 * int(hours or 0) + float(minutes.rstrip("mh")) * (60 if time[-1] == "h" else 1)


def gas_equipment(system: System) -> list[str]:
    gas = system.gas
    return [item.id for item in (*gas.units, *gas.compressors, *gas.wells, *gas.supplies)]


def power_equipment(system: System) -> list[str]:
    power = system.power
    kinds = power.units, power.power_to_gas, power.storage, power.wind_farms, power.lines
    return [item.id for kind in kinds for item in kind]


def check_script(script: Script, system: System, minutes: float) -> None:
    def check(option: str, name: str, known: Collection[str], kind: str, minute: float) -> None:
        if name not in known:
            hint = suggestion(name, known)
            raise InputError(f"{option} names {quoted(name)}, which is not {kind}.{hint}")
        if not 0 <= minute < minutes:
            raise InputError(
                f"{option} begins at minute {minute:g}, but the replay has {minutes:g}"
            )

    gas = system.gas
    if leak := script.leak:
        pipes = [pipe.id for pipe in gas.pipes]
        check("--leak", leak.pipe, pipes, "a pipe", leak.minute)
        if not 0 <= leak.at <= 1:
            raise InputError(f"--at is {leak.at:g}, but must be from 0 to 1")
    equipment = Counter([*gas_equipment(system), *power_equipment(system)])
    equipment.subtract(unit.id for unit in gas.units)  # which both sides have
    for outage in script.outages:
        kind = "a unit, plant, store, farm, line, compressor, well or supply"
        check("--outage", outage.id, equipment, kind, outage.minute)
        if equipment[outage.id] > 1:
            raise InputError(f"--outage names {quoted(outage.id)}, which two things have as an id")
        if outage.until_minute <= outage.minute:
            raise InputError(f"--outage of {quoted(outage.id)} must end after it begins")
    for meter in script.stuck_meters:
        check("--stuck", meter.node, [node.id for node in gas.nodes], "a node", meter.minute)
    if script.noise_mpa is not None and not 0 <= script.noise_mpa <= 1:
        raise InputError(f"--noise is {script.noise_mpa:g}, but must be from 0 to 1 MPa")
