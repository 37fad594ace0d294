"""Boxes and control plans, between arrays and the region document."""

import numpy as np

from ngs_service.physics.arrays import Floats
from ngs_service.physics.network import Network
from ngs_service.region.contingency import Contingency
from ngs_service.region.loop import Loop
from ngs_service.region.result import Departure, MethodName, Plan, Region, Shedding, UnitRange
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
        (unit.id, np.abs(np.clip(mw, unit.min_mw, unit.max_mw) - mw).round(3))
        for unit, mw in zip(units, network.units.present_mw, strict=True)
    )
    return [Departure(unit=name, mw=mw.tolist()) for name, mw in outside_mw if mw.any()]


def write_plan(network: Network, contingency: Contingency, controls: Floats) -> Plan:
    series = iter(controls.T.tolist())
    return Plan(
        **contingency.names,
        wells={well.id: next(series) for well in network.case.wells},
        compressors={compressor.id: next(series) for compressor in network.case.compressors},
    )


def write_shedding(network: Network, contingency: Contingency, shed_kg_s: Floats) -> list[Shedding]:
    return [
        Shedding(**contingency.names, load=load.id, kg_s=series.tolist())
        for load, series in zip(network.case.loads, shed_kg_s.T, strict=False)
        if series.any()
    ]


def read_plan(network: Network, region: Region, leak: str | None = None) -> tuple[Floats, Floats]:
    """The controls [step, control] and the shedding [step, load] for a condition."""
    leak = None if leak in network.case.leaks.open else leak
    condition = "no leak" if leak is None else f"a leak in {quoted(leak)}"
    plan = next((plan for plan in region.plans if plan.leak == leak), None)
    if plan is None:
        raise InputError(f"the region has no plan for {condition}")
    shed = {item.load: item.kg_s for item in region.shedding if item.leak == leak}
    controls = [plan.wells.get(well.id, []) for well in network.case.wells]
    controls += [plan.compressors.get(item.id, []) for item in network.case.compressors]
    loads = [shed.get(load.id, [0.0] * network.steps) for load in network.case.loads]
    if any(len(series) != network.steps for series in (*controls, *loads)):
        raise InputError(
            f"the region is not for this case: its plan for {condition} must give"
            f" {network.steps} steps for every well and compressor"
        )
    table = np.array(controls, float).T
    if ((table < network.min_control - 1e-6) | (table > network.max_control + 1e-6)).any():
        raise InputError(f"the region's plan for {condition} takes a control out of its range")
    return table, np.array(loads, float).reshape(-1, network.steps).T
