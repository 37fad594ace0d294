"""From another program's grid, and what the user adds to it, to a power case."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from eps_service.case.elements import Window
from eps_service.case.model import PowerCase
from eps_service.case.update import Forecast, apply_forecast, first_steps
from eps_service.dispatch.solve import dispatch
from eps_service.importers.costs_file import with_costs
from eps_service.importers.farms import WindOptions, add_wind
from eps_service.importers.matpower.grid import read_matpower
from eps_service.importers.notes import Notes
from eps_service.importers.psse.grid import read_psse
from eps_service.importers.pypsa.grid import read_pypsa
from eps_service.importers.source import Generator, SourceGrid, select
from eps_service.importers.units import StoreOptions, is_store, store_fields, unit_fields
from service_kit.documents import parse, quoted
from service_kit.errors import InputError, SolverError


@dataclass(frozen=True)
class ImportOptions:
    """What the file does not say."""

    gas: Sequence[str] = ()
    """Patterns for the generators that burn gas."""
    wind: WindOptions = field(default_factory=WindOptions)
    storage: StoreOptions = field(default_factory=StoreOptions)
    costs_file: Path | None = None
    snapshot: str | None = None
    """Of a PyPSA network: where the window starts."""
    window: Window = field(default_factory=Window)
    load_scale: float = 1
    reserve_mw: float = 0
    reserve_cost_share: float = 0.1
    regulation_cost_share: float = 1.0
    outages: bool = False


def import_grid(path: Path, options: ImportOptions) -> tuple[PowerCase, list[str]]:
    """The case, and sentences on what was assumed, approximated or ignored."""
    notes = Notes()
    grid = _read(path, options, notes)
    network, generators = grid.network, grid.generators
    network.keep_largest_island()
    _refuse_repeated_ids(generators)
    if options.costs_file:
        generators = with_costs(generators, options.costs_file)
    usable = [generator for generator in generators if generator.bus in network]
    windy = select(generators, options.wind.generators, "--wind")
    windy |= {generator.id for generator in usable if generator.is_wind}
    stored = select(usable, options.storage.generators, "--storage")
    stored = (stored | {generator.id for generator in usable if is_store(generator)}) - windy
    others = [generator for generator in generators if generator.id not in windy | stored]
    data = {
        "format": "iegs-power/1",
        "name": "".join(filter(str.isprintable, path.resolve().stem))[:200],
        "window": options.window.model_dump(),
        "base_mva": grid.base_mva,
        "reserve": {"up_mw": options.reserve_mw, "down_mw": options.reserve_mw},
        "outages": "all" if options.outages else [],
        "buses": network.buses(options.load_scale),
        "lines": network.lines,
        "units": _units(others, grid, options, notes),
    }
    if not data["units"]:
        raise InputError(f"{path}: has no generator in service on its largest connected part")
    stores = [store_fields(g, options.storage, notes) for g in usable if g.id in stored]
    for store in grid.stores:
        if store["bus"] in network:
            stores.append(store)
        else:
            notes.add("Left out stores that are isolated", store["id"])
    data |= {"storage": stores} if stores else {}
    farms = [generator for generator in generators if generator.id in windy]
    data |= add_wind(farms, network, options.window, options.wind, notes)
    case = _start_from_dispatch(parse(PowerCase, data, str(path)), notes)
    return case, notes.sentences()


def _read(path: Path, options: ImportOptions, notes: Notes) -> SourceGrid:
    if path.is_dir() or path.suffix.lower() == ".nc":
        return read_pypsa(path, options.snapshot, options.window, notes)
    if options.snapshot:
        raise InputError("--snapshot: only a PyPSA network has snapshots")
    notes.add("Held loads constant")
    return (read_psse if path.suffix.lower() == ".raw" else read_matpower)(path, notes)


def _refuse_repeated_ids(generators: list[Generator]) -> None:
    uses = Counter(generator.id for generator in generators)
    if repeated := [generator for generator in generators if uses[generator.id] > 1]:
        last = repeated[-1]
        raise InputError(f"{last.place}: another generator is also called {quoted(last.id)}")


def _units(
    generators: list[Generator], grid: SourceGrid, options: ImportOptions, notes: Notes
) -> list[dict[str, Any]]:
    running = []
    for generator in generators:
        if generator.in_service and generator.bus in grid.network:
            running.append(generator)
        else:
            notes.add("Left out generators that are out of service or isolated", generator.id)
    if options.costs_file and (free := [g.id for g in running if g.cost is None]):
        more = f", nor for {len(free) - 1} more" if len(free) > 1 else ""
        raise InputError(f"{options.costs_file}: has no cost for {quoted(free[0])}{more}")
    if not (gas_fired := select(running, options.gas, "--gas")):
        notes.add("No unit is gas-fired; --gas names those that are")
    shares = (options.reserve_cost_share, options.regulation_cost_share)
    notes.add(
        "Priced reserves at {:g} and regulation at {:g} times the energy cost".format(*shares)
    )
    if options.load_scale != 1:
        notes.add(f"Set loads to {options.load_scale:g} times the file's")
    notes.add(f"Asked for {options.reserve_mw:g} MW of system reserve")
    return [
        {"id": g.id, "bus": g.bus, "gas_fired": g.id in gas_fired} | unit_fields(g, *shares, notes)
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
    notes.add("Set present outputs to the cheapest dispatch of the first step, not the file's")
    base_mw = {unit.id: round(unit.base_mw[0], 3) for unit in first.units}
    output_mw = {
        unit.id: min(max(base_mw[unit.id], unit.min_mw), unit.max_mw) for unit in case.units
    }
    case = apply_forecast(case, Forecast(output_mw=output_mw))
    steps_differ = case.wind_farms or any(isinstance(bus.load_mw, list) for bus in case.buses)
    trial = dispatch(case, None) if steps_differ else first
    if trial.status == "short":
        notes.add("Even without gas bounds the dispatch falls short", trial.worst_shortfall.label)
    return case
