"""The time step of the transient simulator.

A staggered leapfrog scheme. Each cell's flow follows the pipe law, then each point's density
follows its mass balance, so mass is conserved to round-off. Implicit cells and stations see the
new pressures, which takes one sparse solve, and another whenever a station changes its mode.
Arrays are [..., lane], and `k` is the lane.
"""

from typing import NamedTuple

import numpy as np

from ngs_service.physics.arrays import Flags, Floats, Ints
from ngs_service.physics.compiled import clear, copy_into, inlined, kernel
from ngs_service.physics.elimination import solve
from ngs_service.physics.gas_law import pressure_mpa, stiffness, zrt
from ngs_service.physics.mesh import EMPTY_MPA, Scheme
from ngs_service.physics.stations import HOLDING, holding_flow, next_mode, station_flow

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
    flow: Floats
    mode: Ints
    setting: Floats
    inflow: Floats
    """Per point, the net inflow; then, with the solve, `storage` times the change of density."""
    rise: Floats
    """One over `storage`."""
    leaking: Floats
    """Per point, the kg/s that its holes pass for each kg/m³."""
    coupling: Floats
    """Per implicit cell, the flow gained for each MPa by which the difference grows."""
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


class Tape(NamedTuple):
    """The state at the start and after every `stride` substeps, as far as the arrays have room."""

    stride: int
    points: Ints
    density: Floats
    flow: Floats
    mode: Ints


def new_work(scheme: Scheme, lanes: int) -> Work:
    def zeros(rows: int) -> Floats:
        return np.zeros((rows, lanes))

    points, stations, coupled = len(scheme.storage), len(scheme.stations.kind), len(scheme.coupled)
    return Work(
        density=zeros(points),
        pressure=zeros(points),
        flow=zeros(len(scheme.push)),
        mode=np.zeros((stations, lanes), int),
        setting=zeros(stations),
        inflow=zeros(points),
        rise=np.repeat(1 / scheme.storage[:, None], lanes, axis=1),
        leaking=zeros(points),
        coupling=zeros(len(scheme.implicit_cells)),
        station=np.zeros((4, stations, lanes)),
        stiffness=zeros(coupled),
        change=zeros(coupled),
        matrix=zeros(scheme.elimination.slots),
    )


@kernel
def advance(scheme: Scheme, inputs: Inputs, work: Work, out: Outputs, tape: Tape) -> None:
    """Advance the state in `work` through every step."""
    substeps = len(inputs.draw) * inputs.substeps
    per_frame = substeps // len(out.end)
    for substep in range(substeps + 1):
        if substep % tape.stride == 0:
            _record_tape(work, tape, substep // tape.stride)
        if substep == substeps:
            return
        open_holes(scheme, inputs, substep, work)
        _withdraw(inputs, substep, work)
        couple_implicit_cells(scheme, work)
        _move_flows(scheme, work)
        for _ in range(_MOST_SOLVES):
            assemble(scheme, inputs, substep, work)
            solve(scheme.elimination, work.matrix, work.change, np.bool_(False))
            if _stations_keep_their_modes(scheme, inputs, substep, work):
                break
        _move_coupled(scheme, work)
        damp_by_holes(scheme, inputs, work)
        _move_densities(scheme, work)
        _record(work, out, substep // per_frame, substep % per_frame + 1, per_frame)


@inlined
def open_holes(scheme: Scheme, inputs: Inputs, substep: int, work: Work) -> None:
    for n in range(len(inputs.holes)):
        i, k = inputs.holes[n, 0], inputs.holes[n, 1]
        if inputs.holes[n, 2] <= substep:
            work.leaking[i, k] += (
                inputs.hole_opening[n] * zrt(scheme.gas, work.density[i, k]) ** 0.5
            )


@inlined
def damp_by_holes(scheme: Scheme, inputs: Inputs, work: Work) -> None:
    """A hole leaks at the new density, so that even a large one cannot overshoot.

    The solve has seen to that at the coupled points. This also clears `leaking`.
    """
    for n in range(len(inputs.holes)):
        i, k = inputs.holes[n, 0], inputs.holes[n, 1]
        if scheme.row[i] < 0:
            work.inflow[i, k] *= scheme.storage[i] / (scheme.storage[i] + work.leaking[i, k])
        work.leaking[i, k] = 0.0


@inlined
def _withdraw(inputs: Inputs, substep: int, work: Work) -> None:
    """Start each point's balance with its holes and its withdrawals."""
    for n in range(len(inputs.holes)):
        i, k = inputs.holes[n, 0], inputs.holes[n, 1]
        work.inflow[i, k] = -work.leaking[i, k] * work.density[i, k]
    draw = inputs.draw[substep // inputs.substeps]
    inflows, draws = work.inflow.flat, draw.flat
    for n in range(draw.size):
        inflows[n] -= draws[n]


@inlined
def _move_flows(scheme: Scheme, work: Work) -> None:
    """The pipe law, times `both`, with friction at the new flow so that it cannot overshoot."""
    density, p, q, inflow = work.density, work.pressure, work.flow, work.inflow
    for cell in range(len(q)):
        i, j, climb = scheme.cell_from[cell], scheme.cell_to[cell], scheme.climb[cell]
        push, drag, lead = scheme.push[cell], scheme.drag[cell], 1 + scheme.implicit[cell]
        for k in range(q.shape[1]):
            both, friction = density[i, k] + density[j, k], drag * abs(q[cell, k])
            force = push * (p[i, k] - p[j, k] - climb * both) * both - friction * q[cell, k]
            flow = q[cell, k] + force / (both + lead * friction)
            q[cell, k] = flow
            inflow[i, k] -= flow
            inflow[j, k] += flow


@inlined
def couple_implicit_cells(scheme: Scheme, work: Work) -> None:
    density, lanes = work.density, range(work.flow.shape[1])
    for row in range(len(scheme.coupled)):
        i = scheme.coupled[row]
        for k in lanes:
            work.stiffness[row, k] = stiffness(scheme.gas, density[i, k])
    for n in range(len(scheme.implicit_cells)):
        cell = scheme.implicit_cells[n]
        i, j = scheme.cell_from[cell], scheme.cell_to[cell]
        push, drag = scheme.push[cell], scheme.drag[cell]
        for k in lanes:
            both = density[i, k] + density[j, k]
            work.coupling[n, k] = push * both / (both + 2 * drag * abs(work.flow[cell, k]))


@inlined
def step_share(inputs: Inputs, substep: int) -> tuple[int, float]:
    """A substep's step, and the share of that step which has passed at its end."""
    return substep // inputs.substeps, (substep % inputs.substeps + 1) / inputs.substeps


@inlined
def assemble(scheme: Scheme, inputs: Inputs, substep: int, work: Work) -> None:
    """The coupled points' mass balances, in their changes of density: `matrix` and `change`."""
    matrix, stiff, lanes = work.matrix, work.stiffness, range(work.matrix.shape[1])
    slots, stations, cells = scheme.elimination.edge_slots, scheme.stations, scheme.implicit_cells
    clear(matrix)
    for row in range(len(scheme.coupled)):
        i = scheme.coupled[row]
        for k in lanes:
            matrix[row, k] = scheme.storage[i] + work.leaking[i, k]
            work.change[row, k] = work.inflow[i, k]
    for n in range(len(cells)):
        for end in range(2):
            row = scheme.row[scheme.cell_to[cells[n]] if end else scheme.cell_from[cells[n]]]
            other = slots[n, 1 - end]
            for k in lanes:
                entry = work.coupling[n, k] * stiff[row, k]
                matrix[row, k] += entry
                matrix[other, k] -= entry
    for n in range(len(stations.kind)):
        _linearise_station(scheme, inputs, substep, n, work)
        inlet, outlet = scheme.row[stations.inlet[n]], scheme.row[stations.outlet[n]]
        forward, backward = slots[len(cells) + n, 0], slots[len(cells) + n, 1]
        for k in lanes:
            work.change[outlet, k] += work.station[0, n, k]
            matrix[outlet, k] += work.station[2, n, k] * stiff[outlet, k]
        if stations.drawn[n]:
            for k in lanes:
                work.change[inlet, k] -= work.station[0, n, k]
                matrix[forward, k] -= work.station[2, n, k] * stiff[outlet, k]
            for k in lanes:
                matrix[inlet, k] += work.station[1, n, k] * stiff[inlet, k]
                matrix[backward, k] -= work.station[1, n, k] * stiff[inlet, k]


@inlined
def _linearise_station(scheme: Scheme, inputs: Inputs, substep: int, n: int, work: Work) -> None:
    """Most stations hold their setting in every lane, and that loop vectorises."""
    stations, law, p, lanes = (
        scheme.stations,
        work.station,
        work.pressure,
        range(work.mode.shape[1]),
    )
    i, j, kind = stations.inlet[n], stations.outlet[n], stations.kind[n]
    step, share = step_share(inputs, substep)
    for k in lanes:
        before = inputs.controls[step, n, k]
        work.setting[n, k] = before + share * (inputs.controls[step + 1, n, k] - before)
    for k in lanes:
        holding = holding_flow(kind, work.setting[n, k], p[i, k], p[j, k])
        law[0, n, k], law[1, n, k], law[2, n, k], law[3, n, k] = holding
    if inputs.may_switch[n]:
        for k in lanes:
            mode, is_lost = work.mode[n, k], inputs.lost_from[n, k] <= substep
            if mode != HOLDING or is_lost:
                inlet_zrt = p[i, k] / work.density[i, k]
                law[0, n, k], law[1, n, k], law[2, n, k], law[3, n, k] = station_flow(
                    stations, n, mode, is_lost, work.setting[n, k], p[i, k], p[j, k], inlet_zrt
                )


@inlined
def _stations_keep_their_modes(scheme: Scheme, inputs: Inputs, substep: int, work: Work) -> bool:
    """Complete each station's flow, and change the modes that the solution contradicts."""
    stations, law, p, are_kept = scheme.stations, work.station, work.pressure, True
    change, stiff, lanes = work.change, work.stiffness, range(work.mode.shape[1])
    for n in range(len(stations.kind)):
        i, j = stations.inlet[n], stations.outlet[n]
        a, b = scheme.row[i], scheme.row[j]
        for k in lanes:
            gained = law[1, n, k] * stiff[a, k] * change[a, k]
            law[0, n, k] += gained - law[2, n, k] * stiff[b, k] * change[b, k]
        if not inputs.may_switch[n]:
            continue
        for k in lanes:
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
def _move_coupled(scheme: Scheme, work: Work) -> None:
    change, stiff, lanes = work.change, work.stiffness, range(work.change.shape[1])
    for n in range(len(scheme.implicit_cells)):
        cell = scheme.implicit_cells[n]
        a, b = scheme.row[scheme.cell_from[cell]], scheme.row[scheme.cell_to[cell]]
        for k in lanes:
            rise_mpa = stiff[a, k] * change[a, k] - stiff[b, k] * change[b, k]
            work.flow[cell, k] += work.coupling[n, k] * rise_mpa
    for row in range(len(scheme.coupled)):
        i = scheme.coupled[row]
        for k in lanes:
            work.inflow[i, k] = scheme.storage[i] * change[row, k]


@inlined
def _move_densities(scheme: Scheme, work: Work) -> None:
    gas, least = scheme.gas, np.float64(scheme.least_density)
    densities, pressures, inflows = work.density.flat, work.pressure.flat, work.inflow.flat
    rises = work.rise.flat
    for n in range(work.density.size):
        density = densities[n] + rises[n] * inflows[n]
        density = density if density > least else least
        densities[n], pressures[n], inflows[n] = density, pressure_mpa(gas, density), 0.0


@inlined
def _record(work: Work, out: Outputs, frame: int, done: int, substeps: int) -> None:
    _record_extreme(work.pressure, 1.0, out.lowest[frame], out.lowest_at[frame], done / substeps)
    _record_extreme(work.pressure, -1.0, out.highest[frame], out.highest_at[frame], done / substeps)
    flows, means, least = (
        work.station.flat,
        out.station_flow[frame].flat,
        out.least_station_flow.flat,
    )
    for n in range(out.least_station_flow.size):
        means[n] += flows[n] / substeps
        least[n] = flows[n] if flows[n] < least[n] else least[n]
    if done == substeps:
        copy_into(work.pressure, out.end[frame])


@inlined
def _record_extreme(p: Floats, sign: float, extreme: Floats, when: Floats, share: float) -> None:
    pressures, extremes, moments = p.flat, extreme.flat, when.flat
    for n in range(extreme.size):
        is_new = sign * (pressures[n] - extremes[n]) <= 0
        extremes[n] = pressures[n] if is_new else extremes[n]
        moments[n] = share if is_new else moments[n]


@inlined
def _record_tape(work: Work, tape: Tape, frame: int) -> None:
    lanes = range(tape.density.shape[2])
    for n in range(len(tape.points)):
        i = tape.points[n]
        for k in lanes:
            tape.density[frame, n, k] = work.density[i, k]
    for cell in range(tape.flow.shape[1]):
        for k in lanes:
            tape.flow[frame, cell, k] = work.flow[cell, k]
    for n in range(tape.mode.shape[1]):
        for k in lanes:
            tape.mode[frame, n, k] = work.mode[n, k]
