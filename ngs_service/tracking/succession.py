"""Window after window: each one starts from where the last one left the network."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ngs_service.case.model import GasCase
from ngs_service.case.schema import MAX_PRESSURE_MPA
from ngs_service.physics.arrays import Floats
from ngs_service.physics.events import Hole
from ngs_service.physics.mesh import accurate_mesh
from ngs_service.physics.network import Network
from ngs_service.physics.state import profiles
from ngs_service.physics.steady import NoSteadyStateError
from ngs_service.physics.transient import Runs, run
from ngs_service.region.contingency import declared_holes, onset_s
from ngs_service.region.plans import read_plan
from ngs_service.region.result import Region
from ngs_service.tracking.request import (
    SETTINGS,
    WindowRequest,
    apply_request,
    check_outputs_since,
    steps_since,
)
from ngs_service.tracking.start import aged, start_state
from service_kit.documents import parse


class _BurstError(Exception):
    """A mistyped flow has taken the simulated pressure beyond what any case may hold."""


@dataclass(frozen=True)
class LastWindow:
    case: GasCase
    region: Region
    minutes_ago: float
    """From its start to the new window's."""


def window_case(
    case: GasCase, request: WindowRequest, last: LastWindow | None, *, continuous: bool
) -> GasCase:
    """The self-contained case of one window.

    Declared leaks stay open until a request ends them. If the last window ran on the same
    network and reaches this one's start, the state is carried forward and operation is continuous.
    """
    if last and request.open_leaks is None:
        pipes = {pipe.id for pipe in case.pipes}
        leaks = sorted(pipes & {*case.leaks.open, *last.case.leaks.open})
        request = request.model_copy(update={"open_leaks": leaks or None})
    if last and request.out_of_service is None:
        ids = {
            item["id"]
            for items in case.to_data().values()
            if isinstance(items, list)
            for item in items
            if isinstance(item, dict)
        }
        out = sorted(ids & {*case.out_of_service, *last.case.out_of_service})
        request = request.model_copy(update={"out_of_service": out or None})
    case = apply_request(case, request)
    data = case.to_data()
    if last and _leads_into(last, case):
        try:
            _carry_forward(data, case, request, last)
            continuous = True
        except (NoSteadyStateError, _BurstError):
            pass  # the last window left no state to carry
    if continuous and case.window.sustain is None:
        data["window"] = data.get("window", {}) | {"sustain": True}
    return parse(GasCase, data, "request")


def _leads_into(last: LastWindow, case: GasCase) -> bool:
    def layout(case: GasCase) -> list[object]:
        elements: list[Any] = [*case.nodes, *case.wells, *case.gas_units]
        kinds = [(item.id, item.ratio is None) for item in case.compressors]
        return [case.pipes, case.links, kinds, [item.id for item in elements]]

    is_whole = all(Network(c).pipe_ids == [p.id for p in c.pipes] for c in (case, last.case))
    reaches = steps_since(last.case.window, last.minutes_ago) > 0
    return reaches and layout(last.case) == layout(case) and is_whole


def _carry_forward(
    data: dict[str, Any], case: GasCase, request: WindowRequest, last: LastWindow
) -> None:
    """Put into `data` the controls and the state that the last no-leak plan has led to."""
    before, now = Network(last.case), Network(case)
    controls, shed_kg_s = before.held(before.present_control), 0 * before.load_kg_s
    if last.region.has_box:
        controls, shed_kg_s = read_plan(before, last.region)
    steps = last.minutes_ago * 60 / before.step_s
    knots = np.vstack([before.present_control, controls])
    planned = np.array([np.interp(steps, range(len(knots)), series) for series in knots.T])

    given = {
        *request.pressure_mpa,
        *request.boost_mpa,
        *request.ratio,
        *request.outlet_pressure_mpa,
    }
    given |= {*case.out_of_service}
    earlier = last.case.state.planned_controls if last.case.state else []
    present, from_plan = now.present_control.copy(), []
    for index, item in enumerate([*data["wells"], *data.get("compressors", [])]):
        has_moved = planned[index] != before.present_control[index] or item["id"] in earlier
        if has_moved and item["id"] not in given:
            present[index] = np.clip(planned[index], now.min_control[index], now.max_control[index])
            field = next(f for f in SETTINGS if item.get(f) is not None)
            item[field] = float(present[index])
            from_plan.append(item["id"])

    count = steps_since(last.case.window, last.minutes_ago)
    burn_kg_s = now.units.burn_kg_s(_outputs_since_mw(now, request, count, before.steps))
    draw_kg_s = before.draw_kg_s(shed_kg_s)[:count]
    pipes = _simulate(
        last.case, case.leaks.open, burn_kg_s, draw_kg_s, controls[:count], present, steps
    )
    data["state"] = {
        "pipes": pipes,
        "measured_pressure_mpa": request.measured_pressure_mpa,
        "planned_controls": from_plan,
    }


def _outputs_since_mw(now: Network, request: WindowRequest, count: int, steps: int) -> Floats:
    """[step of the last window, unit]. A unit with no history has been at its present output."""
    check_outputs_since(request, count)
    table = np.tile(now.units.present_mw, (steps, 1))
    for name, series in request.outputs_since_mw.items():
        table[:count, now.units.ids.index(name)] = series
    return table


def _simulate(
    case: GasCase,
    open_leaks: list[str],
    burn_kg_s: Floats,
    draw_kg_s: Floats,
    controls: Floats,
    final_controls: Floats,
    steps: float,
) -> dict[str, Any]:
    """The pipes after `steps` of a window. A newly declared leak is taken at its oldest."""
    mesh = accurate_mesh(Network(case))
    new = [mesh.network.pipe_index[name] for name in sorted({*open_leaks} - {*case.leaks.open})]
    events = (
        *declared_holes(mesh.network),
        *(Hole(p, starts_s=onset_s(mesh.network)[0]) for p in new),
    )
    state = aged(mesh, start_state(mesh), [events]).of_runs(0)
    knots = np.vstack([mesh.network.present_control, controls[:-1], final_controls])
    for step, draw in enumerate(draw_kg_s):
        substeps = max(round(min(steps - step, 1) * mesh.substeps), 1)
        runs = Runs(
            state, burn_kg_s[None, step], knots[None, step + 1], [events], draw[None], knots[step]
        )
        state = run(mesh, runs, substeps=substeps).final.of_runs(0)
    if not state.pressure_mpa.max() <= MAX_PRESSURE_MPA:
        raise _BurstError
    return {name: pipe.to_data() for name, pipe in profiles(mesh, state).items()}
