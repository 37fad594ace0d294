"""Slopes of one pressure or well flow in every withdrawal and control, by running the scheme back.

Each lane differentiates its own quantity. A name that ends in ``_slope`` holds that quantity's
slope in the variable so named. One term is left out, the change of friction's damping times the
flow's acceleration, which is of second order in the time step.
"""

from typing import NamedTuple

import numpy as np

from ngs_service.physics.arrays import Floats, Ints
from ngs_service.physics.compiled import copy_into, kernel
from ngs_service.physics.elimination import solve
from ngs_service.physics.mesh import Scheme
from ngs_service.physics.scheme import (
    Inputs,
    Outputs,
    Work,
    assemble,
    couple_implicit_cells,
    follow_controls,
    new_work,
    place_holes,
    setting_at,
)
from ngs_service.physics.ties import tie_terms


class Targets(NamedTuple):
    """Per lane: a node's pressure after a substep, or its well's mean flow in that step."""

    tape_lane: Ints
    node: Ints
    is_well_flow: Ints
    substep: Ints


@kernel
def run_back(
    scheme: Scheme,
    inputs: Inputs,
    tape: Outputs,
    targets: Targets,
    draw_slope: Floats,
    control_slope: Floats,
) -> None:
    """Add the slopes to `draw_slope` and `control_slope`, which are shaped like their inputs."""
    work = new_work(scheme, inputs)
    p, q = np.zeros(work.holes.shape), np.zeros(work.coupling.shape)
    p_slope, q_slope, shift_slope = np.zeros(p.shape), np.zeros(q.shape), np.zeros(p.shape)
    for substep in range(targets.substep.max(), -1, -1):
        _pick_lanes(tape.pressure_tape[substep], targets.tape_lane, p)
        _pick_lanes(tape.flow_tape[substep], targets.tape_lane, q)
        place_holes(scheme, inputs, substep, work)
        follow_controls(scheme, inputs, substep, p, work)
        couple_implicit_cells(scheme, p, q, work)
        assemble(scheme, work)
        _solve_balances(scheme, targets, inputs.substeps, substep, p_slope, q_slope, work)
        _back_through_balances(
            scheme, work, p_slope, shift_slope, draw_slope[substep // inputs.substeps]
        )
        _back_through_flows(scheme, work, p, q, p_slope, q_slope, shift_slope)
        _back_through_ties(scheme, inputs, substep, p, shift_slope, control_slope)


@kernel
def _pick_lanes(source: Floats, lanes: Ints, target: Floats) -> None:
    for i in range(len(target)):
        for k, lane in enumerate(lanes):
            target[i, k] = source[i, np.uint64(lane)]


@kernel
def _solve_balances(
    scheme: Scheme,
    targets: Targets,
    substeps: int,
    substep: int,
    p_slope: Floats,
    q_slope: Floats,
    work: Work,
) -> None:
    """Leave in `work.change` the slope in the net inflow at each point."""
    inflow_slope, lanes = work.change, range(p_slope.shape[1])
    for k in lanes:
        if targets.substep[k] == substep and not targets.is_well_flow[k]:
            p_slope[targets.node[k], k] += 1
    copy_into(p_slope, inflow_slope)
    for cell in scheme.implicit_cells:
        i, j = scheme.cell_from[cell], scheme.cell_to[cell]
        for k in lanes:
            through_flow = work.coupling[cell, k] * q_slope[cell, k]
            inflow_slope[i, k] += through_flow
            inflow_slope[j, k] -= through_flow
    for i in scheme.ties.node:
        root = scheme.root[i]
        for k in lanes:
            at_root = work.factor[i, k] * inflow_slope[i, k]
            inflow_slope[i, k] = 0.0
            inflow_slope[root, k] += at_root
    for k in lanes:
        if targets.is_well_flow[k] and targets.substep[k] // substeps == substep // substeps:
            inflow_slope[targets.node[k], k] -= 1 / substeps
    solve(scheme.elimination, work.matrix, inflow_slope, True)
    slopes, rise = inflow_slope.flat, work.rise.flat
    for n in range(len(slopes)):
        slopes[n] *= rise[n]
    for i in scheme.ties.node:
        for k in lanes:
            inflow_slope[i, k] = inflow_slope[scheme.root[i], k]


@kernel
def _back_through_balances(
    scheme: Scheme, work: Work, p_slope: Floats, shift_slope: Floats, draw_slope: Floats
) -> None:
    inflow_slope, lanes = work.change, range(p_slope.shape[1])
    draws, inflows = draw_slope.flat, inflow_slope.flat
    for n in range(len(draws)):
        draws[n] -= inflows[n]
    for i in scheme.ties.node:
        for k in lanes:
            kept = scheme.storage[i] + work.holes[i, k]
            shift_slope[i, k] = p_slope[i, k] - kept * inflow_slope[i, k]
    for i, storage in enumerate(scheme.storage):
        for k in lanes:
            p_slope[i, k] = storage * inflow_slope[i, k]


@kernel
def _back_through_flows(
    scheme: Scheme,
    work: Work,
    p: Floats,
    q: Floats,
    p_slope: Floats,
    q_slope: Floats,
    shift_slope: Floats,
) -> None:
    inflow_slope, lanes = work.change, range(p.shape[1])
    for cell in range(len(q)):
        i, j = scheme.cell_from[cell], scheme.cell_to[cell]
        implicit, drag = scheme.implicit[cell], scheme.drag[cell]
        old_push = (1 - implicit) * scheme.push[cell]
        for k in lanes:
            q_slope[cell, k] += inflow_slope[j, k] - inflow_slope[i, k]
        if implicit:
            for k in lanes:
                through_flow = work.coupling[cell, k] * q_slope[cell, k]
                shift_slope[i, k] += through_flow
                shift_slope[j, k] -= through_flow
        for k in lanes:
            both, friction = p[i, k] + p[j, k], drag * abs(q[cell, k])
            damped = q_slope[cell, k] / (both + (1 + implicit) * friction)
            by_density = friction * q[cell, k] / both
            q_slope[cell, k] -= 2 * friction * damped
            p_slope[i, k] += damped * (by_density + old_push * both)
            p_slope[j, k] += damped * (by_density - old_push * both)


@kernel
def _back_through_ties(
    scheme: Scheme,
    inputs: Inputs,
    substep: int,
    p: Floats,
    shift_slope: Floats,
    control_slope: Floats,
) -> None:
    ties, controls, substeps = scheme.ties, inputs.controls, inputs.substeps
    step, share = substep // substeps, (substep % substeps + 1) / substeps
    for n in range(len(ties.node) - 1, -1, -1):
        i, parent, control = ties.node[n], ties.parent[n], ties.control[n]
        for k in range(p.shape[1]):
            setting = setting_at(controls, substeps, substep, control, k)
            factor, _, factor_slope, offset_slope = tie_terms(ties.kind[n], setting)
            slope = shift_slope[i, k] * (factor_slope * p[parent, k] + offset_slope)
            control_slope[step, control, k] += (1 - share) * slope
            control_slope[step + 1, control, k] += share * slope
            shift_slope[parent, k] += factor * shift_slope[i, k]
