"""The plain simulator's laws and time step, in pascals.

Each pipe's points lie in a row, ends included, and cell n joins point n to point n + 1. A
*machine* is a well or a compressor. A well's inlet is the last junction, which is the outside.
"""

import numpy as np
from numba import njit

ATMOSPHERE_PA, GRAVITY, EMPTY_PA = 101_325.0, 9.80665, 1e4
GAIN, OFFSET, LEAST_RATIO, MOST_RATIO, LEAST_KG_S, MOST_KG_S, MOST_W = range(7)
"""A machine's rule. It aims at an outlet pressure of GAIN × inlet + OFFSET, within its ratios."""

_PA_PER_KG_S = 1e3  # weighs a missed pressure against a missed flow; any value has the same roots
_DROOP = 1e-4  # Pa per kg/s, so that machines which hold the same outlet are not singular

compiled = njit(cache=True, fastmath={"contract", "reassoc", "arcp"}, error_model="numpy")


@compiled
def density(p, gas):
    """`gas` is RT, Papay's two coefficients, and the CNGA's one."""
    rt, a, b, c = gas
    return p * (1 + c * (p - ATMOSPHERE_PA)) / (rt * (1 - a * p + b * p * p))


@compiled
def stiffness(p, gas):
    """dp/dρ, by a central difference of the density."""
    return 200.0 / (density(p + 100.0, gas) - density(p - 100.0, gas))


@compiled
def machine_equation(flow, inlet, outlet, rule, gas, exponent):
    """What is zero when the machine obeys its rule, and its slopes by flow, inlet and outlet."""
    aim, gain = rule[GAIN] * inlet + rule[OFFSET], rule[GAIN]
    if aim < rule[LEAST_RATIO] * inlet:
        aim, gain = rule[LEAST_RATIO] * inlet, rule[LEAST_RATIO]
    if aim > rule[MOST_RATIO] * inlet:
        aim, gain = rule[MOST_RATIO] * inlet, rule[MOST_RATIO]
    k = 1 / _PA_PER_KG_S
    worst = (k * (outlet - aim + _DROOP * flow), k * _DROOP, -k * gain, k)
    if flow - rule[MOST_KG_S] > worst[0]:
        worst = (flow - rule[MOST_KG_S], 1.0, 0.0, 0.0)
    if rule[MOST_W] < np.inf and flow > 0 and outlet > inlet > 0:
        scale, lift = inlet / density(inlet, gas) / exponent, (outlet / inlet) ** exponent
        head, per_w = scale * (lift - 1), 100 / rule[MOST_W]
        excess, slope = per_w * (flow * head - rule[MOST_W]), per_w * flow * scale * exponent * lift
        if excess > worst[0]:
            worst = (excess, per_w * head, -slope / inlet, slope / outlet)
    if flow - rule[LEAST_KG_S] < worst[0]:
        worst = (flow - rule[LEAST_KG_S], 1.0, 0.0, 0.0)
    return worst


@compiled
def _settle_machines(p, rise, flow, ends, rules, gas, exponent, work):
    """Newton's method for the machines' flows. It moves the junctions' pressures `p` with them."""
    count = len(flow)
    for iteration in range(200):
        miss = 0.0
        for k in range(count):
            i, o = ends[k, 0], ends[k, 1]
            value, by_flow, by_in, by_out = machine_equation(
                flow[k], p[i], p[o], rules[k], gas, exponent
            )
            for n in range(count):
                into_inlet = (ends[n, 1] == i) * 1.0 - (ends[n, 0] == i)
                into_outlet = (ends[n, 1] == o) * 1.0 - (ends[n, 0] == o)
                work[k, n] = by_in * rise[i] * into_inlet + by_out * rise[o] * into_outlet
            work[k, k] += by_flow
            work[k, count] = -value
            miss = max(miss, abs(value))
        if miss < 1e-6:
            return
        for k in range(count):
            for n in range(count):
                if n != k and work[n, k] != 0:
                    factor = work[n, k] / work[k, k]
                    for m in range(k, count + 1):
                        work[n, m] -= factor * work[k, m]
        for k in range(count):
            change = work[k, count] / work[k, k] * (1.0 if iteration < 10 else 0.3)
            flow[k] += change
            p[ends[k, 0]] -= rise[ends[k, 0]] * change
            p[ends[k, 1]] += rise[ends[k, 1]] * change
    raise ArithmeticError("the machines' flows do not settle")


@compiled
def _advance_pipes(p, q, rho, soft, inflow, cells, gas, is_real):
    """New flows from the old pressures, and the net flow into each point."""
    gain, drag, weight, _ = cells
    if is_real:
        for n in range(len(p)):
            rho[n] = density(p[n], gas)
            soft[n] = stiffness(p[n], gas)
    else:
        for n in range(len(p)):
            rho[n] = p[n] * (1 / gas[0])
    for n in range(len(p) - 1):
        mean = (rho[n] + rho[n + 1]) / 2
        pushed = q[n] + gain[n] * (p[n] - p[n + 1] - weight[n] * mean)
        q[n] = pushed * mean / (mean + drag[n] * abs(q[n]))
    inflow[0] = -q[0]
    for n in range(len(p) - 1):
        inflow[n + 1] = q[n] - q[n + 1]


@compiled
def march(state, cells, joints, machines, holes, draw, clock, gas, found):
    """One run. `state` is changed in place, and `found` is filled, frame by frame."""
    p, q, p_junction, flow = state
    end_point, end_junction, junction_volume = joints
    ends, knots, lost_rules, lost_s, exponent = machines
    hole_point, hole_size, hole_opens_s = holes
    dt, substeps, per_frame = clock
    low, high, last, mean_flow = found
    per_volume, is_real = cells[3], gas[1] != 0 or gas[3] != 0
    rho, soft, inflow = np.empty(len(p)), np.full(len(p), gas[0]), np.empty(len(p))
    rise, net = np.zeros(len(p_junction)), np.zeros(len(p_junction))
    rules, work = np.empty(lost_rules.shape), np.empty((len(flow), len(flow) + 1))
    for tick in range(len(draw) * substeps):
        step, frame, now_s = tick // substeps, tick // per_frame, (tick + 0.5) * dt
        _advance_pipes(p, q, rho, soft, inflow, cells, gas, is_real)
        for k in range(len(hole_point)):
            if now_s > hole_opens_s[k]:
                n = hole_point[k]
                inflow[n] -= hole_size[k] * np.sqrt(p[n] * rho[n])
        for n in range(len(p)):
            p[n] = max(p[n] + dt * per_volume[n] * soft[n] * inflow[n], EMPTY_PA)

        for j in range(len(net)):
            net[j] = -draw[step, j]
        for k in range(len(end_point)):
            net[end_junction[k]] += inflow[end_point[k]]
        share = (tick % substeps + 1) / substeps
        for k in range(len(flow)):
            net[ends[k, 0]] -= flow[k]
            net[ends[k, 1]] += flow[k]
            for n in range(rules.shape[1]):
                rules[k, n] = lost_rules[k, n] if now_s > lost_s[k] else knots[step, k, n]
            if now_s <= lost_s[k]:
                for n in (GAIN, OFFSET):
                    rules[k, n] += share * (knots[step + 1, k, n] - knots[step, k, n])
        for j in range(len(net) - 1):
            rise[j] = dt / junction_volume[j]
            rise[j] *= stiffness(p_junction[j], gas) if is_real else gas[0]
            p_junction[j] += rise[j] * net[j]
        _settle_machines(p_junction, rise, flow, ends, rules, gas, exponent, work)

        for j in range(len(net) - 1):
            last[frame, j] = p_junction[j] = max(p_junction[j], EMPTY_PA)
            low[frame, j] = min(low[frame, j], p_junction[j])
            high[frame, j] = max(high[frame, j], p_junction[j])
        for k in range(len(end_point)):
            p[end_point[k]] = p_junction[end_junction[k]]
        for k in range(len(flow)):
            mean_flow[frame, k] += flow[k] / per_frame
