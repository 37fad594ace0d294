"""The time step of the transient simulator: the one copy of the nonlinear physics.

A staggered leapfrog scheme. Each cell's flow follows the momentum equation, then each point's
pressure follows its mass balance, so mass is conserved to round-off and the steady state is the
closed form exactly. Arrays are [..., lane], and `k` is the lane.
"""

from typing import NamedTuple

import numpy as np

from ngs_service.physics.arrays import Floats, Ints
from ngs_service.physics.compiled import copy_into, kernel
from ngs_service.physics.elimination import solve
from ngs_service.physics.mesh import Scheme
from ngs_service.physics.ties import tie_terms

EMPTY_MPA = 0.01
"""An overdrawn pipe stops at this pressure, where the equations would turn singular."""


class Inputs(NamedTuple):
    substeps: int
    draw: Floats
    """[step, node, lane]"""
    controls: Floats
    """[step + 1, control, lane]: at the start, then at each step's end."""
    hole_point: Ints
    hole: Floats
    hole_opens: Ints
    """[hole, lane]: where each is, its kg/s per MPa, and the substep at which it opens."""


class Outputs(NamedTuple):
    """Per step, node or well, and lane."""

    end: Floats
    lowest: Floats
    highest: Floats
    lowest_at: Floats
    highest_at: Floats
    """The share of the step that has passed at each extreme."""
    well_flow: Floats
    pressure_tape: Floats
    flow_tape: Floats
    """[substep + 1, point or cell, lane], for as many points or cells as they have room."""


class Work(NamedTuple):
    """A group's pressures change by ``factor · (its root's change) + shift`` in a time step."""

    holes: Floats
    rise: Floats
    """Per point, the pressure gained for each kg/s of net inflow; 1 where the solve does that."""
    factor: Floats
    shift: Floats
    coupling: Floats
    """Per cell, the flow gained for each MPa by which the difference grows in the time step."""
    matrix: Floats
    change: Floats
    """Each point's net inflow, which the solve turns into a coupled point's change of pressure."""


@kernel
def advance(scheme: Scheme, inputs: Inputs, p: Floats, q: Floats, out: Outputs) -> None:
    """Advance the pressures `p` and flows `q` in place through every step."""
    work = new_work(scheme, inputs)
    _record_tape(p, q, out, 0)
    for substep in range(len(inputs.draw) * inputs.substeps):
        step = substep // inputs.substeps
        place_holes(scheme, inputs, substep, work)
        follow_controls(scheme, inputs, substep, p, work)
        _withdraw(inputs, step, p, work)
        couple_implicit_cells(scheme, p, q, work)
        _move_flows(scheme, p, q, work)
        _gather_at_roots(scheme, work)
        assemble(scheme, work)
        solve(scheme.elimination, work.matrix, work.change, False)
        _add_well_flows(scheme, work, 1 / inputs.substeps, out.well_flow[step])
        _move_pressures(scheme, p, q, work)
        _record_extremes(p, out, step, (substep % inputs.substeps + 1) / inputs.substeps)
        _record_tape(p, q, out, substep + 1)


@kernel
def new_work(scheme: Scheme, inputs: Inputs) -> Work:
    lanes = inputs.hole.shape[1]
    points = (len(scheme.storage), lanes)
    rise = np.ones(points)
    for i in np.flatnonzero(scheme.is_explicit):
        rise[i] = 1 / scheme.storage[i]
    return Work(
        np.zeros(points),
        rise,
        np.ones(points),
        np.zeros(points),
        np.zeros((len(scheme.push), lanes)),
        np.zeros((scheme.elimination.slots, lanes)),
        np.zeros(points),
    )


@kernel
def place_holes(scheme: Scheme, inputs: Inputs, substep: int, work: Work) -> None:
    """A hole leaks at the new pressure, so that even a large one cannot overshoot."""
    for n, k in np.ndindex(inputs.hole.shape):
        if inputs.hole[n, k]:
            i = inputs.hole_point[n, k]
            work.holes[i, k] = inputs.hole[n, k] * (inputs.hole_opens[n, k] <= substep)
            if scheme.is_explicit[i]:
                work.rise[i, k] = 1 / (scheme.storage[i] + work.holes[i, k])


@kernel
def setting_at(controls: Floats, substeps: int, substep: int, control: int, k: int) -> float:
    """A control at the end of a substep: it moves linearly between step ends."""
    step, share = substep // substeps, (substep % substeps + 1) / substeps
    return (1 - share) * controls[step, control, k] + share * controls[step + 1, control, k]


@kernel
def follow_controls(scheme: Scheme, inputs: Inputs, substep: int, p: Floats, work: Work) -> None:
    ties, controls = scheme.ties, inputs.controls
    for n in range(len(ties.node)):
        i, parent = ties.node[n], ties.parent[n]
        for k in range(p.shape[1]):
            setting = setting_at(controls, inputs.substeps, substep, ties.control[n], k)
            factor, offset, _, _ = tie_terms(ties.kind[n], setting)
            work.factor[i, k] = factor * work.factor[parent, k]
            work.shift[i, k] = factor * (p[parent, k] + work.shift[parent, k]) + offset - p[i, k]


@kernel
def _withdraw(inputs: Inputs, step: int, p: Floats, work: Work) -> None:
    inflow, draws = work.change.flat, inputs.draw[step].flat
    for n in range(len(draws)):
        inflow[n] -= draws[n]
    for n, k in np.ndindex(inputs.hole.shape):
        if inputs.hole[n, k]:
            i = inputs.hole_point[n, k]
            work.change[i, k] -= work.holes[i, k] * p[i, k]


@kernel
def _move_flows(scheme: Scheme, p: Floats, q: Floats, work: Work) -> None:
    """The momentum equation, with friction taken at the new flow so that it cannot overshoot."""
    inflow = work.change
    for cell in range(len(q)):
        i, j = scheme.cell_from[cell], scheme.cell_to[cell]
        push, drag, stiffness = scheme.push[cell], scheme.drag[cell], 1 + scheme.implicit[cell]
        for k in range(p.shape[1]):
            both, friction = p[i, k] + p[j, k], drag * abs(q[cell, k])
            force = push * (p[i, k] - p[j, k]) * both - friction * q[cell, k]
            flow = q[cell, k] + force / (both + stiffness * friction)
            q[cell, k] = flow
            inflow[i, k] -= flow
            inflow[j, k] += flow


@kernel
def couple_implicit_cells(scheme: Scheme, p: Floats, q: Floats, work: Work) -> None:
    for cell in scheme.implicit_cells:
        i, j = scheme.cell_from[cell], scheme.cell_to[cell]
        push, drag = scheme.push[cell], scheme.drag[cell]
        for k in range(p.shape[1]):
            both = p[i, k] + p[j, k]
            work.coupling[cell, k] = push * both / (both + 2 * drag * abs(q[cell, k]))


@kernel
def _gather_at_roots(scheme: Scheme, work: Work) -> None:
    """Sum each group's balance at its root, less what the controls' moves take up."""
    inflow, shift = work.change, work.shift
    for cell in scheme.implicit_cells:
        i, j = scheme.cell_from[cell], scheme.cell_to[cell]
        for k in range(inflow.shape[1]):
            flow = work.coupling[cell, k] * (shift[i, k] - shift[j, k])
            inflow[i, k] -= flow
            inflow[j, k] += flow
    for i in scheme.ties.node:
        root = scheme.root[i]
        for k in range(inflow.shape[1]):
            rest = inflow[i, k] - (scheme.storage[i] + work.holes[i, k]) * shift[i, k]
            inflow[i, k] = 0.0
            inflow[root, k] += rest


@kernel
def assemble(scheme: Scheme, work: Work) -> None:
    """The coupled mass balances, in the roots' changes of pressure.

    A well's pressure is known, so its root's unknown is instead the flow into the well.
    """
    matrix, factor, lanes = work.matrix, work.factor, range(work.matrix.shape[1])
    for slot in range(len(factor), len(matrix)):
        for k in lanes:
            matrix[slot, k] = 0.0
    for i in scheme.elimination.rows:
        for k in lanes:
            matrix[i, k] = scheme.storage[i] + work.holes[i, k]
    for i in scheme.ties.node:
        root = scheme.root[i]
        for k in lanes:
            matrix[root, k] += matrix[i, k] * factor[i, k]
            matrix[i, k] = 1.0
    for n, cell in enumerate(scheme.implicit_cells):
        i, j = scheme.cell_from[cell], scheme.cell_to[cell]
        forward, backward = scheme.elimination.edge_slots[n]
        for end, off_diagonal in ((i, backward), (j, forward)):
            root = scheme.root[end]
            for k in lanes:
                entry = work.coupling[cell, k] * factor[end, k]
                matrix[root, k] += entry
                matrix[off_diagonal, k] -= entry


@kernel
def _add_well_flows(scheme: Scheme, work: Work, weight: float, total: Floats) -> None:
    for well in range(scheme.wells):
        for k in range(total.shape[1]):
            total[well, k] -= weight * work.change[scheme.ties.node[well], k]


@kernel
def _move_pressures(scheme: Scheme, p: Floats, q: Floats, work: Work) -> None:
    change, lanes = work.change, range(p.shape[1])
    for i in scheme.ties.node:
        root = scheme.root[i]
        for k in lanes:
            change[i, k] = work.factor[i, k] * change[root, k] + work.shift[i, k]
    for cell in scheme.implicit_cells:
        i, j = scheme.cell_from[cell], scheme.cell_to[cell]
        for k in lanes:
            q[cell, k] += work.coupling[cell, k] * (change[i, k] - change[j, k])
    pressures, changes, rise = p.flat, change.flat, work.rise.flat
    for n in range(len(pressures)):
        pressures[n] = max(pressures[n] + rise[n] * changes[n], EMPTY_MPA)
        changes[n] = 0.0


@kernel
def _record_extremes(p: Floats, out: Outputs, step: int, share: float) -> None:
    _record_extreme(p, 1.0, out.lowest[step], out.lowest_at[step], share)
    _record_extreme(p, -1.0, out.highest[step], out.highest_at[step], share)
    if share == 1:
        copy_into(p, out.end[step])


@kernel
def _record_extreme(p: Floats, sign: float, extreme: Floats, when: Floats, share: float) -> None:
    pressures, extremes, moments = p.flat, extreme.flat, when.flat
    for n in range(extreme.size):
        if sign * (pressures[n] - extremes[n]) <= 0:
            extremes[n], moments[n] = pressures[n], share


@kernel
def _record_tape(p: Floats, q: Floats, out: Outputs, frame: int) -> None:
    copy_into(p, out.pressure_tape[frame])
    copy_into(q, out.flow_tape[frame])
