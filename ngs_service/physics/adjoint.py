"""Sensitivities of one pressure or well flow to every withdrawal and control.

The scheme is run backward along its tape, and each lane differentiates its own quantity. Names
here hold that quantity's derivative in the variable so named. Stations keep the modes they had.
"""

from typing import NamedTuple

import numpy as np

from ngs_service.physics.arrays import Floats, Ints
from ngs_service.physics.compiled import copy_into, inlined, kernel
from ngs_service.physics.elimination import solve
from ngs_service.physics.gas_law import pressure_mpa, stiffness
from ngs_service.physics.mesh import Scheme
from ngs_service.physics.scheme import (
    Inputs,
    Tape,
    Work,
    assemble,
    couple_implicit_cells,
    damp_by_holes,
    open_holes,
    step_share,
)


class Targets(NamedTuple):
    """Per lane: a junction's pressure after a substep, or a well's mean flow in that step."""

    tape_lane: Ints
    is_flow: Ints
    element: Ints
    substep: Ints


class Derivatives(NamedTuple):
    density: Floats
    flow: Floats
    ends: Floats
    """[2, lane]: one cell's, in the sum of its densities and the difference of its pressures."""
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
    last = 0
    for k in range(len(targets.substep)):
        last = max(last, targets.substep[k])
    for substep in range(last + 1, -1, -1):
        _rewind(scheme, tape, targets, substep, work, by)
        if substep > last:
            continue
        open_holes(scheme, inputs, substep, work)
        couple_implicit_cells(scheme, work)
        assemble(scheme, inputs, substep, work)
        _solve_balances(scheme, inputs, targets, substep, work, by)
        _back_through_stations(scheme, inputs, targets, substep, work, by)
        _back_through_balances(scheme, work, by, by.draw[substep // inputs.substeps])
        _back_through_flows(scheme, work, by)


@inlined
def _rewind(
    scheme: Scheme, tape: Tape, targets: Targets, substep: int, work: Work, by: Derivatives
) -> None:
    """Go from the state after a substep, where its pressure targets are, to the one before."""
    lanes, source = range(len(targets.substep)), targets.tape_lane
    for k in lanes:
        if targets.substep[k] == substep and not targets.is_flow[k]:
            i = targets.element[k]
            by.density[i, k] += stiffness(scheme.gas, work.density[i, k])
    derivatives, densities = by.density.flat, work.density.flat
    for n in range(by.density.size):
        derivatives[n] = derivatives[n] if densities[n] > scheme.least_density else 0.0
    copy_into(work.flow, by.later_flow)
    for i in range(len(work.density)):
        for k in lanes:
            work.density[i, k] = tape.density[substep, i, np.uint64(source[k])]
    for cell in range(len(work.flow)):
        for k in lanes:
            work.flow[cell, k] = tape.flow[substep, cell, np.uint64(source[k])]
    for n in range(len(work.mode)):
        for k in lanes:
            work.mode[n, k] = tape.mode[min(substep + 1, len(tape.mode) - 1), n, source[k]]
            for i in (scheme.stations.inlet[n], scheme.stations.outlet[n]):
                work.pressure[i, k] = pressure_mpa(scheme.gas, work.density[i, k])


@inlined
def _flow_weight(inputs: Inputs, targets: Targets, substep: int, n: int, k: int) -> float:
    """What a station's flow in this substep counts for in the lane's quantity."""
    is_in_step = targets.substep[k] // inputs.substeps == substep // inputs.substeps
    return (targets.is_flow[k] and targets.element[k] == n and is_in_step) / inputs.substeps


@inlined
def _solve_balances(
    scheme: Scheme, inputs: Inputs, targets: Targets, substep: int, work: Work, by: Derivatives
) -> None:
    """Leave in `work.inflow` the derivative in each point's net inflow."""
    change, stiff, lanes = work.change, work.stiffness, range(work.change.shape[1])
    inflows, rises, densities = work.inflow.flat, work.rise.flat, by.density.flat
    for n in range(work.inflow.size):
        inflows[n] = rises[n] * densities[n]
    damp_by_holes(scheme, inputs, work)
    for row in range(len(scheme.coupled)):
        i = scheme.coupled[row]
        for k in lanes:
            change[row, k] = by.density[i, k]
    for n in range(len(scheme.implicit_cells)):
        cell = scheme.implicit_cells[n]
        a, b = scheme.row[scheme.cell_from[cell]], scheme.row[scheme.cell_to[cell]]
        for k in lanes:
            through_flow = work.coupling[n, k] * by.flow[cell, k]
            change[a, k] += through_flow * stiff[a, k]
            change[b, k] -= through_flow * stiff[b, k]
    for k in lanes:
        if targets.is_flow[k]:
            n = targets.element[k]
            weight = _flow_weight(inputs, targets, substep, n, k)
            outlet = scheme.row[scheme.stations.outlet[n]]
            change[outlet, k] -= weight * work.station[2, n, k] * stiff[outlet, k]
    solve(scheme.elimination, work.matrix, change, np.bool_(True))
    for row in range(len(scheme.coupled)):
        i = scheme.coupled[row]
        for k in lanes:
            work.inflow[i, k] = change[row, k]


@inlined
def _back_through_stations(
    scheme: Scheme, inputs: Inputs, targets: Targets, substep: int, work: Work, by: Derivatives
) -> None:
    stations, (step, share) = scheme.stations, step_share(inputs, substep)
    for n in range(len(stations.kind)):
        i, j = stations.inlet[n], stations.outlet[n]
        for k in range(work.inflow.shape[1]):
            by_flow = work.inflow[j, k] - stations.drawn[n] * work.inflow[i, k]
            by_flow += _flow_weight(inputs, targets, substep, n, k)
            by.controls[step, n, k] += (1 - share) * by_flow * work.station[3, n, k]
            by.controls[step + 1, n, k] += share * by_flow * work.station[3, n, k]


@inlined
def _back_through_balances(scheme: Scheme, work: Work, by: Derivatives, by_draw: Floats) -> None:
    draws, inflows = by_draw.flat, work.inflow.flat
    for n in range(by_draw.size):
        draws[n] -= inflows[n]
    for i in range(len(scheme.storage)):
        for k in range(work.inflow.shape[1]):
            by.density[i, k] = scheme.storage[i] * work.inflow[i, k]


@inlined
def _back_through_flows(scheme: Scheme, work: Work, by: Derivatives) -> None:
    """The derivatives of `scheme._move_flows`, with its force read from the tape."""
    density, q, lanes = work.density, work.flow, range(work.flow.shape[1])
    stiff, by_ends = work.pressure, by.ends  # the pressures are free until the next rewind
    stiffnesses, densities = stiff.flat, density.flat
    for n in range(stiff.size):
        stiffnesses[n] = stiffness(scheme.gas, densities[n])
    for cell in range(len(q)):
        i, j, drag = scheme.cell_from[cell], scheme.cell_to[cell], scheme.drag[cell]
        lead, weight = 1 + scheme.implicit[cell], scheme.push[cell] * scheme.climb[cell]
        old_push = (1 - scheme.implicit[cell]) * scheme.push[cell]
        for k in lanes:
            by.flow[cell, k] += work.inflow[j, k] - work.inflow[i, k]
        for k in lanes:
            flow, both = q[cell, k], density[i, k] + density[j, k]
            friction, ahead = drag * abs(flow), lead * (by.later_flow[cell, k] - flow)
            damped = by.flow[cell, k] / ((both + lead * friction) * both)
            by_both = friction * (flow + ahead) - weight * both * both
            by_flow = 2 * friction + drag * (ahead if flow > 0 else -ahead)
            by.flow[cell, k] -= damped * both * by_flow
            by_ends[0, k], by_ends[1, k] = damped * by_both, damped * old_push * both * both
        for k in lanes:
            by.density[i, k] += by_ends[0, k] + by_ends[1, k] * stiff[i, k]
        for k in lanes:
            by.density[j, k] += by_ends[0, k] - by_ends[1, k] * stiff[j, k]
