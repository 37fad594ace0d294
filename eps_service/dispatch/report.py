"""From a solved model to the result document."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from eps_service.arrays import Floats
from eps_service.case.elements import Store, Unit
from eps_service.case.model import PowerCase
from eps_service.dispatch.causes import Causes
from eps_service.dispatch.devices.store import energies_mwh, present_energy_mwh
from eps_service.dispatch.flows import Flows
from eps_service.dispatch.frequency import available_response_mw, needs_response
from eps_service.dispatch.notes import service_notes
from eps_service.dispatch.prices import bus_prices, value_of_lost_load
from eps_service.dispatch.problem import DispatchProblem
from eps_service.dispatch.program import Solution
from eps_service.dispatch.result import (
    BindingBound,
    Dispatch,
    LineLoading,
    Shortfall,
    UnitDispatch,
    WindFan,
)
from eps_service.dispatch.schedule import TOLERANCE_MW, Schedule
from eps_service.dispatch.variables import SYSTEM
from eps_service.wind.boxes import WindBoxes

_LINES_SHOWN = 10  # what a chart has room for


def report(problem: DispatchProblem, solution: Solution, started: float) -> Dispatch:
    """`started` is from `time.perf_counter`."""
    case, schedule = problem.case, problem.schedule(solution)
    shortfalls = sorted(_shortfalls(problem, solution), key=lambda shortfall: shortfall.step)
    total_wind, *farms = _wind(problem, schedule)
    prices, cap = bus_prices(problem), value_of_lost_load(problem)
    return Dispatch(
        status="short" if shortfalls else "optimal",
        cost=_cost(problem, schedule),
        step_minutes=case.window.step_minutes,
        bounds_used=problem.bounds is not None,
        units=_units(problem, schedule),
        prices=_by_bus(case, prices),
        capped_prices=_by_bus(case, prices.clip(-cap, cap)) if shortfalls else None,
        value_of_lost_load_per_mwh=cap,
        shortfalls=shortfalls,
        binding_bounds=list(_binding_bounds(problem, solution)),
        lines=_lines(problem, schedule),
        wind=total_wind if farms else None,
        wind_farms=farms,
        skipped_outages=[case.lines[line].id for line in problem.grid.outages.skipped],
        cut_off_buses=[case.buses[b].id for b in np.flatnonzero(problem.grid.is_cut_off)],
        notes=[*service_notes(case), *(note for d in problem.fleet.devices for note in d.notes)],
        seconds=round(time.perf_counter() - started, 4),
    )


def _cost(problem: DispatchProblem, schedule: Schedule) -> float:
    per_h = [device.exact_cost_per_h(schedule, problem.wind) for device in problem.fleet.devices]
    return _tidy(np.sum(per_h) * problem.hours)


def _units(problem: DispatchProblem, schedule: Schedule) -> list[UnitDispatch]:
    fleet, wind = problem.fleet, problem.wind
    # The solver's tolerance must not show as a step outside a limit or a bound.
    outputs_mw = _tidy([schedule.lowest_mw(wind), schedule.base_mw, schedule.highest_mw(wind)])
    lowest, base, highest = np.clip(outputs_mw, fleet.floor_mw, fleet.ceiling_mw).tolist()
    up, down = _tidy(np.maximum([schedule.reserve_up_mw, schedule.reserve_down_mw], 0))
    participation = _tidy(np.maximum(schedule.participation, 0), 12)
    responds = needs_response(problem.case.frequency)
    response = _tidy(available_response_mw(fleet, np.array(highest)) * responds)
    return [
        UnitDispatch(
            id=item.id,
            gas_fired=isinstance(item, Unit) and item.gas_fired,
            base_mw=base[i],
            reserve_up_mw=up[i],
            reserve_down_mw=down[i],
            participation=participation[i],
            lowest_mw=lowest[i],
            highest_mw=highest[i],
            response_mw=response[i],
            kind=item.kind,
            **(_energy(item, base[i], problem.hours) if isinstance(item, Store) else {}),
        )
        for i, item in enumerate(fleet.items)
    ]


def _energy(store: Store, base_mw: list[float], hours: float) -> dict[str, Any]:
    energy_mwh = energies_mwh(store, np.array(base_mw), hours).clip(0, store.capacity_mwh)
    return {"start_energy_mwh": present_energy_mwh(store), "energy_mwh": _tidy(energy_mwh)}


def _by_bus(case: PowerCase, prices: Floats) -> dict[str, list[float]]:
    return {bus.id: series for bus, series in zip(case.buses, _tidy(prices, 6), strict=True)}


def _shortfalls(problem: DispatchProblem, solution: Solution) -> Iterator[Shortfall]:
    case, fleet, found = problem.case, problem.fleet, problem.schedule(solution).shortfalls_mw
    for name, gap_mw in (
        ("unit_min", [device.min_mw for device in fleet.devices] - fleet.min_mw),
        ("unit_max", fleet.max_mw - [device.max_mw for device in fleet.devices]),
    ):
        found |= {(name, i, t): gap_mw[i, t] for i, t in np.argwhere(gap_mw).tolist()}
    causes = Causes(problem, solution).by_shortfall if found else {}
    for (name, index, t), mw in found.items():
        if mw > TOLERANCE_MW:
            elements = case.lines if name.startswith("line") else fleet.devices
            element = None if index == SYSTEM else elements[index].id
            fields = {"constraint": name, "element": element, "step": t + 1, "mw": _tidy(mw)}
            if (cause := causes.get((name, index, t))) and cause.farm is not None:
                fields["farm"] = case.wind_farms[cause.farm].id
                fields["path"] = None if cause.box is None else cause.box + 1
            yield Shortfall.model_validate(fields)
    lost_mw = problem.grid.cut_off_load_mw
    for b, t in np.argwhere(lost_mw > TOLERANCE_MW).tolist():
        yield Shortfall(
            constraint="balance", element=case.buses[b].id, step=t + 1, mw=_tidy(lost_mw[b, t])
        )


def _binding_bounds(problem: DispatchProblem, solution: Solution) -> Iterator[BindingBound]:
    for limit, rows in (("max_mw", problem.model.gas_max), ("min_mw", problem.model.gas_min)):
        for (i, t), row in rows.items():
            if cost_per_mw := _tidy(abs(problem.program.dual(solution, row)), 6):
                unit, mw = problem.fleet.devices[i].id, row.ub if limit == "max_mw" else row.lb
                yield BindingBound.model_validate(
                    {
                        "unit": unit,
                        "limit": limit,
                        "step": t + 1,
                        "mw": mw,
                        "cost_per_mw": cost_per_mw,
                    }
                )


def _lines(problem: DispatchProblem, schedule: Schedule) -> list[LineLoading]:
    """The most loaded lines, and any others that are at their limit."""
    flows, lines = Flows(problem.grid, problem.wind, schedule), problem.case.lines
    gates = list(dict.fromkeys([*flows.most_loaded(_LINES_SHOWN), *problem.lines.corners]))
    if not gates:
        return []
    flow_mw = flows.worst(gates).flow_mw.max(axis=0)
    loading = flow_mw.max(axis=1) / [gate.limit_mw for gate in gates]
    shown = max(_LINES_SHOWN, np.count_nonzero(loading > 1 - 1e-6))
    return [
        LineLoading(
            id=lines[gates[k].line].id,
            outage=None if gates[k].lost is None else lines[gates[k].lost].id,
            limit_mw=gates[k].limit_mw,
            worst_flow_mw=_tidy(flow_mw[k], 6),
        )
        for k in np.argsort(-loading.round(6), kind="stable")[:shown]
    ]


def _wind(problem: DispatchProblem, schedule: Schedule) -> Iterator[WindFan]:
    """The fan of all farms together, then each farm's."""
    capped, withheld_mw = problem.wind, problem.withheld_mw(schedule)
    wind = WindBoxes(problem.case) if np.isfinite(capped.cap_mw).any() else capped
    curtailed_mw = wind.forecast_mw - capped.planned_mw + withheld_mw
    cap_mw = capped.cap_mw - withheld_mw
    # Where a farm delivers the same in every box, a cap says it all, and serves better outside.
    is_firm = (capped.highest_mw - capped.lowest_mw < TOLERANCE_MW) & (withheld_mw > TOLERANCE_MW)
    cap_mw[is_firm], withheld_mw[is_firm] = (capped.planned_mw - withheld_mw)[is_firm], 0

    def fan(name: str | None, farms: list[int], less_mw: Floats, more_mw: Floats) -> WindFan:
        mw = wind.forecast_mw[farms].sum(axis=0)
        forecast, low, high = _tidy([mw, mw - less_mw, mw + more_mw], 6)
        curtailed, withheld, caps = (
            _tidy(by_farm[farms].sum(axis=0)) for by_farm in (curtailed_mw, withheld_mw, cap_mw)
        )
        return WindFan(
            id=name,
            forecast_mw=forecast,
            low_mw=low,
            high_mw=high,
            curtailed_mw=curtailed,
            withheld_mw=withheld,
            cap_mw=[cap if np.isfinite(cap) else None for cap in caps],
        )

    yield fan(None, list(range(len(cap_mw))), wind.up_mw, wind.down_mw)
    for f, farm in enumerate(problem.case.wind_farms):
        yield fan(farm.id, [f], -wind.lowest_mw[f], wind.highest_mw[f])


def _tidy(values: Any, decimals: int = 9) -> Any:
    """Plain numbers, without rounding noise or negative zeros."""
    return (np.round(values, decimals) + 0.0).tolist()
