"""One window under one condition, minute by minute: ``iegs-simulation/1``."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np

from ngs_service.case.model import GasCase
from ngs_service.case.schema import MAX_PRESSURE_MPA
from ngs_service.physics import warm_up
from ngs_service.physics.arrays import Floats
from ngs_service.physics.mesh import Mesh, accurate_mesh
from ngs_service.physics.network import NO_LEAK, Network
from ngs_service.physics.state import State, start_state
from ngs_service.physics.transient import Runs, run
from ngs_service.region.conditions import aged_states
from ngs_service.region.plans import read_plan
from ngs_service.region.result import Region
from service_kit.documents import Document, quoted, suggestion
from service_kit.errors import InputError


class Simulation(Document):
    """Series have one value for each of `minutes`. A flow is the mean since the one before."""

    format: Literal["iegs-simulation/1"] = "iegs-simulation/1"
    leak: str | None
    minutes: list[float]
    pressure_mpa: dict[str, list[float]]
    well_flow_kg_s: dict[str, list[float]]
    linepack_kg: list[float]
    lowest_pressure_mpa: dict[str, float]
    highest_pressure_mpa: dict[str, float]
    """Per node, over all times, those between the minutes included."""


def simulate(
    case: GasCase,
    *,
    leak: str | None = None,
    outputs_mw: Mapping[str, float | Sequence[float]] | None = None,
    region: Region | None = None,
) -> Simulation:
    """Simulate the window with the pipe `leak` leaking.

    Units not in `outputs_mw` keep their present output. The controls and any shedding follow
    the region's plan for that leak; with no region they stay put.
    """
    network = Network(case)
    if leak is not None and leak not in network.pipe_index:
        hint = suggestion(leak, network.pipe_ids)
        raise InputError(f"the leak is {quoted(leak)}, which is not a pipe.{hint}")
    pipe = NO_LEAK if leak is None else network.pipe_index[leak]
    burn_kg_s = network.units.burn_kg_s(_outputs(network, outputs_mw or {}))
    controls, shed_kg_s = network.held(network.present_control), None
    if region is not None:
        controls, shed_kg_s = read_plan(network, region, pipe)
    warm_up()
    mesh = accurate_mesh(network)
    start = aged_states(mesh, start_state(mesh), np.array([pipe])).of_runs(0)
    return _minute_by_minute(mesh, start, network.draw_kg_s(burn_kg_s, shed_kg_s), controls, pipe)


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
            if not 0 <= mw <= units.max_mw[unit] + 1e-6:
                cause = f"is {mw:g} MW in step {step}, outside 0 to {units.max_mw[unit]:g} MW"
                raise InputError(f"{quoted(name)} {cause}")
    return table


def _minute_by_minute(
    mesh: Mesh, state: State, draw_kg_s: Floats, controls: Floats, pipe: int
) -> Simulation:
    network = mesh.network
    in_steps = np.arange(network.steps * mesh.frames + 1) / mesh.frames
    knots = np.vstack([network.present_control, controls])
    settings = np.column_stack([np.interp(in_steps, range(len(knots)), c) for c in knots.T])
    pressures, well_flows = [state.pressure_mpa], [_start_well_flows(mesh, state)]
    lowest = highest = state.pressure_mpa[: len(network.node_ids)]
    for frame, draw in enumerate(np.repeat(draw_kg_s, mesh.frames, axis=0)):
        before, after = settings[frame : frame + 2]
        runs = Runs(state, draw[None], after[None], np.array([pipe]), start_controls=before)
        trace = run(mesh, runs, substeps=mesh.substeps // mesh.frames)
        state = trace.final.of_runs(0)
        pressures.append(state.pressure_mpa)
        well_flows.append(trace.well_flow_kg_s[0, 0])
        lowest = np.minimum(lowest, trace.lowest_mpa[0, 0])
        highest = np.maximum(highest, trace.highest_mpa[0, 0])
    pressure_mpa = np.array(pressures)
    _check_plausible(network, pressure_mpa)

    def by_id(ids: Sequence[str], values: Floats) -> dict:
        return dict(zip(ids, values.T[: len(ids)].round(6).tolist(), strict=True))

    return Simulation(
        leak=network.leak_name(pipe),
        minutes=(in_steps * network.step_s / 60).round(6).tolist(),
        pressure_mpa=by_id(network.node_ids, pressure_mpa),
        well_flow_kg_s=by_id([well.id for well in network.case.wells], np.array(well_flows)),
        linepack_kg=(pressure_mpa @ mesh.linepack_kg_per_mpa).round(3).tolist(),
        lowest_pressure_mpa=by_id(network.node_ids, lowest),
        highest_pressure_mpa=by_id(network.node_ids, highest),
    )


def _check_plausible(network: Network, pressure_mpa: Floats) -> None:
    """`pressure_mpa` is [minute, point]. NaN counts as too high."""
    for at_nodes in pressure_mpa[:, : len(network.node_ids)]:
        if not at_nodes.max() <= MAX_PRESSURE_MPA:
            raise InputError(
                f"the pressure at node {quoted(network.node_ids[at_nodes.argmax()])} passes the"
                f" limit of {MAX_PRESSURE_MPA:g} MPa. Check the flows and compressors near it"
            )


def _start_well_flows(mesh: Mesh, state: State) -> Floats:
    network, root = mesh.network, mesh.scheme.root
    out = np.bincount(root[mesh.cell_from], state.flow_kg_s, mesh.points)
    out -= np.bincount(root[mesh.cell_to], state.flow_kg_s, mesh.points)
    out += np.bincount(network.root, network.present_draw_kg_s, mesh.points)
    return out[network.well_node].astype(float)
