"""GasLib: a network (.net) with one scenario (.scn)."""

import math
from collections import Counter
from pathlib import Path
from statistics import fmean
from xml.etree.ElementTree import Element

from ngs_service.case.schema import MAX_PRESSURE_MPA
from ngs_service.importers import gaslib_values as units
from ngs_service.importers.draft import (
    AIR_KG_PER_MOL,
    CLOSED,
    OPEN,
    Draft,
    Entry,
    Exit,
    Junction,
    Mode,
    Range,
    Switch,
)
from ngs_service.importers.gaslib_values import Item
from ngs_service.importers.notes import listed
from service_kit.documents import quoted, suggestion
from service_kit.errors import InputError

_NODE_KINDS = ("source", "sink", "innode")
_CONNECTION_KINDS = ("pipe", "shortPipe", "valve", "controlValve", "compressorStation", "resistor")
_SMOOTHEST_M = 1e-6  # the law for rough pipes gives no friction at all for a roughness of 0
_GREATEST_RATIO = 5.0  # as GasModels takes it; an inlet limit of 1 bar would otherwise allow 100


def read_gaslib(net_file: Path, network: Element, scn_file: Path, scenarios: Element) -> Draft:
    draft = Draft(str(net_file), network.findtext("information/title", "").strip() or net_file.stem)
    nodes = _items(network, "nodes", _NODE_KINDS, draft.source)
    connections = _items(network, "connections", _CONNECTION_KINDS, draft.source)
    draft.counts = dict(Counter(item.kind for item in nodes + connections))
    if not (sources := {node.id: node for node in nodes if node.kind == "source"}):
        raise InputError(f"{net_file}: has no source")
    for node in nodes:
        _add_node(draft, node)
    density_kg_m3 = _mix_gas(draft, list(sources.values()))
    for connection in connections:
        _add_connection(draft, connection, density_kg_m3)
    nominations = _scenario(draft, scenarios, str(scn_file))
    _add_nominations(draft, nominations, sources, density_kg_m3)

    draft.notes.add("Friction comes from roughness, by Nikuradse's law for rough pipes")
    unread = Counter(tag for item in nodes + connections + nominations for tag in item.unread())
    if unread:
        fields = (f"{tag} ({count})" for tag, count in sorted(unread.items()))
        draft.notes.add(f"Ignored, with how many elements give it: {listed(fields, 40)}")
    return draft


def _items(network: Element, section: str, kinds: tuple[str, ...], source: str) -> list[Item]:
    if not (items := [Item(element, source) for element in network.findall(f"{section}/*")]):
        raise InputError(f'{source}: has no "{section}"')
    for item in items:
        if item.kind not in kinds:
            hint = suggestion(item.kind, kinds)
            raise InputError(f"{item.place}: is not one of {', '.join(kinds)}.{hint}")
    return items


def _add_node(draft: Draft, node: Item) -> None:
    x, y = node.coordinate("x"), node.coordinate("y")
    if x is None or y is None:
        x, y = node.coordinate("geoWGS84Long"), node.coordinate("geoWGS84Lat")
    limits_mpa = node.value("pressureMin", units.MPA), node.value("pressureMax", units.MPA)
    height_m = node.value("height", units.METRES, 0, signed=True)
    draft.add_junction(node.id, Junction(*limits_mpa, x, y, height_m), node.place)


def _mix_gas(draft: Draft, sources: list[Item]) -> float:
    """Take the sources' mean gas, and return its normal density."""

    def mean(tag: str, scales: units.Scales) -> float:
        return fmean(source.positive(tag, scales) for source in sources)

    draft.gas["relative_density"] = mean("molarMass", units.KG_PER_MOL) / AIR_KG_PER_MOL
    draft.gas["temperature_k"] = mean("gasTemperature", units.KELVIN)
    if all(source.has("pseudocriticalPressure") for source in sources):
        draft.gas["compressibility"] = "papay"
        draft.gas["critical_pressure_mpa"] = mean("pseudocriticalPressure", units.MPA)
        draft.gas["critical_temperature_k"] = mean("pseudocriticalTemperature", units.KELVIN)
    density_kg_m3 = mean("normDensity", units.KG_PER_M3)
    draft.notes.add(
        f"One gas fills the network, the mean of the sources': {density_kg_m3:.4g} kg per normal m³"
    )
    return density_kg_m3


def _flow_limits_kg_s(item: Item, density_kg_m3: float) -> Range:
    low = item.value("flowMin", units.NORMAL_M3_PER_S, -math.inf, signed=True)
    high = item.value("flowMax", units.NORMAL_M3_PER_S, math.inf, signed=True)
    if low > high:
        raise InputError(f'{item.place}: "flowMin" is above "flowMax"')
    return low * density_kg_m3, high * density_kg_m3


def _add_connection(draft: Draft, item: Item, density_kg_m3: float) -> None:
    ends = item.attribute("from"), item.attribute("to")
    flow_kg_s = _flow_limits_kg_s(item, density_kg_m3)
    match item.kind:
        case "pipe":
            _add_pipe(draft, item, ends, flow_kg_s)
        case "shortPipe":
            draft.add_switch(Switch(item.id, "short pipe", *ends, (OPEN,), flow_kg_s), item.place)
        case "valve":
            draft.add_switch(Switch(item.id, "valve", *ends, (OPEN, CLOSED), flow_kg_s), item.place)
        case "resistor" if item.has("pressureLoss"):
            loss_mpa = item.value("pressureLoss", units.MPA_DIFFERENCE)
            draft.add_fixed_loss(item.id, ends, loss_mpa, flow_kg_s, item.place)
        case "resistor":
            drag = item.value("dragFactor", units.PLAIN)
            diameter_m = item.positive("diameter", units.METRES)
            draft.add_resistor(item.id, ends, drag, diameter_m, flow_kg_s, item.place)
        case _:
            _add_station(draft, item, ends, flow_kg_s)


def _add_pipe(draft: Draft, item: Item, ends: tuple[str, str], flow_kg_s: Range) -> None:
    diameter_m = item.positive("diameter", units.METRES)
    if (roughness_m := item.value("roughness", units.METRES)) < _SMOOTHEST_M:
        roughness_m = _SMOOTHEST_M
        draft.notes.add(f"A roughness below {_SMOOTHEST_M * 1e3:g} mm was raised to that", item.id)
    if roughness_m >= diameter_m:
        raise InputError(f'{item.place}: "roughness" is not less than "diameter"')
    friction = nikuradse_friction(diameter_m, roughness_m)
    length_m = item.value("length", units.METRES)
    draft.add_pipe(item.id, ends, length_m, diameter_m, friction, flow_kg_s, item.place)
    limits_mpa = 0, item.value("pressureMax", units.MPA, MAX_PRESSURE_MPA)
    for end in ends:
        draft.limit_pressure(end, limits_mpa, item.place)


def nikuradse_friction(diameter_m: float, roughness_m: float) -> float:
    """Darcy's factor of a rough pipe, at the Reynolds numbers of a pipeline."""
    return (2 * math.log10(diameter_m / roughness_m) + 1.138) ** -2


def _add_station(draft: Draft, item: Item, ends: tuple[str, str], flow_kg_s: Range) -> None:
    """A compressor station or a control valve. Its limits apply inside its fixed losses."""
    loss_in_mpa = item.value("pressureLossIn", units.MPA_DIFFERENCE, 0)
    loss_out_mpa = item.value("pressureLossOut", units.MPA_DIFFERENCE, 0)
    inlet_mpa = item.value("pressureInMin", units.MPA, 0) + loss_in_mpa
    outlet_mpa = item.value("pressureOutMax", units.MPA, MAX_PRESSURE_MPA) - loss_out_mpa
    draft.limit_pressure(ends[0], (inlet_mpa, MAX_PRESSURE_MPA), item.place)
    draft.limit_pressure(ends[1], (0, outlet_mpa), item.place)
    has_bypass = item.element.get("internalBypassRequired", "1") not in ("0", "false")
    idle = (OPEN, CLOSED) if has_bypass else (CLOSED,)
    if item.kind == "compressorStation":
        greatest = outlet_mpa / max(inlet_mpa, outlet_mpa / _GREATEST_RATIO)
        working = Mode("working", (1, max(greatest, 1)))
        switch = Switch(item.id, "compressor", *ends, (working, *idle), flow_kg_s)
        draft.notes.add(
            "A compressor's ratio may be anything from 1 to what its inlet and outlet limits allow"
            " (--max-ratio)"
        )
    elif item.has("pressureSet"):
        set_mpa = item.positive("pressureSet", units.MPA) - loss_out_mpa
        if set_mpa <= 0:
            raise InputError(f'{item.place}: "pressureSet" is not above "pressureLossOut"')
        switch = _preset_valve(item.id, ends, flow_kg_s, set_mpa, loss_in_mpa + loss_out_mpa)
    else:
        least_mpa = item.value("pressureDifferentialMin", units.MPA_DIFFERENCE, 0)
        most_mpa = item.value("pressureDifferentialMax", units.MPA_DIFFERENCE, MAX_PRESSURE_MPA)
        losses_mpa = loss_in_mpa + loss_out_mpa
        working = Mode("working", (-most_mpa - losses_mpa, -least_mpa - losses_mpa))
        switch = Switch(item.id, "control valve", *ends, (working, *idle), flow_kg_s, by_boost=True)
    draft.add_switch(switch, item.place)


def _preset_valve(
    name: str, ends: tuple[str, str], flow_kg_s: Range, set_mpa: float, losses_mpa: float
) -> Switch:
    """It holds its set point, is wide open below that, and shuts above it."""
    widest = set_mpa / (set_mpa + losses_mpa)
    modes = (
        Mode("working", (0, widest), (set_mpa, set_mpa)),
        Mode("working", (widest, widest), (-math.inf, set_mpa)),
        Mode("closed", outlet_mpa=(set_mpa, math.inf)),
    )
    return Switch(name, "control valve", *ends, modes, flow_kg_s, set_point_mpa=set_mpa)


def _scenario(draft: Draft, scenarios: Element, source: str) -> list[Item]:
    if not (found := scenarios.findall("scenario")):
        raise InputError(f'{source}: has no "scenario"')
    if len(found) > 1:
        draft.notes.add(f"Only the first of {len(found)} scenarios was read")
    return [Item(element, source) for element in found[0] if "id" in element.attrib or len(element)]


def _add_nominations(
    draft: Draft, nominations: list[Item], sources: dict[str, Item], density_kg_m3: float
) -> None:
    seen: set[str] = set()
    for item in (item for item in nominations if item.kind in ("node", "innode")):
        if item.id in seen:
            raise InputError(f"{item.place}: is given twice")
        seen.add(item.id)
        given = item.bounds("pressure", units.MPA)
        contract_low = item.value("contractPressureMin", units.MPA, 0)
        contract_high = item.value("contractPressureMax", units.MPA, MAX_PRESSURE_MPA)
        limits_mpa = given.get("lower", 0), given.get("upper", MAX_PRESSURE_MPA)
        draft.limit_pressure(item.id, limits_mpa, item.place)
        draft.limit_pressure(item.id, (contract_low, contract_high), item.place)
        if item.kind == "innode":
            continue
        flow_kg_s = _nominated_m3_s(draft, item, sources) * density_kg_m3
        if (side := item.attribute("type")) not in ("entry", "exit"):
            raise InputError(f'{item.place}: "type" is {quoted(side)}, not "entry" or "exit"')
        if side == "entry" and item.id in sources and flow_kg_s >= 0:
            low, high = _flow_limits_kg_s(sources[item.id], density_kg_m3)
            limits_kg_s = max(low, 0), max(high, 0)
            draft.entries.append(Entry(item.id, item.id, flow_kg_s, limits_kg_s, low < high))
        else:
            draft.exits.append(Exit(item.id, item.id, flow_kg_s if side == "exit" else -flow_kg_s))
    if not seen:
        raise InputError(f"{draft.source}: its scenario names no node")
    draft.notes.add_if_any(
        "Not in the scenario, so supplying nothing", sorted(sources.keys() - seen)
    )


def _nominated_m3_s(draft: Draft, item: Item, sources: dict[str, Item]) -> float:
    if bounds := item.bounds("flow", units.NORMAL_M3_PER_S):
        m3_per_unit = 1.0
    elif bounds := item.bounds("power", units.MEGAWATTS):
        heat = fmean(s.positive("calorificValue", units.MJ_PER_M3) for s in sources.values())
        m3_per_unit = 1 / heat
    else:
        raise InputError(f'{item.place}: has no "flow" or "power"')
    if bounds.get("lower") != bounds.get("upper"):
        draft.notes.add("Where the scenario bounds a flow, the mean was taken", item.id)
    return fmean(bounds.values()) * m3_per_unit
