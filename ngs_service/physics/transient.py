"""Transient runs of a network, many at a time, and their slopes."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from ngs_service.physics.adjoint import Targets, run_back
from ngs_service.physics.arrays import Flags, Floats, Ints
from ngs_service.physics.compiled import LANES
from ngs_service.physics.mesh import Mesh
from ngs_service.physics.network import NO_LEAK
from ngs_service.physics.scheme import Inputs, Outputs, advance
from ngs_service.physics.state import State


@dataclass(frozen=True)
class Runs:
    """What drives some runs. Each array's first axis, the run, may be left out where all agree."""

    start: State
    draw_kg_s: Floats
    """[run, step, node]"""
    controls: Floats
    """[run, step, control], at each step's end."""
    leak: Ints
    """[run]: a pipe, or `NO_LEAK`. This one sets the number of runs."""
    leak_opens_s: Floats | float = 0.0
    start_controls: Floats | None = None
    """By default, the present ones."""


@dataclass(frozen=True)
class Trace:
    """What some runs did. Arrays are [run, step, node or well]."""

    end_mpa: Floats
    lowest_mpa: Floats
    highest_mpa: Floats
    lowest_at: Floats
    highest_at: Floats
    """The share of the step that has passed at each extreme."""
    well_flow_kg_s: Floats
    """The mean over the step."""
    history_mpa: Floats
    """[run, substep, node], if asked for."""
    final_pressure_mpa: Floats
    final_flow_kg_s: Floats

    @property
    def final(self) -> State:
        return State(self.final_pressure_mpa, self.final_flow_kg_s)

    @classmethod
    def join(cls, traces: list[Self]) -> Self:
        columns = ([getattr(trace, field.name) for trace in traces] for field in fields(cls))
        return cls(*map(np.concatenate, columns))


@dataclass(frozen=True)
class Quantities:
    """Each is a node's pressure at one moment of one run, or its well's mean flow in that step."""

    run: Ints
    node: Ints
    is_well_flow: Flags
    step: Ints
    share: Floats


def run(mesh: Mesh, runs: Runs, *, substeps: int | None = None, history: bool = False) -> Trace:
    """Simulate. With `substeps`, a step lasts that many time steps in place of the window's."""
    count, nodes = len(runs.leak), len(mesh.network.node_ids)
    traces = []
    for first in range(0, count, LANES):
        batch = np.arange(first, min(first + LANES, count))
        lanes = _fill_lanes(batch)
        inputs = _inputs(mesh, runs, lanes, substeps or mesh.substeps)
        out, p, q = _advance(mesh, runs, lanes, inputs, (nodes * history, 0))
        by_lane = (*out[:6], out.pressure_tape[1:], p, q)
        traces.append(Trace(*(np.moveaxis(values, -1, 0)[: len(batch)] for values in by_lane)))
    return Trace.join(traces)


def slopes(mesh: Mesh, runs: Runs, wanted: Quantities) -> tuple[Floats, Floats]:
    """Slopes [quantity, step, ...] in the draws and in the controls, for `LANES` runs at most."""
    every_run = np.resize(np.arange(len(runs.leak)), LANES)
    inputs = _inputs(mesh, runs, every_run, mesh.substeps)
    tape, _, _ = _advance(mesh, runs, every_run, inputs, (mesh.points, len(mesh.cell_pipe)))
    within = np.where(wanted.is_well_flow, 1, wanted.share) * mesh.substeps
    substep = wanted.step * mesh.substeps + np.maximum(np.rint(within).astype(int) - 1, 0)
    in_draw = np.empty((len(substep), *inputs.draw.shape[:2]))
    in_controls = np.empty((len(substep), len(inputs.draw), inputs.controls.shape[1]))
    by_time = np.argsort(substep, kind="stable")  # a batch runs back from its latest moment
    for first in range(0, len(by_time), LANES):
        batch = np.resize(by_time[first : first + LANES], LANES)
        lanes = wanted.run[batch]
        targets = Targets(
            lanes, wanted.node[batch], wanted.is_well_flow[batch].astype(int), substep[batch]
        )
        draw_slope, control_slope = np.zeros_like(inputs.draw), np.zeros_like(inputs.controls)
        own_inputs = _inputs(mesh, runs, lanes, mesh.substeps)
        run_back(mesh.scheme, own_inputs, tape, targets, draw_slope, control_slope)
        in_draw[batch] = np.moveaxis(draw_slope, -1, 0)
        in_controls[batch] = np.moveaxis(control_slope[1:], -1, 0)
    return in_draw, in_controls


def _fill_lanes(batch: Ints) -> Ints:
    """Spare lanes repeat runs, which is quicker than a loop too short to vectorise."""
    return batch if len(batch) == 1 else np.resize(batch, LANES)


def _by_lane(values: Floats, dimensions: int, batch: Ints) -> Floats:
    """The batch's runs of an array that has `dimensions` for each, with the lane last."""
    if values.ndim == dimensions:
        return np.repeat(values[..., None].astype(float), len(batch), axis=-1)
    return np.ascontiguousarray(np.moveaxis(values[batch], 0, -1), dtype=float)


def _inputs(mesh: Mesh, runs: Runs, batch: Ints, substeps: int) -> Inputs:
    network, leak = mesh.network, runs.leak[batch]
    start = network.present_control if runs.start_controls is None else runs.start_controls
    known = np.repeat(network.open_leaks[:, None], len(batch), axis=1)
    pipes = np.vstack([known, leak])
    holes = network.hole_kg_s_per_mpa[pipes]
    holes[-1] *= (leak != NO_LEAK) & (known != leak).all(axis=0)
    opens_s = np.vstack([0 * known, _by_lane(np.asarray(runs.leak_opens_s), 0, batch)])
    return Inputs(
        substeps,
        _by_lane(runs.draw_kg_s, 2, batch),
        np.concatenate([_by_lane(start, 1, batch)[None], _by_lane(runs.controls, 2, batch)]),
        mesh.middle_point[pipes],
        holes,
        np.rint(opens_s / mesh.substep_s).astype(int),
    )


def _advance(
    mesh: Mesh, runs: Runs, batch: Ints, inputs: Inputs, taped: tuple[int, int]
) -> tuple[Outputs, Floats, Floats]:
    shape, steps, lanes = inputs.draw.shape, len(inputs.draw), len(batch)
    out = Outputs(
        np.empty(shape),
        np.full(shape, np.inf),
        np.full(shape, -np.inf),
        np.ones(shape),
        np.ones(shape),
        np.zeros((steps, mesh.scheme.wells, lanes)),
        np.empty((steps * inputs.substeps + 1, taped[0], lanes)),
        np.empty((steps * inputs.substeps + 1, taped[1], lanes)),
    )
    p, q = _by_lane(runs.start.pressure_mpa, 1, batch), _by_lane(runs.start.flow_kg_s, 1, batch)
    advance(mesh.scheme, inputs, p, q, out)
    return out, p, q
