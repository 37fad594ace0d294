"""What a column's title says: whose readings it holds, and in which unit."""

import re
from dataclasses import dataclass

from service_kit.documents import quoted
from service_kit.errors import InputError

_PREFIXES = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3}
_ENDING = r"(?:[ ·-]?(?:hours?|hrs?|h))?(?:\s*/\s*(?:h|hr|\d+\s*min))?"
_UNIT = rf"(?:[kmg]w|(?:kilo|mega|giga)watts?){_ENDING}"
_UNIT_ALONE = re.compile(rf"[(\[]?\s*(?:in\s+)?({_UNIT}|w(?:atts?)?{_ENDING})\s*[)\]]?", re.I)
_BRACKETED = re.compile(r"[(\[][^()\[\]]*[)\]]")
# A bare W is left to brackets, as it may stand for west. The second look-behind is for "PowerMW".
_IN_WORDS = re.compile(
    rf"(?i:\bin\s+)?(?:(?<![^\W\d_])|(?<=[a-z])(?=[KMG]W|kW))(?i:({_UNIT}))(?![^\W_])"
)
# "Hill 800 kW" and "Hill 3.6MW" give a farm's size. "Farm 2 kW" and "WT_101_kW" give a unit.
_SIZE_BEFORE = re.compile(r"(?<!\w)(\d+|(\d{3,}|\d+[.,]\d+)\s)$")
_NOT_POWER = re.compile(
    r"%|°|\bm/s\b|\bkm/h\b|[$€£]|/\s*[kM]Wh\b|\b[kM]VAr?h?\b|[(\[](p\.?u\.?|deg|Hz|kV|hPa)[)\]]",
    re.I,
)
_FORECAST = re.compile(r"^forecast([\s_]+|$)|[\s_]+forecast$|\s*[(\[]forecast[)\]]", re.I)
# What ENTSO-E and SMARD add to every title.
_BOILERPLATE = re.compile(
    r"(-\s*)?Actual Aggregated|(Original|Calculated|Berechnete) ?(resolutions|auflösungen)",
    re.I,
)
_LONGEST = 200  # characters of a title that are read, which bounds the patterns' work


@dataclass(frozen=True)
class Unit:
    text: str
    mega: float
    """One of it, in MW or MWh."""
    is_energy: bool


MW = Unit("MW", 1, is_energy=False)


@dataclass(frozen=True)
class Title:
    text: str
    name: str
    """Without the unit and the word "forecast". It may be empty."""
    unit: Unit | None
    is_forecast: bool
    is_power: bool
    """False for a speed, a share or a price."""
    size_unit: Unit | None
    """Of a size in the name, as in "Hill 800 kW"."""


def read_title(text: str) -> Title:
    name = text[-_LONGEST:]
    unit, size_unit = None, None
    if found := [part for part in _BRACKETED.finditer(name) if unit_of(part[0])]:
        unit = unit_of(found[-1][0])
    else:
        mentions = list(_IN_WORDS.finditer(name))
        if found := [part for part in mentions if not _is_size(part)]:
            unit = unit_of(found[-1][1])
        elif mentions:
            size_unit = unit_of(mentions[-1][1])
    if found:
        name = f"{name[: found[-1].start()].rstrip(' _,/-')} {name[found[-1].end() :].lstrip('_')}"
        name = re.sub(r",?\s+([)\]])", r"\1", re.sub(r"[(\[]\s*[)\]]", "", name))
        name = " ".join(_BOILERPLATE.sub("", name).split())
    name, forecasts = _FORECAST.subn("", name)
    is_power = not _NOT_POWER.search(text[-_LONGEST:]) or (bool(unit) and "/" not in text)
    return Title(text, name, unit, bool(forecasts), is_power, size_unit)


def unit_of(text: str) -> Unit | None:
    """Of a cell that holds a unit and nothing else."""
    if not (found := _UNIT_ALONE.fullmatch(text[:_LONGEST])):
        return None
    spelling = found[1].lower()
    is_energy = "h" in spelling and not re.search(r"/\s*h", spelling)
    return Unit(found[1], _PREFIXES[spelling[0].strip("w")], is_energy)


def units_in(sentence: str) -> list[Unit]:
    """The different units that a text such as "All values in kW" mentions."""
    found = (part for part in _IN_WORDS.finditer(sentence[:10_000]) if not _is_size(part))
    units = filter(None, (unit_of(part[1]) for part in found))
    return list({(unit.mega, unit.is_energy): unit for unit in units}.values())


def chosen_unit(text: str) -> Unit:
    if not (unit := unit_of(text)):
        raise InputError(f"--values-in: {quoted(text)} is not a unit such as MW, kW or MWh")
    return unit


def _is_size(mention: re.Match[str]) -> bool:
    return bool(_SIZE_BEFORE.search(mention.string[: mention.start()][-20:]))
