"""Transient runs of a network, many at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from ngs_service.physics.arrays import Flags, Floats, Ints
from ngs_service.physics.events import Drive, Events
from ngs_service.physics.gas_law import density_kg_m3, pressure_mpa
from ngs_service.physics.lanes import WIDTH, aligned
from ngs_service.physics.mesh import Mesh
from ngs_service.physics.scheme import Inputs, Outputs, Tape, Work, advance, new_work
from ngs_service.physics.state import State
from ngs_service.physics.stations import has_limits

_NEVER = np.iinfo(np.int64).max
_CHUNK = 100_000  # values of a history to convert at a time, so that they stay in the cache


@dataclass(frozen=True)
class Runs:
    """What drives some runs. Each array's first axis, the run, may be left out where all agree."""

    start: State
    burn_kg_s: Floats
    """[run, step, unit]"""
    controls: Floats
    """[run, step, control], at each step's end."""
    events: Sequence[Events]
    """[run]. This one sets the number of runs."""
    draw_kg_s: Floats | None = None
    """[run, step, node]: loads less supplies. By default, the case's."""
    start_controls: Floats | None = None
    """By default, the present ones."""


@dataclass(frozen=True)
class Trace:
    """What some runs did. Arrays are [run, step or frame, node or station]."""

    end_mpa: Floats
    lowest_mpa: Floats
    highest_mpa: Floats
    lowest_at: Floats
    highest_at: Floats
    """The share of the step that has passed at each extreme."""
    lead_mpa: Floats
    """If asked for: by how much the pressure has been above the last run's, summed over the steps
    so far at one and the same moment of each, and at the moment where that is most."""
    well_flow_kg_s: Floats
    compressor_flow_kg_s: Floats
    """Means over the step."""
    least_compressor_flow_kg_s: Floats
    """[run, compressor], at any moment."""
    is_well_lost: Flags
    """[run, well]"""
    history_mpa: Floats
    history_kg_s: Floats
    """[run, moment, point or cell], from the start on, as far as a `History` asks."""
    final_pressure_mpa: Floats
    final_flow_kg_s: Floats

    @property
    def final(self) -> State:
        return State(self.final_pressure_mpa, self.final_flow_kg_s)

    def only(self, runs: slice) -> "Trace":
        return Trace(*(getattr(self, field.name)[runs] for field in fields(self)))

    @classmethod
    def join(cls, traces: list[Self]) -> Self:
        columns = ([getattr(trace, field.name) for trace in traces] for field in fields(cls))
        return traces[0] if len(traces) == 1 else cls(*map(np.concatenate, columns))


@dataclass(frozen=True)
class History:
    """Which points to record, every how many substeps, and whether the cells' flows too."""

    points: Ints
    stride: int = 1
    has_flows: bool = False


_NO_HISTORY = History(np.zeros(0, int))


def run(
    mesh: Mesh,
    runs: Runs,
    *,
    substeps: int | None = None,
    frames: int = 1,
    history: History = _NO_HISTORY,
    with_leads: bool = False,
) -> Trace:
    """Simulate, and report `frames` times in each step.

    With `substeps`, a step lasts that many time steps in place of the window's. Leads can be found
    for up to `WIDTH` runs.
    """
    network, count, traces = mesh.network, len(runs.events), []
    wells = len(network.well_node)
    assert count <= WIDTH or not with_leads
    for first in range(0, count, WIDTH):
        batch = np.arange(first, min(first + WIDTH, count))
        lanes = np.minimum(first + np.arange(WIDTH), count - 1)
        inputs, _ = kernel_inputs(mesh, runs, lanes, substeps or mesh.substeps)
        tape = new_tape(mesh, inputs, history, len(batch))
        out, work = run_kernel(mesh, runs.start, lanes, inputs, tape, frames, with_leads)
        for part in np.array_split(tape.density, tape.density.size // _CHUNK + 1):
            part[:] = pressure_mpa(network.gas, part)
        at_nodes: Sequence[Floats] = (*out[:5], out.lead)
        if network.junctions < len(network.junction):
            at_nodes = tuple(values[:, network.junction] for values in at_nodes)
        by_lane: tuple[np.ndarray, ...] = (
            *at_nodes,
            out.station_flow[:, :wells],
            out.station_flow[:, wells:],
            out.least_station_flow[wells:],
            inputs.lost_from[:wells] < _NEVER,
            tape.density,
            tape.flow,
            pressure_mpa(network.gas, work.density),
            work.flow,
        )
        traces.append(Trace(*(_lane_first(values)[: len(batch)] for values in by_lane)))
    return Trace.join(traces)


def kernel_inputs(mesh: Mesh, runs: Runs, lanes: Ints, substeps: int) -> tuple[Inputs, Floats]:
    """The inputs of some runs, and the share [step, unit, lane] of each step that a unit runs."""
    network, burn_kg_s = mesh.network, _by_lane(runs.burn_kg_s, 2, lanes)
    given = network.given_draw_kg_s[: len(burn_kg_s)] if runs.draw_kg_s is None else runs.draw_kg_s
    draw_kg_s, running, holes = _by_lane(given, 2, lanes), np.ones(burn_kg_s.shape), []
    lost_from = np.where(network.is_station_out, 0, _NEVER)[:, None].repeat(len(lanes), axis=1)
    for k, lane in enumerate(lanes.tolist()):
        views = draw_kg_s[..., k], running[..., k], lost_from[:, k]
        drive = Drive(mesh, substeps * mesh.substep_s, *views)
        for event in runs.events[lane]:
            event.apply(drive)
        holes += [(point, k, opens, opening) for point, opens, opening in drive.holes]
    np.add.at(draw_kg_s.swapaxes(0, 1), network.unit_node, (burn_kg_s * running).swapaxes(0, 1))
    if network.junctions < len(network.junction):
        at_nodes, draw_kg_s = draw_kg_s, np.zeros((len(burn_kg_s), network.junctions, len(lanes)))
        np.add.at(draw_kg_s.swapaxes(0, 1), network.junction, at_nodes.swapaxes(0, 1))
    start = network.present_control if runs.start_controls is None else runs.start_controls
    controls = np.concatenate([_by_lane(start, 1, lanes)[None], _by_lane(runs.controls, 2, lanes)])
    table = np.array(holes, float).reshape(-1, 4)
    where = table[:, :3].astype(int)
    may_switch = has_limits(network.stations) | (lost_from < _NEVER).any(axis=1)
    opening = table[:, 3].copy()
    return Inputs(substeps, draw_kg_s, controls, lost_from, may_switch, where, opening), running


def new_tape(mesh: Mesh, inputs: Inputs, history: History, lanes: int) -> Tape:
    moments = len(inputs.draw) * inputs.substeps // history.stride + 1
    cells, stations = (len(mesh.cell_pipe), len(inputs.lost_from)) if history.has_flows else (0, 0)
    return Tape(
        history.stride,
        lanes,
        np.ascontiguousarray(history.points, int),
        history.has_flows,
        np.empty((moments, len(history.points), lanes)),
        np.empty((moments, cells, lanes)),
        np.empty((moments, stations, lanes), int),
    )


def run_kernel(
    mesh: Mesh,
    start: State,
    lanes: Ints,
    inputs: Inputs,
    tape: Tape,
    frames: int = 1,
    with_leads: bool = False,
) -> tuple[Outputs, Work]:
    shape, stations = (len(inputs.draw) * frames, *inputs.draw.shape[1:]), inputs.lost_from.shape
    at_junctions = [aligned(shape, value) for value in (0, np.inf, -np.inf, 1, 1)]
    at_stations = aligned((shape[0], *stations)), aligned(stations, np.inf)
    leads = (aligned((n * with_leads, *shape[1:])) for n in (shape[0], inputs.substeps // frames))
    out = Outputs._make([*at_junctions, *at_stations, *leads])
    work = new_work(mesh.scheme, len(inputs.holes))
    work.density[:] = _by_lane(density_kg_m3(mesh.network.gas, start.pressure_mpa), 1, lanes)
    work.flow[:] = _by_lane(start.flow_kg_s, 1, lanes)
    advance(mesh.scheme, inputs, work, out, tape)
    return out, work


def _lane_first(values: np.ndarray) -> np.ndarray:
    return values.transpose(-1, *range(values.ndim - 1))


def _by_lane(values: Floats, dimensions: int, lanes: Ints) -> Floats:
    """Some runs of an array that has `dimensions` for each, in a new array with the lane last."""
    if values.ndim == dimensions:
        return np.repeat(values[..., None].astype(float), len(lanes), axis=-1)
    return np.array(values[lanes].transpose(*range(1, values.ndim), 0), float, order="C")
