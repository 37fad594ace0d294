"""The time step of the transient simulator.

A staggered leapfrog scheme. Each cell's flow follows the pipe law, then each point's density
follows its mass balance, so mass is conserved to round-off. Implicit cells and stations see the
new pressures, which takes one sparse solve, and another whenever a station changes its mode.
Arrays are [..., lane]. Most lines work on all lanes at once; where they do not, `k` is the lane.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ngs_service.physics.arrays import Flags, Floats, Ints
from ngs_service.physics.compiled import inlined, kernel
from ngs_service.physics.elimination import solve
from ngs_service.physics.gas_law import pressure_mpa, stiffness, zrt
from ngs_service.physics.lanes import WIDTH, aligned, as_tables
from ngs_service.physics.mesh import EMPTY_MPA, Scheme
from ngs_service.physics.stations import HOLDING, Stations, holding_flow, next_mode, station_flow

_MOST_SOLVES = 12  # in a time step; stations in series settle their modes one after another


class Inputs(NamedTuple):
    substeps: int
    draw: Floats
    """[step, junction, lane]"""
    controls: Floats
    """[step + 1, station, lane]: at the start and at each step's end, and linear between."""
    lost_from: Ints
    """[station, lane]: the substep at which it is lost."""
    may_switch: Flags
    """Per station, whether it has a limit or is lost in some lane."""
    holes: Ints
    """Per hole: its point, its lane, and the substep at which it opens."""
    hole_opening: Floats


class Work(NamedTuple):
    density: Floats
    pressure: Floats
    """Kept only for the junctions and the coupled points."""
    flow: Floats
    mode: Ints
    setting: Floats
    inflow: Floats
    """The net inflow, for those same points."""
    leaking: Floats
    """Per hole, the kg/s that it passes for each kg/m³."""
    damping: Floats
    """Per point, the share of its gas that its holes pass in a time step."""
    unsolved: Floats
    coupling: Floats
    """Per implicit cell: its flow at the old pressures, and the gain for each MPa more of drop."""
    station: Floats
    """[4, station, lane]: what `station_flow` gives."""
    stiffness: Floats
    change: Floats
    """Per coupled point, the change of density."""
    matrix: Floats


class Outputs(NamedTuple):
    """Per frame, junction or station, and lane. A step has one frame, or several."""

    end: Floats
    lowest: Floats
    highest: Floats
    lowest_at: Floats
    highest_at: Floats
    """The share of the frame that has passed at each extreme."""
    station_flow: Floats
    """The mean."""
    least_station_flow: Floats
    """[station, lane], over the whole run."""
    lead: Floats
    """The most of `lead_so_far` in the frame. It may have no frames."""
    lead_so_far: Floats
    """[moment of a frame, junction, lane]: the pressure above the last lane's, summed so far."""


class Tape(NamedTuple):
    """The state at the start and after every `stride` substeps, as far as the arrays have room."""

    stride: int
    lanes: int
    """These arrays have only the first few."""
    points: Ints
    has_flows: bool
    density: Floats
    flow: Floats
    mode: Ints


def new_work(scheme: Scheme, holes: int) -> Work:
    def zeros(*rows: int) -> Floats:
        return aligned((*rows, WIDTH))

    points, stations, coupled = len(scheme.storage), len(scheme.stations.kind), len(scheme.coupled)
    return Work(
        density=zeros(points),
        pressure=zeros(points),
        flow=zeros(len(scheme.push)),
        mode=np.zeros((stations, WIDTH), int),
        setting=zeros(stations),
        inflow=zeros(points),
        leaking=zeros(holes),
        damping=zeros(points),
        unsolved=zeros(len(scheme.implicit_cells)),
        coupling=zeros(len(scheme.implicit_cells)),
        station=zeros(4, stations),
        stiffness=zeros(coupled),
        change=zeros(coupled),
        matrix=zeros(scheme.elimination.slots),
    )


@kernel
def advance(scheme: Scheme, inputs: Inputs, work: Work, out: Outputs, tape: Tape) -> None:
    """Advance the state in `work` through every step."""
    scheme, inputs, work, out, tape = as_tables((scheme, inputs, work, out, tape))
    substeps, junctions = len(inputs.draw) * inputs.substeps, scheme.junctions
    per_frame = substeps // len(out.end)
    for i in range(len(work.density)):
        set_density(scheme, work, i, work.density[i])
    for substep in range(substeps + 1):
        if substep % tape.stride == 0:
            _record_tape(work, tape, substep // tape.stride)
        if substep == substeps:
            return
        step, frame, done = (
            substep // inputs.substeps,
            substep // per_frame,
            substep % per_frame + 1,
        )
        for i in range(junctions):
            work.inflow[i] = -inputs.draw[step, i]
        open_holes(scheme, inputs, substep, work)
        _move_explicit_pipes(scheme, work)
        for _ in range(_MOST_SOLVES):
            assemble(scheme, inputs, substep, work, np.int64(0))
            solve(scheme.elimination, work.matrix, work.change)
            if _stations_keep_their_modes(scheme, inputs, substep, work):
                break
        _move_implicit_cells(scheme, work)
        damp_by_holes(scheme, inputs, work, work.density)
        for n in range(len(scheme.tracked)):
            _move_density(scheme, work, scheme.tracked[n])
            if n < junctions:
                _record_pressure(work, out, n, frame, done, per_frame)
        _record_stations(work, out, frame, per_frame)


@inlined
def open_holes(scheme: Scheme, inputs: Inputs, substep: int, work: Work) -> None:
    for n in range(len(inputs.holes)):
        i, k = inputs.holes[n, 0], inputs.holes[n, 1]
        opening = inputs.hole_opening[n] * (inputs.holes[n, 2] <= substep)
        work.leaking[n, k] = opening * math.sqrt(zrt(scheme.gas, work.density[i, k]))
        work.damping[i, k] += scheme.rise[i] * work.leaking[n, k]


@inlined
def damp_by_holes(scheme: Scheme, inputs: Inputs, work: Work, values: Floats) -> None:
    """A hole leaks at the new density, so that even a large one cannot overshoot.

    The solve sees to that at the coupled points. This also clears `damping`.
    """
    for n in range(len(inputs.holes)):
        i, k = inputs.holes[n, 0], inputs.holes[n, 1]
        if scheme.row[i] < 0:
            values[i, k] /= 1 + work.damping[i, k]
            work.inflow[i, k] /= 1 + work.damping[i, k]
        work.damping[i, k] = 0.0


@inlined
def _pipe_law(scheme: Scheme, cell: int, flow: Any, both: Any, drop_mpa: Any) -> tuple[Any, Any]:
    """`free` and `friction`, in ``both · new flow = both · free − friction · flow``.

    Friction is then taken at the new flow, so that it cannot overshoot: as it stands in an explicit
    cell, and along its tangent in an implicit one.
    """
    free = flow + scheme.push[cell] * (drop_mpa - scheme.climb[cell] * both)
    return free, scheme.drag[cell] * abs(flow)


@inlined
def _move_explicit_pipes(scheme: Scheme, work: Work) -> None:
    """Each inner point's density follows as soon as its two flows have."""
    gas, density, p, q, inflow = scheme.gas, work.density, work.pressure, work.flow, work.inflow
    for n in range(len(scheme.explicit_pipes)):
        first = scheme.explicit_pipes[n, 0]
        i = scheme.cell_from[first]
        here, here_mpa, arriving = density[i], p[i], q[first]
        for cell in range(first, scheme.explicit_pipes[n, 1]):
            j = scheme.cell_to[cell]
            there, both = density[j], here + density[j]
            there_mpa = p[j] if j < scheme.junctions else pressure_mpa(gas, there)
            free, friction = _pipe_law(scheme, cell, q[cell], both, here_mpa - there_mpa)
            q[cell] = flow = both / (both + friction) * free
            if cell == first:
                inflow[i] -= flow
            else:
                filled = here + scheme.rise[i] * (arriving - flow)
                density[i] = np.maximum(filled, scheme.least_density)
            i, here, here_mpa, arriving = j, there, there_mpa, flow
        inflow[i] += arriving


@inlined
def set_density(scheme: Scheme, work: Work, point: int, density: Any) -> None:
    """Of a junction or a coupled point, with what follows from it."""
    work.density[point], work.pressure[point] = density, pressure_mpa(scheme.gas, density)
    if scheme.row[point] >= 0:
        work.stiffness[scheme.row[point]] = stiffness(scheme.gas, density)


@inlined
def step_share(inputs: Inputs, substep: int) -> tuple[int, float]:
    """A substep's step, and the share of that step which has passed at its end."""
    return substep // inputs.substeps, (substep % inputs.substeps + 1) / inputs.substeps


@inlined
def assemble(scheme: Scheme, inputs: Inputs, substep: int, work: Work, transposed: Any) -> None:
    """The coupled points' mass balances, in their changes of density: `matrix` and `change`.

    `transposed` is 0 or 1.
    """
    matrix, stiff, law, change = work.matrix, work.stiffness, work.station, work.change
    slots, stations, cells = scheme.elimination.edge_slots, scheme.stations, scheme.implicit_cells
    density, p, above, below = work.density, work.pressure, transposed, 1 - transposed
    for row in range(len(scheme.coupled)):
        i = scheme.coupled[row]
        matrix[row], change[row] = scheme.storage[i], work.inflow[i]
    for n in range(len(inputs.holes)):
        i, k = inputs.holes[n, 0], inputs.holes[n, 1]
        if scheme.row[i] >= 0:
            matrix[scheme.row[i], k] += work.leaking[n, k]
            change[scheme.row[i], k] -= work.leaking[n, k] * density[i, k]
    for n in range(len(cells)):
        cell, a, b = cells[n, 0], cells[n, 1], cells[n, 2]
        i, j = scheme.cell_from[cell], scheme.cell_to[cell]
        old, both = work.flow[cell], density[i] + density[j]
        free, friction = _pipe_law(scheme, cell, old, both, p[i] - p[j])
        damping = 1 / (both + 2 * friction)
        work.coupling[n] = coupling = scheme.push[cell] * both * damping
        work.unsolved[n] = flow = (both * free + friction * old) * damping
        by_start, by_end = coupling * stiff[a], coupling * stiff[b]
        change[a] -= flow
        change[b] += flow
        matrix[a] += by_start
        matrix[slots[n, below]] -= by_start
        matrix[b] += by_end
        matrix[slots[n, above]] -= by_end
    step, share = step_share(inputs, substep)
    for n in range(len(stations.kind)):
        before = inputs.controls[step, n]
        work.setting[n] = before + share * (inputs.controls[step + 1, n] - before)
        _linearise_station(stations, n, inputs.lost_from, inputs.may_switch[n], substep, work)
        a, b = scheme.row[stations.inlet[n]], scheme.row[stations.outlet[n]]
        by_start, by_end = law[1, n] * stiff[a], law[2, n] * stiff[b]
        change[b] += law[0, n]
        matrix[b] += by_end
        if stations.drawn[n]:
            change[a] -= law[0, n]
            matrix[slots[len(cells) + n, above]] -= by_end
            matrix[a] += by_start
            matrix[slots[len(cells) + n, below]] -= by_start


@inlined
def _linearise_station(
    stations: Stations, n: int, lost_from: Ints, may_switch: bool, substep: int, work: Work
) -> None:
    """Most stations hold their setting in most lanes."""
    law, p, i, j = work.station, work.pressure, stations.inlet[n], stations.outlet[n]
    holding = holding_flow(stations.kind[n], work.setting[n], p[i], p[j])
    law[0, n], law[1, n], law[2, n], law[3, n] = holding
    for k in range(WIDTH if may_switch else 0):
        mode, is_lost = work.mode[n, k], lost_from[n, k] <= substep
        if mode != HOLDING or is_lost:
            inlet_zrt = p[i, k] / work.density[i, k]
            law[0, n, k], law[1, n, k], law[2, n, k], law[3, n, k] = station_flow(
                stations, n, mode, is_lost, work.setting[n, k], p[i, k], p[j, k], inlet_zrt
            )


@inlined
def _stations_keep_their_modes(scheme: Scheme, inputs: Inputs, substep: int, work: Work) -> bool:
    """Complete each station's flow, and change the modes that the solution contradicts."""
    stations, law, p, are_kept = scheme.stations, work.station, work.pressure, True
    change, stiff = work.change, work.stiffness
    for n in range(len(stations.kind)):
        i, j = stations.inlet[n], stations.outlet[n]
        a, b = scheme.row[i], scheme.row[j]
        law[0, n] += law[1, n] * stiff[a] * change[a] - law[2, n] * stiff[b] * change[b]
        for k in range(WIDTH if inputs.may_switch[n] else 0):
            mode = next_mode(
                stations,
                n,
                work.mode[n, k],
                inputs.lost_from[n, k] <= substep,
                work.setting[n, k],
                max(p[i, k] + stiff[a, k] * change[a, k], EMPTY_MPA),
                p[j, k] + stiff[b, k] * change[b, k],
                p[i, k] / work.density[i, k],
                law[0, n, k],
            )
            are_kept &= mode == work.mode[n, k]
            work.mode[n, k] = mode
    return are_kept


@inlined
def _move_implicit_cells(scheme: Scheme, work: Work) -> None:
    change, stiff, cells = work.change, work.stiffness, scheme.implicit_cells
    for n in range(len(cells)):
        a, b = cells[n, 1], cells[n, 2]
        more_mpa = stiff[a] * change[a] - stiff[b] * change[b]
        work.flow[cells[n, 0]] = work.unsolved[n] + work.coupling[n] * more_mpa


@inlined
def _move_density(scheme: Scheme, work: Work, point: int) -> None:
    row = scheme.row[point]
    change = work.change[row] if row >= 0 else scheme.rise[point] * work.inflow[point]
    set_density(scheme, work, point, np.maximum(work.density[point] + change, scheme.least_density))


@inlined
def _record_pressure(
    work: Work, out: Outputs, i: int, frame: int, done: int, substeps: int
) -> None:
    mpa, share = work.pressure[i], done / substeps
    lowest, highest = out.lowest[frame, i], out.highest[frame, i]
    out.lowest[frame, i] = np.minimum(lowest, mpa)
    out.lowest_at[frame, i] = np.where(lowest < mpa, out.lowest_at[frame, i], share)
    out.highest[frame, i] = np.maximum(highest, mpa)
    out.highest_at[frame, i] = np.where(mpa < highest, out.highest_at[frame, i], share)
    if done == substeps:
        out.end[frame, i] = mpa
    if len(out.lead):
        above = np.maximum(mpa - work.pressure[i, WIDTH - 1], 0.0)
        out.lead_so_far[done - 1, i] = lead = out.lead_so_far[done - 1, i] + above
        out.lead[frame, i] = np.maximum(lead, out.lead[frame, i])


@inlined
def _record_stations(work: Work, out: Outputs, frame: int, substeps: int) -> None:
    for n in range(len(out.least_station_flow)):
        out.station_flow[frame, n] += work.station[0, n] * (1 / substeps)
        out.least_station_flow[n] = np.minimum(work.station[0, n], out.least_station_flow[n])


@inlined
def _record_tape(work: Work, tape: Tape, frame: int) -> None:
    for n in range(len(tape.points)):
        for k in range(tape.lanes):
            tape.density[frame, n, k] = work.density[tape.points[n], k]
    for cell in range(len(work.flow) * tape.has_flows):
        for k in range(tape.lanes):
            tape.flow[frame, cell, k] = work.flow[cell, k]
    for n in range(len(work.mode) * tape.has_flows):
        for k in range(tape.lanes):
            tape.mode[frame, n, k] = work.mode[n, k]
