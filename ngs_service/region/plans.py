"""Boxes and control plans, between arrays and the region document."""

import numpy as np

from ngs_service.physics.arrays import Floats, Ints
from ngs_service.physics.network import Network
from ngs_service.region.contingency import Contingency, blind_steps
from ngs_service.region.loop import Loop
from ngs_service.region.reach import reach_mw
from ngs_service.region.result import (
    Departure,
    MethodName,
    Plan,
    Region,
    Shedding,
    UnitRange,
    event_words,
)
from service_kit.documents import quoted
from service_kit.errors import InputError


def empty_region(network: Network, loop: Loop, method: MethodName, notes: list[str]) -> Region:
    """A region with no box."""
    return Region(
        status="unsafe",
        method=method,
        mean_width=0,
        iterations=loop.rounds,
        seconds=0,
        step_minutes=network.case.window.step_minutes,
        units=[],
        plans=[],
        binding=[],
        stopped_early=loop.stopped_early,
        notes=notes,
    )


def write_units(network: Network, low_kg_s: Floats, high_kg_s: Floats) -> list[UnitRange]:
    """A box [step, unit], in kg/s and in MW (22)."""
    low_mw, high_mw = network.units.bounds_mw(low_kg_s, high_kg_s)
    return [
        UnitRange(
            id=name,
            min_kg_s=low_kg_s[:, unit].tolist(),
            max_kg_s=high_kg_s[:, unit].tolist(),
            min_mw=low_mw[:, unit].tolist(),
            max_mw=high_mw[:, unit].tolist(),
        )
        for unit, name in enumerate(network.units.ids)
    ]


def write_departures(network: Network, units: list[UnitRange]) -> list[Departure]:
    outside_mw = (
        (unit.id, np.maximum(unit.min_mw - most, least - unit.max_mw).clip(min=0).round(3) + 0.0)
        for unit, least, most in zip(units, *reach_mw(network).swapaxes(1, 2), strict=True)
    )
    return [Departure(unit=name, mw=mw.tolist()) for name, mw in outside_mw if mw.any()]


def write_plan(network: Network, contingency: Contingency, controls: Floats) -> Plan:
    """A station that the contingency loses is shown as idle, once that is known."""
    controls = controls.copy()
    if contingency.outage in network.station_ids:
        lost = network.station_ids.index(contingency.outage)
        controls[blind_steps(network) :, lost] = network.idle_control[lost]
    series = iter(controls.T.tolist())
    return Plan(
        **contingency.names,
        wells={well.id: next(series) for well in network.case.wells},
        compressors={compressor.id: next(series) for compressor in network.case.compressors},
    )


def write_shedding(
    network: Network, contingency: Contingency, loads: Ints, shed_kg_s: Floats
) -> list[Shedding]:
    return [
        Shedding(**contingency.names, load=network.case.loads[load].id, kg_s=series.tolist())
        for load, series in zip(loads, shed_kg_s.T, strict=True)
        if series.any()
    ]


def read_plan(
    network: Network, region: Region, leak: str | None = None, outage: str | None = None
) -> tuple[Floats, Floats]:
    """The controls [step, control] and the shedding [step, load] for a contingency."""
    leak = None if leak in network.case.leaks.open else leak
    outage = None if outage in network.service.out else outage
    event = event_words(leak and quoted(leak), outage and quoted(outage))
    plan = next((p for p in region.plans if (p.leak, p.outage) == (leak, outage)), None)
    if plan is None:
        raise InputError(f"the region has no plan for {event}")
    shed = {s.load: s.kg_s for s in region.shedding if (s.leak, s.outage) == (leak, outage)}
    controls = [plan.wells.get(well.id, []) for well in network.case.wells]
    controls += [plan.compressors.get(item.id, []) for item in network.case.compressors]
    loads = [shed.get(load.id, [0.0] * network.steps) for load in network.case.loads]
    if any(len(series) != network.steps for series in (*controls, *loads)):
        raise InputError(
            f"the region is not for this case: its plan for {event} must give"
            f" {network.steps} steps for every well and compressor"
        )
    table = np.array(controls, float).T
    is_lost = network.is_station_out | [name == outage for name in network.station_ids]
    is_outside = (table < network.min_control - 1e-6) | (table > network.max_control + 1e-6)
    if is_outside[:, ~is_lost].any():
        raise InputError(f"the region's plan for {event} takes a control out of its range")
    return table, np.array(loads, float).reshape(-1, network.steps).T
