"""The linked generators become gas units, in place of the deliveries that fuelled them."""

import glob
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

from scipy.optimize import brentq

from eps_service import PowerCase, dispatch
from eps_service.case.update import Forecast, apply_forecast, first_steps
from eps_service.importers.convert import ImportOptions, import_grid
from eps_service.importers.matpower.grid import read_matpower
from eps_service.importers.notes import Notes
from iegs_study.importing.link import Link, read_links
from iegs_study.system import WINDOW_START
from ngs_service.case.schema import GasUnit
from ngs_service.importers.draft import Draft
from ngs_service.importers.importing import Imported, import_draft, read_draft
from ngs_service.importers.options import Options
from service_kit.documents import parse, quoted
from service_kit.errors import InputError
from shared_schemas import Bounds, UnitBounds

_REAL_KG_S_PER_MW = 0.03, 0.15  # natural gas, at efficiencies of 65% and 13%
_SAME_SHARE = 0.01  # files give flows to a few figures


@dataclass(frozen=True)
class Coupled:
    gas: Imported
    power: PowerCase
    power_notes: list[str]


def import_system(
    gas_file: Path, power_file: Path, link_file: Path, gas: Options, power: ImportOptions
) -> Coupled:
    draft = read_draft([gas_file])
    links = _by_generator(draft, read_links(link_file), power_file)
    grid, notes = import_grid(power_file, replace(power, gas=[*map(glob.escape, links)]))
    _add_units(draft, grid, links, gas.load_scale)
    imported = import_draft(draft, gas)
    return Coupled(imported, _with_gas_units(grid, draft.units, notes), notes)


def _by_generator(draft: Draft, links: list[Link], power_file: Path) -> dict[str, Link]:
    """The links in service, by the id that their generator has in the power case."""
    rows = {str(n): g for n, g in enumerate(read_matpower(power_file, Notes()).generators, 1)}
    found: dict[str, Link] = {}
    for link in links:
        if not (generator := rows.get(link.generator)):
            cause = f"is {quoted(link.generator)}, but {power_file} has generators 1 to {len(rows)}"
            raise InputError(f'{link.place}: "gen" {cause}')
        if not (link.in_service and generator.in_service):
            draft.notes.add("Not gas units, as they or their links are out", generator.id)
        elif found.setdefault(generator.id, link) is not link:
            raise InputError(f"{link.place}: another link fuels generator {link.generator} too")
    if not found:
        raise InputError(f"{links[0].place}: neither this link nor any other is in service")
    return found


def _add_units(draft: Draft, grid: PowerCase, links: dict[str, Link], load_scale: float) -> None:
    if not draft.fuel_kg_per_j:
        raise InputError(f'{draft.source}: has no "energy_factor", to turn heat rates into gas')
    deliveries = {point.id: point for point in draft.exits}
    fuelled: dict[str, list[GasUnit]] = defaultdict(list)
    for unit in (unit for unit in grid.units if unit.id in links):
        link = links[unit.id]
        if not (delivery := deliveries.get(f"delivery_{link.delivery}")):
            cause = f"is {quoted(link.delivery)}, which is no delivery in service in {draft.source}"
            raise InputError(f'{link.place}: "delivery" {cause}')
        kg_s = (float(f"{joules * draft.fuel_kg_per_j:.9g}") for joules in link.heat_rate)
        fuel = dict(zip(("c0", "c1", "c2"), kg_s, strict=True))
        data = {"id": unit.id, "node": delivery.node, "min_mw": unit.min_mw, "max_mw": unit.max_mw}
        data |= {"output_mw": unit.min_mw, "fuel_kg_s": fuel}
        fuelled[delivery.id].append(parse(GasUnit, data, link.place))
    for name, units in fuelled.items():
        draft.units += _burning(draft, name, units, deliveries[name].flow_kg_s * load_scale)
    draft.exits = [point for point in draft.exits if point.id not in fuelled]
    draft.entries_feed_units = True
    _note_burn(draft, len(fuelled), load_scale * sum(deliveries[n].flow_kg_s for n in fuelled))


def _burning(draft: Draft, delivery: str, units: list[GasUnit], flow_kg_s: float) -> list[GasUnit]:
    """The units at outputs that burn a delivery's flow. The thriftiest runs first."""
    left_kg_s = flow_kg_s - sum(unit.fuel_kg_s.at(unit.min_mw) for unit in units)
    started = []
    for unit in sorted(units, key=_full_kg_s_per_mw):
        least_kg_s = unit.fuel_kg_s.at(unit.min_mw)
        output_mw = _output_mw(unit, least_kg_s + left_kg_s)
        left_kg_s -= unit.fuel_kg_s.at(output_mw) - least_kg_s
        started.append(unit.model_copy(update={"output_mw": output_mw}))
    if abs(left_kg_s) > _SAME_SHARE * max(flow_kg_s, 1):
        burn = f"{delivery} ({flow_kg_s - left_kg_s:.4g} kg/s, for {flow_kg_s:.4g})"
        draft.notes.add("No output of their units burns these deliveries; the nearest is", burn)
    return started


def _output_mw(unit: GasUnit, burn_kg_s: float) -> float:
    """The output within its range whose burn is nearest."""
    if burn_kg_s <= unit.fuel_kg_s.at(unit.min_mw):
        return unit.min_mw
    if burn_kg_s >= unit.fuel_kg_s.at(unit.max_mw):
        return unit.max_mw
    exact_mw = brentq(lambda mw: unit.fuel_kg_s.at(mw) - burn_kg_s, unit.min_mw, unit.max_mw)
    return min(max(round(exact_mw, 6), unit.min_mw), unit.max_mw)


def _full_kg_s_per_mw(unit: GasUnit) -> float:
    return unit.fuel_kg_s.at(unit.max_mw) / unit.max_mw if unit.max_mw else 0


def _note_burn(draft: Draft, deliveries: int, replaced_kg_s: float) -> None:
    now_kg_s = sum(unit.fuel_kg_s.at(unit.output_mw) for unit in draft.units)
    full_kg_s = sum(unit.fuel_kg_s.at(unit.max_mw) for unit in draft.units)
    draft.notes.add(
        f"{len(draft.units)} gas units replace {deliveries} deliveries of {replaced_kg_s:.4g} kg/s"
        f" in all. They burn {now_kg_s:.4g} kg/s now, and {full_kg_s:.4g} at full output"
    )
    low, high = _REAL_KG_S_PER_MW
    rates = {unit.id: _full_kg_s_per_mw(unit) for unit in draft.units if unit.max_mw}
    draft.notes.add_if_any(
        f"A real plant burns {low:g} to {high:g} kg/s per MW. These do not, but keep the link's"
        " heat rates, as GasPowerModels does",
        (f"{name} ({rate:.2g})" for name, rate in rates.items() if not low <= rate <= high),
    )


def _with_gas_units(grid: PowerCase, units: list[GasUnit], notes: list[str]) -> PowerCase:
    """The grid with just these units gas-fired, at their outputs, and the others to match."""
    held = [UnitBounds(id=u.id, min_mw=[u.output_mw], max_mw=[u.output_mw]) for u in units]
    step_minutes, output_mw = grid.window.step_minutes, {u.id: u.output_mw for u in units}
    bounds = Bounds(
        format="iegs-bounds/1", window_start=WINDOW_START, step_minutes=step_minutes, units=held
    )
    marked = [unit.model_copy(update={"gas_fired": unit.id in output_mw}) for unit in grid.units]
    grid = grid.model_copy(update={"units": marked})
    free = {"ramp_up_mw_per_min": None, "ramp_down_mw_per_min": None}
    unramped = [unit.model_copy(update=free) for unit in marked]
    first = dispatch(first_steps(grid, 1).model_copy(update={"units": unramped}), bounds)
    notes.append("Then held the gas units at what their deliveries fuel, and dispatched the rest.")
    if first.status == "short":
        notes.append(f"At those outputs the grid falls short: {first.worst_shortfall.label}.")
    base_mw = {unit.id: round(unit.base_mw[0], 3) for unit in first.units}
    others_mw = {u.id: min(max(base_mw[u.id], u.min_mw), u.max_mw) for u in grid.units}
    return apply_forecast(grid, Forecast(output_mw=others_mw | output_mw))
