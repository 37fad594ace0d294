"""From a MATPOWER file, and what the user adds to it, to a power case."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from eps_service.case.model import PowerCase, Window
from eps_service.case.update import Forecast, apply_forecast, first_steps
from eps_service.dispatch.solve import dispatch
from eps_service.importers.matpower.farms import WindOptions, add_wind
from eps_service.importers.matpower.generators import (
    Generator,
    read_generators,
    select,
    unit_fields,
)
from eps_service.importers.matpower.network import ImportedNetwork
from eps_service.importers.matpower.notes import Notes
from eps_service.importers.matpower.script import Script
from service_kit.documents import parse
from service_kit.errors import InputError, SolverError

_USED = ("version", "baseMVA", "bus", "gen", "branch", "gencost", "dcline")
_LABELS = ("gen_name", "gentype", "genfuel")


@dataclass(frozen=True)
class ImportOptions:
    """What a MATPOWER file does not say."""

    gas: Sequence[str] = ()
    """Patterns for the generators that burn gas."""
    wind: WindOptions = field(default_factory=WindOptions)
    window: Window = field(default_factory=Window)
    load_scale: float = 1
    reserve_mw: float = 0
    reserve_cost_share: float = 0.1
    regulation_cost_share: float = 1.0
    outages: bool = False


def import_matpower(path: str | Path, options: ImportOptions) -> tuple[PowerCase, list[str]]:
    """The case, and sentences on what was assumed, approximated or ignored."""
    script, notes = Script(path), Notes()
    if (base_mva := script.number("baseMVA")) is None:
        raise InputError(f"{path}: has no baseMVA")
    notes.add("Used MATPOWER's DC model: no losses or reactive power; taps scale reactance")
    network = ImportedNetwork(script, options.load_scale, notes)
    generators = read_generators(script, notes)
    windy = select(generators, options.wind.generators, "--wind")
    data = {
        "format": "iegs-power/1",
        "name": "".join(filter(str.isprintable, Path(path).stem))[:200],
        "window": options.window.model_dump(),
        "base_mva": base_mva,
        "reserve": {"up_mw": options.reserve_mw, "down_mw": options.reserve_mw},
        "outages": "all" if options.outages else [],
        "buses": network.buses,
        "lines": network.lines,
        "units": _units([g for g in generators if g.id not in windy], network, options, notes),
    }
    if not data["units"]:
        raise InputError(f"{path}: has no generator in service on its largest connected part")
    farms = [generator for generator in generators if generator.id in windy]
    data |= add_wind(farms, network, options.window, options.wind, notes)
    if unused := [name for name in script.fields if name not in (*_USED, *_LABELS)]:
        notes.add("Ignored fields", *unused)
    case = _start_from_dispatch(parse(PowerCase, data, str(path)), notes)
    return case, notes.sentences()


def _units(
    generators: list[Generator], network: ImportedNetwork, options: ImportOptions, notes: Notes
) -> list[dict[str, Any]]:
    running = []
    for generator in generators:
        bus = network.bus_of(generator.row, "GEN_BUS")
        if generator.row["GEN_STATUS"] > 0 and bus in network.load_mw:
            running.append(generator)
        else:
            notes.add("Left out generators that are out of service or isolated", generator.id)
    if not (gas_fired := select(running, options.gas, "--gas")):
        notes.add("No unit is gas-fired; --gas names those that are")
    shares = (options.reserve_cost_share, options.regulation_cost_share)
    notes.add(
        "Priced reserves at {:g} and regulation at {:g} times the energy cost".format(*shares)
    )
    notes.add(f"Held loads constant, at {options.load_scale:g} times the file's")
    notes.add(f"Asked for {options.reserve_mw:g} MW of system reserve")
    return [
        {"id": g.id, "bus": network.bus_of(g.row, "GEN_BUS"), "gas_fired": g.id in gas_fired}
        | unit_fields(g, *shares, notes)
        for g in running
    ]


def _start_from_dispatch(case: PowerCase, notes: Notes) -> PowerCase:
    """The file's outputs cover losses, ignore added wind, and are often mere placeholders."""
    free = {"ramp_up_mw_per_min": None, "ramp_down_mw_per_min": None}
    units = [unit.model_copy(update=free) for unit in case.units]
    try:
        first = dispatch(first_steps(case, 1).model_copy(update={"units": units}), None)
    except SolverError:
        notes.add("Kept the file's outputs as the present ones, as the solver found no dispatch")
        return case
    notes.add("Set present outputs to the cheapest dispatch of the first step, not the file's PG")
    output_mw = {
        unit.id: min(max(round(found.base_mw[0], 3), unit.min_mw), unit.max_mw)
        for unit, found in zip(case.units, first.units, strict=True)
    }
    case = apply_forecast(case, Forecast(output_mw=output_mw))
    trial = dispatch(case, None) if case.wind_farms else first  # without wind, steps are alike
    if trial.status == "short":
        notes.add("Even without gas bounds the dispatch falls short", trial.worst_shortfall.label)
    return case
