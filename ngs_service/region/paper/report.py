"""From the linear model's box to a region, with what the nonlinear simulator makes of it."""

import numpy as np

from ngs_service.physics.arrays import Floats
from ngs_service.physics.mesh import accurate_mesh
from ngs_service.physics.network import Network
from ngs_service.physics.transient import Runs, Trace, run
from ngs_service.region.covers import listed
from ngs_service.region.loop import Loop
from ngs_service.region.paper.limits import output_limits
from ngs_service.region.paper.master import Box
from ngs_service.region.paper.model import LinearModel
from ngs_service.region.paper.recourse import best_controls, unavoidable
from ngs_service.region.paper.scope import covers, ignored_settings
from ngs_service.region.plans import empty_region, write_departures, write_plan, write_units
from ngs_service.region.result import Region, Violation
from ngs_service.tracking.start import start_state

_ROUND_OFF = 1e-6


def uncertified_region(
    model: LinearModel, loop: Loop, box: Box, binding: list[tuple[int, int]], notes: list[str]
) -> Region:
    network, leaks = model.network, range(len(model.contingencies))
    corners = np.stack([box.low, box.high]).reshape(2, network.steps, len(network.unit_node))
    tasks = [(leak, burn) for leak in leaks for burn in (box.low, box.high)]
    controls = np.array(loop.workers.map(best_controls, model, tasks))
    controls = controls.reshape(len(leaks), 2, *controls.shape[1:])
    trace = _simulate(model, corners, controls)
    units, violations = write_units(network, *corners), _violations(model, trace)
    lowest_mpa = round(float(trace.lowest_mpa.min()), 6)
    verdict = "limits are broken" if violations else "every limit is kept"
    notes = [
        "This box comes from the paper's linear model, and is not certified. At its two corners in"
        f" the nonlinear simulator {verdict}, and the lowest pressure is {lowest_mpa:.3f} MPa.",
        "The paper's controls know all future withdrawals. The plans are the high corner's.",
        *notes,
    ]
    if loop.stopped_early:
        notes.append("Time ran out, so the box may be too wide even for the linear model.")
    return _region(network, loop, notes).model_copy(
        update={
            "status": "uncertified",
            "mean_width": round(network.units.mean_width(*corners), 6),
            "units": units,
            "plans": [
                write_plan(network, w, c[1])
                for w, c in zip(model.contingencies, controls, strict=True)
            ],
            "binding": [model.name(leak, place) for leak, place in binding],
            "violations": violations,
            "departures": write_departures(network, units),
            "lowest_pressure_mpa": lowest_mpa,
            "covers": covers(model),
        }
    )


def no_region(model: LinearModel, loop: Loop, notes: list[str]) -> Region:
    by_contingency = loop.workers.map(unavoidable, model, range(len(model.contingencies)))
    violations = [violation for found in by_contingency for violation in found]
    cause = (
        "some limit is broken whatever the units burn"
        if violations
        else "each contingency allows some burn, but no burn suits them all"
    )
    note = f"The paper's linear model has no box that sheds no load: {cause}."
    return _region(model.network, loop, [note, *notes]).model_copy(
        update={"violations": violations}
    )


def _region(network: Network, loop: Loop, notes: list[str]) -> Region:
    """A region with no box."""
    if ignored := ignored_settings(network):
        notes = [*notes, f"The paper's method ignores {listed(ignored, len(ignored))}."]
    return empty_region(network, loop, "paper", notes)


def _simulate(model: LinearModel, corners: Floats, controls: Floats) -> Trace:
    """Each contingency's low corner, then its high one."""
    mesh = accurate_mesh(model.network)
    events = [each.events for each in model.contingencies for _ in corners]
    burn_kg_s = np.tile(corners, (len(controls), 1, 1))
    return run(mesh, Runs(start_state(mesh), burn_kg_s, np.concatenate(controls), events))


def _violations(model: LinearModel, trace: Trace) -> list[Violation]:
    """Each limit that a contingency breaks, in the step in which it is worst. Worst first."""
    least, most = (
        np.concatenate([pressure_mpa, trace.well_flow_kg_s], axis=2)
        for pressure_mpa in (trace.lowest_mpa, trace.highest_mpa)
    )
    values = np.stack(
        [np.minimum(least[::2], least[1::2]), np.maximum(most[::2], most[1::2])], axis=1
    )
    bounds = np.array(output_limits(model.network))
    excess = (values - bounds[:, None]) * np.array([-1, 1])[:, None, None]
    found = []
    for contingency, side, output in np.argwhere(excess.max(axis=2) > _ROUND_OFF):
        at = (side, excess[contingency, side, :, output].argmax(), output)
        place = int(np.ravel_multi_index(at, excess.shape[1:]))
        found.append(
            Violation(
                **dict(model.name(contingency, place)),
                value=round(values[contingency][at], 6),
                bound=bounds[side, output],
            )
        )
    return sorted(found, key=lambda v: ("flow" in v.limit, -abs(v.value - v.bound)))
