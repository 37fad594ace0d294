"""One window under one contingency, minute by minute: ``iegs-simulation/1``."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from ngs_service.case.model import GasCase
from ngs_service.case.schema import MAX_PRESSURE_MPA
from ngs_service.physics import warm_up
from ngs_service.physics.arrays import Floats
from ngs_service.physics.events import Events, Hole
from ngs_service.physics.mesh import Mesh, accurate_mesh
from ngs_service.physics.network import Network
from ngs_service.physics.regulators import with_regulators_known
from ngs_service.physics.state import linepack_kg, node_mpa
from ngs_service.physics.transient import History, Runs, run
from ngs_service.region.contingency import declared_holes, losses, onset_s
from ngs_service.region.plans import read_plan
from ngs_service.region.result import Region
from ngs_service.tracking.start import aged, start_state
from service_kit.documents import Document, quoted, suggestion
from service_kit.errors import InputError


class Simulation(Document):
    """Series have a value for each of `minutes`. A station's flow is the mean since the last."""

    format: Literal["iegs-simulation/1"] = "iegs-simulation/1"
    leak: str | None
    at: float | None = None
    """Where the hole is: the share of its pipe's length from the start."""
    outage: str | None = None
    minutes: list[float]
    pressure_mpa: dict[str, list[float]]
    well_flow_kg_s: dict[str, list[float]]
    pipe_flow_kg_s: dict[str, list[float]] = Field(default_factory=dict)
    """The mean along the pipe, from its start to its end."""
    compressor_flow_kg_s: dict[str, list[float]] = Field(default_factory=dict)
    linepack_kg: list[float]
    lowest_pressure_mpa: dict[str, float]
    highest_pressure_mpa: dict[str, float]
    """Per node, over all times, those between the minutes included."""


def simulate(
    case: GasCase,
    *,
    leak: str | None = None,
    at: float | None = None,
    outage: str | None = None,
    outputs_mw: Mapping[str, float | Sequence[float]] | None = None,
    region: Region | None = None,
) -> Simulation:
    """Simulate the window with a hole in the pipe `leak`, or the loss of `outage`, or both.

    The hole is `at` that share of the pipe's length: by default, at its midpoint. Units not in
    `outputs_mw` keep their present output. The controls and any shedding follow the region's plan
    for that contingency; with no region they stay put.
    """
    network = Network(with_regulators_known(case))
    if at is not None and not 0 <= at <= 1:
        raise InputError(f'"at" is {at:g}, but must be a share of the pipe\'s length, from 0 to 1')
    if at is not None and leak is None:
        raise InputError(f'"at" is {at:g}, but no leak is given for it to place')
    if leak is not None:
        at = case.leaks.open_at.get(leak, 0.5) if at is None else at
    events = _events(network, leak, at or 0, outage)
    burn_kg_s = network.units.burn_kg_s(_outputs(network, outputs_mw or {}))
    controls, shed_kg_s = network.held(network.present_control), 0 * network.load_kg_s
    if region is not None:
        controls, shed_kg_s = read_plan(network, region, leak, outage)
    warm_up()
    mesh = accurate_mesh(network)
    start = aged(mesh, start_state(mesh), [events]).of_runs(0)
    runs = Runs(start, burn_kg_s, controls, [events], network.draw_kg_s(shed_kg_s))
    return _minute_by_minute(mesh, runs).model_copy(
        update={"leak": leak, "at": at, "outage": outage}
    )


def _events(network: Network, leak: str | None, at: float, outage: str | None) -> Events:
    """What is declared is there already. What is new began as early as it can have."""
    events, earliest_s = declared_holes(network), onset_s(network)[0]
    if leak is not None:
        if leak not in network.pipe_index:
            hint = suggestion(leak, network.pipe_ids)
            kind = "a pipe in service" if network.service.out else "a pipe"
            raise InputError(f"the leak is {quoted(leak)}, which is not {kind}.{hint}")
        pipe, is_new = network.pipe_index[leak], leak not in network.case.leaks.open
        others = (each for each in events if not (isinstance(each, Hole) and each.pipe == pipe))
        events = (*others, Hole(pipe, at, starts_s=earliest_s if is_new else 0.0))
    if outage is not None and outage not in network.service.out:
        if outage not in (possible := losses(network)):
            hint = suggestion(outage, possible)
            kinds = "a compressor, well, supply or unit that is working"
            raise InputError(f"the outage is {quoted(outage)}, which is not {kinds}.{hint}")
        ids = [*network.station_ids, *network.units.ids, *(s.id for s in network.case.supplies)]
        if ids.count(outage) > 1:
            raise InputError(
                f"the outage is {quoted(outage)}, which names two elements. Rename one"
            )
        events += (replace(possible[outage], starts_s=earliest_s),)
    return events


def _outputs(network: Network, outputs_mw: Mapping[str, float | Sequence[float]]) -> Floats:
    units = network.units
    table = network.held(units.present_mw)
    for name, series in outputs_mw.items():
        if name not in units.ids:
            raise InputError(f"{quoted(name)} is not a gas unit.{suggestion(name, units.ids)}")
        unit, values = units.ids.index(name), np.asarray(series, float)
        if values.shape not in ((), (network.steps,)):
            cause = f"has {values.size} outputs, but the window has {network.steps} steps"
            raise InputError(f"{quoted(name)} {cause}")
        table[:, unit] = values
        for step, mw in enumerate(table[:, unit], 1):
            least_mw, most_mw = min(units.min_mw[unit], 0), units.max_mw[unit]
            if not least_mw - 1e-6 <= mw <= most_mw + 1e-6:
                cause = f"is {mw:g} MW in step {step}, outside {least_mw:g} to {most_mw:g} MW"
                raise InputError(f"{quoted(name)} {cause}")
    return table


def _minute_by_minute(mesh: Mesh, runs: Runs) -> Simulation:
    network = mesh.network
    everywhere = History(np.arange(mesh.points), mesh.substeps // mesh.frames, has_flows=True)
    trace = run(mesh, runs, frames=mesh.frames, history=everywhere)
    # A station's flow is no part of a state, so one time step at the present values finds it.
    present = {
        "burn_kg_s": network.units.present_kg_s[None],
        "controls": network.present_control[None],
    }
    first = run(mesh, replace(runs, **present, events=[()], draw_kg_s=None), substeps=1)
    pressure_mpa = trace.history_mpa[0][:, network.junction]
    _check_plausible(network, pressure_mpa)
    start_mpa = node_mpa(mesh, runs.start)

    def by_id(ids: Sequence[str], values: Floats) -> dict:
        return dict(zip(ids, (values.T.round(6) + 0.0).tolist(), strict=True))

    well_flow_kg_s = np.vstack([first.well_flow_kg_s[0], trace.well_flow_kg_s[0]])
    through_kg_s = np.vstack([first.compressor_flow_kg_s[0], trace.compressor_flow_kg_s[0]])
    pipe_flow_kg_s = np.add.reduceat(trace.history_kg_s[0], mesh.first_cell, axis=1) / mesh.cells
    return Simulation(
        leak=None,
        minutes=np.linspace(0, network.steps * network.step_s / 60, len(pressure_mpa))
        .round(6)
        .tolist(),
        pressure_mpa=by_id(network.node_ids, pressure_mpa),
        well_flow_kg_s=by_id([well.id for well in network.case.wells], well_flow_kg_s),
        pipe_flow_kg_s=by_id(network.pipe_ids, pipe_flow_kg_s),
        compressor_flow_kg_s=by_id([k.id for k in network.case.compressors], through_kg_s),
        linepack_kg=linepack_kg(mesh, trace.history_mpa[0]).round(3).tolist(),
        lowest_pressure_mpa=by_id(
            network.node_ids, np.minimum(start_mpa, trace.lowest_mpa[0].min(axis=0))
        ),
        highest_pressure_mpa=by_id(
            network.node_ids, np.maximum(start_mpa, trace.highest_mpa[0].max(axis=0))
        ),
    )


def _check_plausible(network: Network, pressure_mpa: Floats) -> None:
    """`pressure_mpa` is [minute, node]. NaN counts as too high."""
    for at_nodes in pressure_mpa:
        if not at_nodes.max() <= MAX_PRESSURE_MPA:
            raise InputError(
                f"the pressure at node {quoted(network.node_ids[at_nodes.argmax()])} passes the"
                f" limit of {MAX_PRESSURE_MPA:g} MPa. Check the flows and compressors near it"
            )
