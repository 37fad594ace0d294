"""A PSS/E case in the DC model. PowerIO reads it, and brings its units to the system's base.

Bus 7 is "B7", its machine 1 is "G7_1", and its circuit 1 to bus 9 is "T7_9_1".
"""

import io
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from eps_service.importers.network import Network
from eps_service.importers.notes import Notes
from eps_service.importers.psse.sections import RawFile, Record
from eps_service.importers.source import Generator, SourceGrid
from service_kit.errors import InputError, missing_extra

_NO_LIMIT_MW = 9999  # PSS/E's default for PT, and with a minus sign for PB
_LEFT_OUT = {
    "MULTI-TERMINAL DC": "Left out multi-terminal DC lines, and the power that they carry",
    "FACTS DEVICE": "Left out FACTS devices",
    "GNE": "Left out user-defined (GNE) devices",
    "INDUCTION MACHINE": "Left out induction machines, and the power that they take",
    "IMPEDANCE CORRECTION": "Ignored the transformers' impedance correction tables",
}
_HOLDS_MW = 2  # the TYPE of a VSC converter that controls its power


def read_psse(path: Path, notes: Notes) -> SourceGrid:
    raw = RawFile(path)
    case = _parse(raw, path)
    notes.add("Used the DC model: no losses or reactive power; ratios scale reactance; MVA is MW")
    network, load_mw = Network(notes), defaultdict[int, float](float)
    for load in case.loads:
        if load["in_service"]:
            load_mw[load["bus"]] += load["p"]
        else:
            notes.add(
                "Left out loads that are out of service", f"B{load['bus']} ({load['p']:g} MW)"
            )
    notes.add("Counted loads at 1 per unit voltage, less any generation that they include")
    for bus in case.buses:
        network.add_bus(f"B{bus['id']}", load_mw[bus["id"]], in_service=bus["kind"] != "ISOLATED")
    for shunt in case.shunts:
        network.add_shunt(f"B{shunt['bus']}", shunt["g"] * shunt["in_service"])
    _add_branches(network, case, raw, notes)
    for line in case.hvdc:
        ends = f"B{line['from']}", f"B{line['to']}"
        if line["in_service"]:
            network.add_transfer(ends, line["pf"], line["pt"])
        else:
            notes.add("Left out DC lines that are out of service", " to ".join(ends))
    _add_vsc_lines(network, raw.sections["VSC DC LINE"], notes)
    for section, sentence in _LEFT_OUT.items():
        if raw.sections[section]:
            notes.add(sentence)
    if raw.rest:
        notes.add("Ignored the switches inside substations: each bus stays whole")
    records = raw.sections["GENERATOR"]
    generators = [_generator(*pair, notes) for pair in zip(case.generators, records, strict=True)]
    return SourceGrid(case.base_mva, network, generators)


def _parse(raw: RawFile, path: Path) -> Any:
    try:
        import powerio
    except ModuleNotFoundError:
        raise missing_extra(f"{path}: a RAW file needs PowerIO", "psse") from None
    try:
        return powerio.parse(io.StringIO(raw.labelled_text()), format="psse", name="case.raw").value
    except powerio.PowerIOError as error:
        cause = str(error).split("read error: ")[-1]
    if cell := re.search(r'field (\d+) "(.+)"', cause):  # it counts from 0, and names no line
        index, records = int(cell[1]), (r for section in raw.sections.values() for r in section)
        if record := next((r for r in records if r.fields[index : index + 1] == [cell[2]]), None):
            raise InputError(f"{record.place}: {cause.replace(cell[1], str(index + 1), 1)}")
    raise InputError(f"{path}: {cause}")


def _add_branches(network: Network, case: Any, raw: RawFile, notes: Notes) -> None:
    two, three = _transformer_records(raw.sections["TRANSFORMER"])
    names = _Names()
    circuits = [_circuit(r, 2) for r in raw.sections["BRANCH"]] + [_circuit(r, 3) for r in two]
    for branch, circuit in zip(case.branches, circuits, strict=True):
        buses = branch["from_id"], branch["to_id"]
        network.add_line(
            names.new(*buses, circuit),
            (f"B{buses[0]}", f"B{buses[1]}"),
            branch["x"] * (branch["tap"] or 1),
            _ratings_mw(branch),
            shift_deg=branch["shift"],
            in_service=branch["in_service"],
        )
    for switch, record in zip(case.switches, raw.sections["SYSTEM SWITCHING DEVICE"], strict=True):
        buses = switch["from_id"], switch["to_id"]
        network.add_line(
            names.new(*buses, _circuit(record, 2)),
            (f"B{buses[0]}", f"B{buses[1]}"),
            record.number(3, "X"),
            [switch["thermal_rating"] or 0],
            in_service=switch["closed"],
        )
    for transformer, record in zip(case.transformers_3w, three, strict=True):
        name = names.new(*(w["bus"] for w in transformer["windings"]), _circuit(record, 3))
        _add_star(network, transformer, name, notes)


def _add_star(network: Network, transformer: Any, name: str, notes: Notes) -> None:
    """The file gives the reactance between each two windings; each is the sum of two legs."""
    if not transformer["in_service"]:
        notes.add("Left out branches that are out of service or isolated", name)
        return
    x12, x23, x31 = (pair["x"] for pair in transformer["z"])
    legs_pu = (x12 + x31 - x23) / 2, (x12 + x23 - x31) / 2, (x23 + x31 - x12) / 2
    in_service = transformer.get("extras", {}).get("winding_in_service", [True] * 3)
    network.add_bus(star := f"B{name[1:]}", 0)
    notes.add("Made each three-winding transformer three lines to a bus of its own", name)
    for index, winding in enumerate(transformer["windings"]):
        network.add_line(
            f"{name}_W{index + 1}",
            (f"B{winding['bus']}", star),
            legs_pu[index] * (winding["tap"] or 1),
            _ratings_mw(winding),
            shift_deg=winding["shift"],
            in_service=in_service[index],
        )


def _transformer_records(records: list[Record]) -> tuple[list[Record], list[Record]]:
    """The first records of those with two windings, which take four, and with three: five."""
    two, three, index = list[Record](), list[Record](), 0
    while index < len(records):
        first = records[index]
        has_third = any(first.fields[2:3]) and first.number(2, "K") != 0
        (three if has_third else two).append(first)
        index += 5 if has_third else 4
    return two, three


def _add_vsc_lines(network: Network, records: list[Record], notes: Notes) -> None:
    """Each has a record of its own and one for each converter. PowerIO does not read them."""
    for line, first, second in _threes(records):
        kinds = [end.number(1, "TYPE") for end in (first, second)]
        holder, other = (first, second) if kinds[0] == _HOLDS_MW else (second, first)
        ends = f"B{other.number(0, 'IBUS'):.0f}", f"B{holder.number(0, 'IBUS'):.0f}"
        if line.number(1, "MDC") and all(kinds) and _HOLDS_MW in kinds:
            mw = holder.number(3, "DCSET")  # what it feeds into the AC grid
            network.add_transfer(ends, mw, mw)
            notes.add("Ignored the losses of VSC DC lines")
        else:
            notes.add("Left out DC lines that are out of service", " to ".join(ends))


def _threes(records: list[Record]) -> Iterator[tuple[Record, Record, Record]]:
    if len(records) % 3:
        raise InputError(f"{records[-1].place}: a VSC DC line needs three records")
    return zip(records[::3], records[1::3], records[2::3], strict=True)


def _generator(machine: Any, record: Record, notes: Notes) -> Generator:
    name = f"G{machine['bus']}_{_circuit(record, 1)}"
    min_mw, max_mw = machine["pmin"], machine["pmax"]
    if machine["in_service"] and min_mw <= -_NO_LIMIT_MW:
        notes.add(f"Took a PB of -{_NO_LIMIT_MW} as 0 MW", name)
        min_mw = 0
    if machine["in_service"] and max_mw in (0, _NO_LIMIT_MW):
        notes.add(f"Kept a PT of {max_mw:g} MW, which may mean that none was given", name)
    return Generator(
        id=name,
        bus=f"B{machine['bus']}",
        place=record.place,
        min_mw=min_mw,
        max_mw=max_mw,
        output_mw=machine["pg"],
        in_service=machine["in_service"],
    )


def _circuit(record: Record, index: int) -> str:
    return "".join(record.fields[index : index + 1]) or "1"


def _ratings_mw(branch: Any) -> list[float]:
    return [branch[f"rate_{letter}"] for letter in "abc"]


class _Names:
    """A line and a transformer may share their buses and circuit."""

    def __init__(self) -> None:
        self._uses = Counter[str]()

    def new(self, *parts: object) -> str:
        self._uses[name := "T" + "_".join(map(str, parts))] += 1
        return name if self._uses[name] == 1 else f"{name}_{self._uses[name]}"
