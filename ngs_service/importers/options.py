"""What the formats lack: gas units, the hole, and changes to the gas, limits and loads."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from ngs_service.case.schema import MAX_GAS_UNITS, MAX_PRESSURE_MPA, Gas, GasUnit
from ngs_service.importers.draft import Draft
from ngs_service.importers.notes import listed
from service_kit.csv_files import read_table
from service_kit.documents import parse, quoted
from service_kit.errors import InputError

_MEGAWATTS = ("min_mw", "max_mw", "output_mw")
_FUEL = ("c0", "c1", "c2")
# Where neither the file nor the user says, as in the built-in cases.
_SOUND_SPEED_M_S, _ADIABATIC_INDEX, _HOLE_M = 350, 1.3, 0.07
_GREATEST_REAL_DRAG = 1e4  # filters and meters have tens, and a valve that is nearly shut hundreds
_LAWS = {"ideal": "is ideal", "papay": "follows Papay's law", "cnga": "follows the CNGA's law"}

_Unit = tuple[str, dict[str, Any]]  # where it was given, and its fields


@dataclass(frozen=True)
class Options:
    """The options of ``ngs import``. Those left as None keep what the file says."""

    units: Sequence[str] = ()
    """Each is ``ID,NODE,MIN_MW,MAX_MW[,OUTPUT_MW]``."""
    units_file: Path | None = None
    attach: Sequence[str] = ()
    """Each is ``PATTERN=NODE``. The first that matches a unit's id gives its node."""
    fuel: str = "1.5,0.0325,6e-6"
    wells: Sequence[str] = ()
    """Each is ``NODE[=KG/S]``."""
    hole_diameter_m: float | None = None
    hole_share_of_bore: float | None = None
    discharge_coefficient: float = 0.9
    sound_speed_m_s: float | None = None
    compressibility: str | None = None
    adiabatic_index: float | None = None
    min_pressure_mpa: float | None = None
    max_ratio: float | None = None
    max_power_mw: float | None = None
    max_drag: float | None = None
    load_scale: float = 1.0
    deadline_s: float = 120


def apply_options(draft: Draft, options: Options) -> None:
    _set_gas(draft, options)
    _within(options.deadline_s, 0, math.inf, "--deadline")
    if options.min_pressure_mpa is not None:
        _raise_floors(
            draft, _within(options.min_pressure_mpa, 0, MAX_PRESSURE_MPA, "--min-pressure")
        )
    if options.max_ratio is not None:
        _cap_ratios(draft, _within(options.max_ratio, 1, 100, "--max-ratio"))
    if options.max_power_mw is not None:
        _set_power(draft, _within(options.max_power_mw, 0.001, math.inf, "--max-power"))
    _check_drag(draft, options.max_drag)
    if _within(options.load_scale, 0, 1000, "--load-scale") != 1:
        for point in draft.exits:
            point.flow_kg_s *= options.load_scale
        for entry in draft.entries:
            entry.flow_kg_s *= options.load_scale
        draft.notes.add(f"The file's flows were multiplied by {options.load_scale:g}")
    _attach_units(draft, options)
    _set_leaks(draft, options)


def _within(value: float, low: float, high: float, option: str) -> float:
    if not low <= value <= high:
        raise InputError(f"{option} is {value:g}, outside {low:g} to {high:g}")
    return value


def _set_gas(draft: Draft, options: Options) -> None:
    gas: dict[str, Any] = {"adiabatic_index": _ADIABATIC_INDEX} | draft.gas
    if options.adiabatic_index is not None:
        gas["adiabatic_index"] = _within(options.adiabatic_index, 1.001, 2, "--adiabatic-index")
    if options.sound_speed_m_s is not None:
        if options.compressibility:
            raise InputError("give --sound-speed or --compressibility, not both")
        gas["sound_speed_m_s"] = _within(options.sound_speed_m_s, 100, 2000, "--sound-speed")
    elif options.compressibility:
        if "temperature_k" not in gas:
            raise InputError(f"--compressibility: {draft.source} gives no temperature")
        gas.pop("sound_speed_m_s", None)
        gas["compressibility"] = options.compressibility
    if "sound_speed_m_s" in gas or "temperature_k" not in gas:
        speed_m_s = round(gas.get("sound_speed_m_s", _SOUND_SPEED_M_S), 4)
        gas = {"sound_speed_m_s": speed_m_s, "adiabatic_index": gas["adiabatic_index"]}
    draft.gas = {k: v if isinstance(v, str) else round(v, 8) for k, v in gas.items()}
    known = parse(Gas, draft.gas, f"{draft.source}: the gas")
    if known.sound_speed_m_s:
        law = f"has a constant sound speed of {known.sound_speed_m_s:.4g} m/s"
    else:
        law = f"{_LAWS[known.compressibility]}, at {known.temperature_k:.5g} K and a relative"
        law += f" density of {known.relative_density:.3g}"
    draft.notes.add(
        f"The gas {law} (--sound-speed, --compressibility). Its adiabatic index is"
        f" {known.adiabatic_index:g} (--adiabatic-index)"
    )


def _set_leaks(draft: Draft, options: Options) -> None:
    coefficient = _within(options.discharge_coefficient, 0.01, 1, "--discharge-coefficient")
    if (share := options.hole_share_of_bore) is None:
        hole_m = _HOLE_M if options.hole_diameter_m is None else options.hole_diameter_m
        draft.leaks = {"hole_diameter_m": _within(hole_m, 0, 10, "--hole-diameter")}
        size = f"{hole_m:g} m (--hole-diameter)"
        bores_m = [pipe.diameter_m for pipe in draft.pipes if pipe.id not in draft.resistors]
        if bores_m and hole_m > min(bores_m) / 3:  # beyond a third, a hole is nearly a rupture
            draft.notes.add(
                f"The hole is {hole_m / min(bores_m):.0%} of the narrowest pipe's bore;"
                " --hole-share sizes it to each pipe"
            )
    elif options.hole_diameter_m is None:
        draft.leaks = {"hole_share_of_bore": _within(share, 0, 1, "--hole-share")}
        size = f"{share:g} of its bore (--hole-share)"
    else:
        raise InputError("give --hole-diameter or --hole-share, not both")
    draft.leaks["discharge_coefficient"] = coefficient
    draft.notes.add(
        f"Any pipe may leak through a hole of {size}, with a discharge coefficient of"
        f" {coefficient:g}"
    )


def _raise_floors(draft: Draft, floor_mpa: float) -> None:
    for junction in draft.junctions.values():
        if junction.max_mpa > floor_mpa:
            junction.min_mpa = max(junction.min_mpa, floor_mpa)
    below = [name for name, junction in draft.junctions.items() if junction.max_mpa <= floor_mpa]
    if len(below) == len(draft.junctions):
        raise InputError(f"--min-pressure is {floor_mpa:g} MPa, above every node's upper limit")
    exceptions = f", except where the upper limit is lower: {listed(below)}" if below else ""
    draft.notes.add(f"Every node's floor is at least {floor_mpa:g} MPa{exceptions}")


def _cap_ratios(draft: Draft, cap: float) -> None:
    for index, switch in enumerate(draft.switches):
        if switch.kind == "compressor":
            modes = [
                replace(mode, setting=(min(mode.setting[0], cap), min(mode.setting[1], cap)))
                for mode in switch.modes
            ]
            draft.switches[index] = replace(switch, modes=tuple(modes))
    draft.notes.add(f"No compressor's ratio exceeds {cap:g}")


def _set_power(draft: Draft, power_mw: float) -> None:
    draft.switches = [
        replace(switch, max_power_mw=power_mw) if switch.kind == "compressor" else switch
        for switch in draft.switches
    ]
    draft.notes.add(f"Each compressor can put {power_mw:g} MW into the gas")


def _check_drag(draft: Draft, cap: float | None) -> None:
    for index, pipe in enumerate(draft.pipes):
        drag = pipe.friction * pipe.length_m / pipe.diameter_m if pipe.id in draft.resistors else 0
        if cap is not None and drag > _within(cap, 0.001, math.inf, "--max-drag"):
            draft.pipes[index] = pipe.model_copy(update={"friction": pipe.friction * cap / drag})
            draft.notes.add(f"The drag factor of these resistors was cut to {cap:g}", pipe.id)
        elif drag > _GREATEST_REAL_DRAG:
            draft.notes.warn(
                f"A drag factor above {_GREATEST_REAL_DRAG:,.0f} is not that of a real resistor,"
                " and lets almost no gas through. Check these, or give --max-drag",
                pipe.id,
            )


def _attach_units(draft: Draft, options: Options) -> None:
    units = [_unit_from_option(text) for text in options.units]
    units += _units_from_file(options.units_file) if options.units_file else []
    if len(units) > MAX_GAS_UNITS:
        raise InputError(f"there are more gas units than the limit of {MAX_GAS_UNITS}")
    _place_units(draft, units, options.attach)
    fuel = _numbers(options.fuel.split(","), f"--fuel {quoted(options.fuel)}")
    if len(fuel) not in (2, 3):
        raise InputError(f"--fuel is {quoted(options.fuel)}, not C0,C1 or C0,C1,C2")
    curve = dict(zip(_FUEL, [*fuel, 0.0], strict=False))
    if not units and not draft.units:
        draft.notes.add("There are no gas units (--unit, --units)")
    if any("fuel_kg_s" not in unit for _, unit in units):
        formula = "{c0:g} + {c1:g} P + {c2:g} P²".format(**curve)
        draft.notes.add(f"A unit at P MW burns {formula} kg/s (--fuel)")
    idle = (unit["id"] for _, unit in units if "output_mw" not in unit)
    draft.notes.add_if_any("With no present output, these run at their minimum", idle)
    for place, unit in units:
        if any(other.id == unit["id"] for other in draft.units):
            raise InputError(f"{place}: another unit has the id {quoted(unit['id'])}")
        draft.junction(unit["node"], place)
        defaults = {"output_mw": unit["min_mw"], "fuel_kg_s": curve}
        draft.units.append(parse(GasUnit, defaults | unit, place))


def _place_units(draft: Draft, units: list[_Unit], rules: Sequence[str]) -> None:
    placed: set[str] = set()
    for rule in rules:
        pattern, _, node = (part.strip() for part in rule.rpartition("="))
        if not pattern:
            raise InputError(f"--attach is {quoted(rule)}, not PATTERN=NODE")
        draft.junction(node, f"--attach {quoted(rule)}")
        left = (unit for _, unit in units if unit["id"] not in placed)
        if not (chosen := [u for u in left if u["id"] == pattern or fnmatchcase(u["id"], pattern)]):
            raise InputError(f"--attach {quoted(rule)}: matches no unit that is left to attach")
        for unit in chosen:
            unit["node"] = node
            placed.add(unit["id"])
    if homeless := [unit["id"] for _, unit in units if not unit["node"]]:
        advice = 'give a column "node", or --attach PATTERN=NODE'
        raise InputError(f"these gas units have no node: {listed(homeless)}; {advice}")


def _unit_from_option(text: str) -> _Unit:
    place, parts = f"--unit {quoted(text)}", [part.strip() for part in text.split(",")]
    if len(parts) not in (4, 5):
        raise InputError(f"{place}: is not ID,NODE,MIN_MW,MAX_MW[,OUTPUT_MW]")
    megawatts = dict(zip(_MEGAWATTS, _numbers(parts[2:], place), strict=False))
    return place, {"id": parts[0], "node": parts[1], **megawatts}


def _units_from_file(path: Path) -> list[_Unit]:
    table = read_table(path, "id")
    table.refuse_other_columns(["id", "node", *_MEGAWATTS, *_FUEL], "a field of a gas unit")
    required = ("min_mw", "max_mw")
    columns = {
        name: table.numbers(name, gaps=name not in required)
        for name in (*_MEGAWATTS, *_FUEL)
        if name in required or table.find(name) is not None
    }
    nodes = table.texts("node") if table.find("node") is not None else [""] * len(table.rows)
    units = []
    for row, name in enumerate(table.texts("id")):
        given = {key: cells[row] for key, cells in columns.items() if not math.isnan(cells[row])}
        fuel = {key: given.pop(key) for key in _FUEL if key in given}
        unit = {"id": name, "node": nodes[row], **given} | ({"fuel_kg_s": fuel} if fuel else {})
        units.append((f"{path}: line {table.lines[row]}", unit))
    return units


def _numbers(texts: Sequence[str], place: str) -> list[float]:
    numbers = []
    for text in texts:
        try:
            numbers.append(float(text))
        except ValueError:
            raise InputError(f"{place}: {quoted(text)} is not a number") from None
    return numbers
