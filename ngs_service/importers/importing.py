"""From files to a case whose operating point the steady solver has confirmed."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from pathlib import Path
from xml.etree.ElementTree import Element

from ngs_service.case.model import GasCase
from ngs_service.importers.assembly import assemble
from ngs_service.importers.draft import Draft, Range, is_two_way
from ngs_service.importers.gaslib import read_gaslib
from ngs_service.importers.matgas import read_matgas
from ngs_service.importers.notes import listed
from ngs_service.importers.options import Options, apply_options
from ngs_service.importers.point import OperatingPoint, power_share
from ngs_service.importers.search import find_operating_points
from ngs_service.importers.topology import keep_main_part
from ngs_service.importers.wells import choose_wells
from ngs_service.importers.xml_files import parse_xml
from ngs_service.physics.network import Network
from ngs_service.physics.steady import NoSteadyStateError, SteadyState, steady_state
from service_kit.documents import quoted
from service_kit.errors import IegsError, InputError
from service_kit.files import read_text

_GASLIB_ROOTS = ("network", "boundaryValue", "compressorStations", "combinedDecisions")
_ROUND_OFF = {"MPa": 1e-5, "kg/s": 1e-2}  # what the search and the steady solver may differ by
_LOW_FLOOR_MPA = 0.5  # no power plant can burn gas below this
_NEARLY_ALL = 0.95  # of a compressor's power; the search leaves a tenth where it can
_LEFT_SHARE = 0.01  # a well that is further from its share than this was moved on purpose


@dataclass(frozen=True)
class Imported:
    case: GasCase
    steady: SteadyState
    counts: dict[str, int]
    """The file's elements, by its own names for their kinds."""
    notes: list[str]
    """What was assumed, approximated or ignored."""
    breaches: list[str]
    """The limits that the best operating point found does not keep."""


def import_case(files: Sequence[str | Path], options: Options | None = None) -> Imported:
    """Import one matgas file, or a GasLib network and its scenario."""
    return import_draft(read_draft([Path(file) for file in files]), options or Options())


def import_draft(draft: Draft, options: Options) -> Imported:
    apply_options(draft, options)
    keep_main_part(draft)
    choose_wells(draft, options.wells)
    found, failures = [], []
    for point in find_operating_points(draft, options.deadline_s):
        try:
            found.append(_at_point(replace(draft, notes=deepcopy(draft.notes)), point))
        except IegsError as error:
            failures.append(error)
    if not found:
        raise failures[0]
    return min(found, key=lambda imported: len(imported.breaches))


def _at_point(draft: Draft, point: OperatingPoint) -> Imported:
    case = assemble(draft, point)
    try:
        steady = steady_state(Network(case))
    except NoSteadyStateError as error:
        trend = "never stops rising" if error.is_rising else "falls to zero"
        raise InputError(
            f"{draft.source}: no operating point was found that carries the loads: the pressure at"
            f" node {quoted(error.node)} {trend}. Try --load-scale, or lower present outputs."
            + "".join(f"\n- {note}" for note in draft.notes.warnings())
        ) from None
    _note_limits(draft, point, case, steady)
    breaches = _breaches(draft, point, case, steady)
    return Imported(case, steady, draft.counts, list(draft.notes), breaches)


def read_draft(files: Sequence[Path]) -> Draft:
    """Files are told apart by what they hold, whatever their names and order."""
    found: dict[str, tuple[Path, Element]] = {}
    for file in files:
        if not (text := read_text(file)).strip():
            raise InputError(f"{file}: is empty")
        if not text.lstrip().startswith("<"):
            if len(files) > 1:
                raise InputError(f"{file}: is not GasLib XML; a matgas file is imported alone")
            return read_matgas(file)
        if (root := parse_xml(text, file)).tag not in _GASLIB_ROOTS:
            raise InputError(f"{file}: is not GasLib: its root element is {quoted(root.tag)}")
        if root.tag in found:
            raise InputError(f'{file}: is a second "{root.tag}" file; give only one')
        found[root.tag] = file, root
    if "network" not in found:
        raise InputError(f"{listed(map(str, files))}: the GasLib network file (.net) is missing")
    if "boundaryValue" not in found:
        network = found["network"][0]
        if (beside := network.with_suffix(".scn")) in files or not beside.is_file():
            raise InputError(f"{network}: has no flows; give its scenario file (.scn) as well")
        draft = read_draft([*files, beside])
        draft.notes.add(f"The scenario is {beside.name}, found beside the network")
        return draft
    draft = read_gaslib(*found.pop("network"), *found.pop("boundaryValue"))
    draft.notes.add_if_any("Ignored files", (file.name for file, _ in found.values()))
    return draft


def _note_limits(draft: Draft, point: OperatingPoint, case: GasCase, steady: SteadyState) -> None:
    notes = draft.notes
    notes.add(
        "Settings and well pressures that the file lacks were chosen to leave room to its limits"
    )
    notes.add("Pressure limits of pipes and stations became limits of their nodes")
    notes.add(
        "Flow limits of pipes and links, and stations' least flows, are checked at the operating"
        " point only"
    )
    notes.add_if_any(
        "These pipes are one-way in the file, but a leak may draw gas back through them",
        (pipe.id for pipe in draft.pipes if not is_two_way(draft.pipe_limits_kg_s[pipe.id])),
    )
    if any(switch.kind == "compressor" for switch in draft.switches):
        notes.add("Compressors burn no gas, and their maps are ignored")
    notes.add_if_any(
        "These compressors need all or nearly all of their power (--max-power)",
        (s.id for s in draft.switches if power_share(draft, point, s) > _NEARLY_ALL),
    )
    if (floor_mpa := min(node.min_pressure_mpa for node in case.nodes)) < _LOW_FLOOR_MPA:
        notes.add(f"Some nodes may fall to {floor_mpa:.2g} MPa; --min-pressure sets a floor")
    wells = [entry for entry in draft.entries if entry.is_well]
    for well, flow_kg_s in zip(wells, steady.well_flow_kg_s, strict=True):
        allowed_kg_s = max(_LEFT_SHARE * abs(well.flow_kg_s), _ROUND_OFF["kg/s"])
        if abs(flow_kg_s - well.flow_kg_s) > allowed_kg_s:
            notes.add("To keep the limits, these wells left their share", well.id)


def _breaches(draft: Draft, point: OperatingPoint, case: GasCase, steady: SteadyState) -> list[str]:
    checks: list[tuple[str, float, Range, str]] = []
    for node, mpa in zip(case.nodes, steady.pressure_mpa, strict=True):
        checks.append((node.id, mpa, (node.min_pressure_mpa, node.max_pressure_mpa), "MPa"))
    for well, kg_s in zip(case.wells, steady.well_flow_kg_s, strict=True):
        checks.append((well.id, kg_s, (well.min_flow_kg_s, well.max_flow_kg_s), "kg/s"))
    for pipe, kg_s in zip(case.pipes, steady.pipe_flow_kg_s, strict=True):
        checks.append((pipe.id, kg_s, draft.pipe_limits_kg_s[pipe.id], "kg/s"))
    for switch in draft.switches:
        if point.modes[switch.id].name != "closed":
            checks.append((switch.id, point.flow_kg_s[switch.id], switch.flow_kg_s, "kg/s"))
    return [
        f"{quoted(name)} is at {value:.4g} {unit}, outside {low:.4g} to {high:.4g}"
        for name, value, (low, high), unit in checks
        if not low - _ROUND_OFF[unit] <= value <= high + _ROUND_OFF[unit]
    ]
