"""Sensitivities of one pressure or well flow to every withdrawal and control.

The scheme is run backward along its tape, and each lane differentiates its own quantity. Names
here hold that quantity's derivative in the variable so named. Stations keep the modes they had.
"""

from typing import NamedTuple

import numpy as np

from ngs_service.physics.arrays import Flags, Floats, Ints
from ngs_service.physics.compiled import inlined, kernel
from ngs_service.physics.elimination import solve
from ngs_service.physics.gas_law import stiffness
from ngs_service.physics.lanes import WIDTH, as_tables
from ngs_service.physics.mesh import Scheme
from ngs_service.physics.scheme import (
    Inputs,
    Tape,
    Work,
    assemble,
    damp_by_holes,
    open_holes,
    set_density,
    step_share,
)


class Targets(NamedTuple):
    """Per lane: a junction's pressure after a substep, or a well's mean flow in that step."""

    tape_lane: Ints
    is_flow: Flags
    element: Ints
    substep: Ints


class Derivatives(NamedTuple):
    density: Floats
    flow: Floats
    later_flow: Floats
    """Not a derivative: the cells' flows one substep later."""
    draw: Floats
    controls: Floats
    """These two are the result, and are shaped like the inputs."""


@kernel
def run_back(
    scheme: Scheme, inputs: Inputs, tape: Tape, targets: Targets, work: Work, by: Derivatives
) -> None:
    """`work` holds the forward state, but for its `inflow`, which holds the derivative in that."""
    scheme, inputs, tape, targets, work, by = as_tables((scheme, inputs, tape, targets, work, by))
    last = 0
    for k in range(WIDTH):
        last = max(last, targets.substep[k])
    for substep in range(last + 1, -1, -1):
        _rewind(scheme, tape, targets, substep, work, by)
        if substep > last:
            continue
        open_holes(scheme, inputs, substep, work)
        assemble(scheme, inputs, substep, work, np.int64(1))
        _back_to_changes(scheme, inputs, targets, substep, work, by)
        solve(scheme.elimination, work.matrix, work.change)
        damp_by_holes(scheme, inputs, work, by.density)
        _back_through_balances(scheme, work, by, substep // inputs.substeps)
        _back_through_stations(scheme, inputs, targets, substep, work, by)
        _back_through_flows(scheme, work, by)


@inlined
def _rewind(
    scheme: Scheme, tape: Tape, targets: Targets, substep: int, work: Work, by: Derivatives
) -> None:
    """Go from the state after a substep, where its pressure targets are, to the one before."""
    source = targets.tape_lane
    for k in range(WIDTH):
        if targets.substep[k] == substep and not targets.is_flow[k]:
            i = targets.element[k]
            by.density[i, k] += stiffness(scheme.gas, work.density[i, k])
    for i in range(len(work.density)):
        by.density[i] = np.where(scheme.least_density < work.density[i], by.density[i], 0.0)
        for k in range(WIDTH):
            work.density[i, k] = tape.density[substep, i, source[k]]
    for row in range(len(scheme.coupled)):
        set_density(scheme, work, scheme.coupled[row], work.density[scheme.coupled[row]])
    for cell in range(len(work.flow)):
        by.later_flow[cell] = work.flow[cell]
        for k in range(WIDTH):
            work.flow[cell, k] = tape.flow[substep, cell, source[k]]
    for n in range(len(work.mode)):
        for k in range(WIDTH):
            work.mode[n, k] = tape.mode[min(substep + 1, len(tape.mode) - 1), n, source[k]]


@inlined
def _flow_weight(inputs: Inputs, targets: Targets, substep: int, k: int) -> float:
    """What the flow of a lane's well in this substep counts for in its quantity."""
    is_in_step = targets.substep[k] // inputs.substeps == substep // inputs.substeps
    return is_in_step / inputs.substeps


@inlined
def _back_to_changes(
    scheme: Scheme, inputs: Inputs, targets: Targets, substep: int, work: Work, by: Derivatives
) -> None:
    """Leave in `work.change` the derivative in each coupled point's change of density."""
    change, stiff, cells = work.change, work.stiffness, scheme.implicit_cells
    for row in range(len(scheme.coupled)):
        change[row] = by.density[scheme.coupled[row]]
    for n in range(len(cells)):
        cell, a, b = cells[n, 0], cells[n, 1], cells[n, 2]
        through_flow = work.coupling[n] * by.flow[cell]
        change[a] += through_flow * stiff[a]
        change[b] -= through_flow * stiff[b]
    for k in range(WIDTH):
        if targets.is_flow[k]:
            n, weight = targets.element[k], _flow_weight(inputs, targets, substep, k)
            outlet = scheme.row[scheme.stations.outlet[n]]
            change[outlet, k] -= weight * work.station[2, n, k] * stiff[outlet, k]


@inlined
def _back_through_balances(scheme: Scheme, work: Work, by: Derivatives, step: int) -> None:
    """Leave in `work.inflow` the derivative in each point's net inflow."""
    for row in range(len(scheme.coupled)):
        i = scheme.coupled[row]
        by.density[i] = scheme.storage[i] * work.change[row]
    for i in range(len(scheme.rise)):
        work.inflow[i] = scheme.rise[i] * by.density[i]
    for i in range(scheme.junctions):
        by.draw[step, i] -= work.inflow[i]


@inlined
def _back_through_stations(
    scheme: Scheme, inputs: Inputs, targets: Targets, substep: int, work: Work, by: Derivatives
) -> None:
    stations, (step, share) = scheme.stations, step_share(inputs, substep)
    by_flow = work.setting  # free until the next solve
    for n in range(len(stations.kind)):
        drawn = stations.drawn[n] * work.inflow[stations.inlet[n]]
        by_flow[n] = work.inflow[stations.outlet[n]] - drawn
    for k in range(WIDTH):
        if targets.is_flow[k]:
            by_flow[targets.element[k], k] += _flow_weight(inputs, targets, substep, k)
    for n in range(len(stations.kind)):
        by_setting = by_flow[n] * work.station[3, n]
        by.controls[step, n] += (1 - share) * by_setting
        by.controls[step + 1, n] += share * by_setting


@inlined
def _back_through_flows(scheme: Scheme, work: Work, by: Derivatives) -> None:
    """The derivatives of `scheme._pipe_law`, with the new flow read from the tape."""
    density, stiff = work.density, work.pressure  # the pressures are free until the next solve
    for i in range(len(density)):
        stiff[i] = stiffness(scheme.gas, density[i])
    for cell in range(len(work.flow)):
        i, j, drag = scheme.cell_from[cell], scheme.cell_to[cell], scheme.drag[cell]
        lead, weight = 1 + scheme.implicit[cell], scheme.push[cell] * scheme.climb[cell]
        by_new = by.flow[cell] + work.inflow[j] - work.inflow[i]
        flow, both = work.flow[cell], density[i] + density[j]
        friction, ahead = drag * abs(flow), lead * (by.later_flow[cell] - flow)
        damped = by_new / ((both + lead * friction) * both)
        by_flow = 2 * friction + drag * np.where(flow < 0, -ahead, ahead)
        by.flow[cell] = by_new - damped * both * by_flow
        by_both = damped * (friction * (flow + ahead) - weight * both * both)
        by_drop = damped * ((1 - scheme.implicit[cell]) * scheme.push[cell]) * both * both
        by.density[i] += by_both + by_drop * stiff[i]
        by.density[j] += by_both - by_drop * stiff[j]
