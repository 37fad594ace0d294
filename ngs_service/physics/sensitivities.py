"""How pressures and well flows respond to each withdrawal and control, along some runs."""

from dataclasses import dataclass

import numpy as np

from ngs_service.physics.adjoint import Derivatives, Targets, run_back
from ngs_service.physics.arrays import Flags, Floats, Ints
from ngs_service.physics.compiled import LANES
from ngs_service.physics.mesh import Mesh
from ngs_service.physics.scheme import new_work
from ngs_service.physics.transient import (
    History,
    Runs,
    fill_lanes,
    kernel_inputs,
    new_tape,
    run_kernel,
)

_TAPE_BYTES = 400e6  # for each worker


@dataclass(frozen=True)
class Quantities:
    """Each is a node's pressure at one moment of one run, or a well's mean flow in that step."""

    run: Ints
    is_flow: Flags
    element: Ints
    step: Ints
    share: Floats


@dataclass(frozen=True)
class Sensitivities:
    """[quantity, step, ...]"""

    to_draw: Floats
    """By node."""
    to_burn: Floats
    to_controls: Floats


def runs_at_a_time(mesh: Mesh) -> int:
    """How many runs `sensitivities` can keep a tape of."""
    each_bytes = 8 * mesh.network.steps * mesh.substeps * (mesh.points + len(mesh.cell_pipe))
    return int(np.clip(_TAPE_BYTES // each_bytes, 1, LANES))


def sensitivities(mesh: Mesh, runs: Runs, wanted: Quantities) -> Sensitivities:
    network, count, lanes = mesh.network, len(wanted.run), fill_lanes(np.arange(len(runs.events)))
    inputs, running = kernel_inputs(mesh, runs, lanes, mesh.substeps)
    everything = History(np.arange(mesh.points), has_flows=True)
    tape = new_tape(mesh, inputs, everything, len(runs.events))
    run_kernel(mesh, runs.start, lanes, inputs, tape)

    within = np.where(wanted.is_flow, 1, wanted.share) * mesh.substeps
    substep = wanted.step * mesh.substeps + np.maximum(np.rint(within).astype(int) - 1, 0)
    element = wanted.element.copy()
    element[~wanted.is_flow] = network.junction[element[~wanted.is_flow]]
    to_draw = np.empty((count, *inputs.draw.shape[:2]))
    to_controls = np.empty((count, len(inputs.draw), inputs.controls.shape[1]))
    by_time = np.argsort(substep, kind="stable")  # a batch runs back from its latest moment
    for first in range(0, count, LANES):
        batch = fill_lanes(by_time[first : first + LANES])
        own, _ = kernel_inputs(mesh, runs, wanted.run[batch], mesh.substeps)
        work = new_work(mesh.scheme, len(batch))
        shapes = work.density, work.flow, work.station[:2, 0], work.flow, own.draw, own.controls
        by = Derivatives(*(np.zeros(like.shape) for like in shapes))
        is_flow = wanted.is_flow[batch].astype(int)
        targets = Targets(wanted.run[batch], is_flow, element[batch], substep[batch])
        run_back(mesh.scheme, own, tape, targets, work, by)
        to_draw[batch] = np.moveaxis(by.draw, -1, 0)
        to_controls[batch] = np.moveaxis(by.controls[1:], -1, 0)
    to_draw = np.nan_to_num(to_draw, copy=False)[..., network.junction]
    to_burn = to_draw[..., network.unit_node] * np.moveaxis(running, -1, 0)[wanted.run]
    return Sensitivities(to_draw, to_burn, np.nan_to_num(to_controls))
