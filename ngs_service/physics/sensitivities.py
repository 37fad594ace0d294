"""How pressures and well flows respond to each withdrawal and control, along some runs.

They are exact for an ideal gas, away from a station's power limit, and else within about 0.5%.
"""

from dataclasses import dataclass

import numpy as np

from ngs_service.physics.adjoint import Derivatives, Targets, run_back
from ngs_service.physics.arrays import Flags, Floats, Ints
from ngs_service.physics.lanes import WIDTH, aligned
from ngs_service.physics.mesh import Mesh
from ngs_service.physics.scheme import Tape, new_work
from ngs_service.physics.transient import (
    History,
    Runs,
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
    """How many runs `sensitivities` keeps a tape of."""
    each_bytes = 8 * mesh.network.steps * mesh.substeps * (mesh.points + len(mesh.cell_pipe))
    return int(np.clip(_TAPE_BYTES // each_bytes, 1, WIDTH))


def sensitivities(mesh: Mesh, runs: Runs, wanted: Quantities) -> Sensitivities:
    network, count, steps = mesh.network, len(wanted.run), runs.burn_kg_s.shape[-2]
    within = np.where(wanted.is_flow, 1, wanted.share) * mesh.substeps
    substep = wanted.step * mesh.substeps + np.maximum(np.rint(within).astype(int) - 1, 0)
    element = wanted.element.copy()
    element[~wanted.is_flow] = network.junction[element[~wanted.is_flow]]
    to_draw = np.empty((count, steps, network.junctions))
    to_controls = np.empty((count, steps, len(network.station_ids)))
    running = np.empty((count, steps, len(network.unit_node)))
    by_time = np.argsort(substep, kind="stable")  # a batch runs back from its latest moment
    for taped in _batches(np.unique(wanted.run), runs_at_a_time(mesh)):
        tape = _tape(mesh, runs, taped)
        for few in _batches(by_time[np.isin(wanted.run[by_time], taped)], WIDTH):
            batch = np.resize(few, WIDTH)
            inputs, shares = kernel_inputs(mesh, runs, wanted.run[batch], mesh.substeps)
            work = new_work(mesh.scheme, len(inputs.holes))
            shapes = work.density, work.flow, work.flow, inputs.draw, inputs.controls
            by = Derivatives(*(aligned(like.shape) for like in shapes))
            tape_lane, is_flow = np.searchsorted(taped, wanted.run[batch]), wanted.is_flow[batch]
            targets = Targets(tape_lane, is_flow, element[batch], substep[batch])
            run_back(mesh.scheme, inputs, tape, targets, work, by)
            to_draw[batch], to_controls[batch], running[batch] = (
                np.moveaxis(by_lane, -1, 0) for by_lane in (by.draw, by.controls[1:], shares)
            )
    to_draw = np.nan_to_num(to_draw, copy=False)[..., network.junction]
    to_burn = to_draw[..., network.unit_node] * running
    return Sensitivities(to_draw, to_burn, np.nan_to_num(to_controls))


def _batches(items: Ints, size: int) -> list[Ints]:
    return [items[first : first + size] for first in range(0, len(items), size)]


def _tape(mesh: Mesh, runs: Runs, taped: Ints) -> Tape:
    lanes = np.resize(taped, WIDTH)
    inputs, _ = kernel_inputs(mesh, runs, lanes, mesh.substeps)
    tape = new_tape(mesh, inputs, History(np.arange(mesh.points), has_flows=True), len(taped))
    run_kernel(mesh, runs.start, lanes, inputs, tape)
    return tape
