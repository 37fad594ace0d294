"""What must be true of any region, by the plain simulator."""

import numpy as np

from tests.gas.plain import PlainNetwork, present_mw, setting_name, trajectories

ROUND_OFF = 1e-6
FIVE_POINTS = 0, 0.25, 0.5, 0.75, 1
FLOW_LIMITS = "min_flow_kg_s", "max_flow_kg_s"
CURED_BY_SHEDDING = "min_pressure_mpa", "max_flow_kg_s"


def hole_places(data):
    return (0.5,) if data["leaks"].get("position") == "midpoint" else FIVE_POINTS


def rooms(data, region, count=3, cell_m=1000.0, at=None, least_step_s=0.0):
    """The least room to a pressure limit and to a flow limit, each [plan, trajectory].

    A hole is tried at each place that the case covers, and loads move within their error. Limits
    that the region lists as violations are left out, unless their event's shedding is done.
    """
    plain, found = PlainNetwork(data, cell_m, least_step_s), []
    shares = trajectories(plain.steps, len(region.units) + len(plain.case["loads"]), count)
    document = region.model_dump(include={"units", "shedding"})
    for plan in region.plans:
        but, least = _excused(region, plan), np.inf
        for place in (at or hole_places(data)) if plan.leak else [None]:
            course = plain.under_plan(document, plan.model_dump(), shares, place)
            least = np.minimum(least, plain.room(course.low, course.high, course.well_flows, but))
        found.append(least)
    return list(np.swapaxes(found, 0, 1))


def _excused(region, plan):
    """What is broken with no event is not listed again under each event."""
    events = {(plan.leak, plan.outage), (None, None)}
    cured = {(s.leak, s.outage, limit) for s in region.shedding for limit in CURED_BY_SHEDDING}
    listed = {
        (v.element, v.limit)
        for v in (region.violations if region.status == "unsafe" else [])
        if (v.leak, v.outage) in events
        and not {(v.leak, v.outage, v.limit), (plan.leak, plan.outage, v.limit)} <= cured
    }
    return listed | {(plan.outage, limit) for limit in FLOW_LIMITS}


def assert_safe(data, region, **options):
    for room in rooms(data, region, **options):
        plan, trajectory = np.unravel_index(room.argmin(), room.shape)
        where = f"with {region.plans[plan].event}, trajectory {trajectory}"
        assert room.min() >= -ROUND_OFF, f"breached by {-room.min():.5f} {where}"
    plain = PlainNetwork(data)
    events = [(None, None), *((name, None) for name in plain.pipes_that_may_leak())]
    events += [(None, name) for name in outages(plain)]
    assert sorted(((p.leak, p.outage) for p in region.plans), key=str) == sorted(events, key=str)
    for plan in region.plans:
        gone = {plan.outage, *plain.out}
        for well in plain.wells:
            assert well["id"] in gone or _within(plan.wells[well["id"]], well, "pressure_mpa")
        for k in plain.compressors:
            assert k["id"] in gone or _within(plan.compressors[k["id"]], k, setting_name(k))
    for unit, box, is_stopped in zip(plain.units, region.units, plain.stopped, strict=True):
        sizes = {"min_mw": -unit["max_mw"], "max_mw": 0} if "kg_s_per_mw" in unit else unit
        sizes = sizes | {"min_mw": min(sizes["min_mw"], present_mw(unit))}
        sizes = {"min_mw": 0, "max_mw": 0} if is_stopped else sizes
        assert _within([*box.min_mw, *box.max_mw], sizes, "mw")
        assert np.all(np.array(box.min_mw) <= box.max_mw)


def outages(plain):
    running = [unit for unit, stop in zip(plain.units, plain.stopped, strict=True) if not stop]
    items = *plain.wells, *plain.compressors, *plain.case["supplies"], *running
    working, listed = (
        [i["id"] for i in items if i["id"] not in plain.out],
        plain.case.get("outages", []),
    )
    return [name for name in working if listed == "all" or name in listed]


def _within(series, item, name):
    return item[f"min_{name}"] <= min(series) and max(series) <= item[f"max_{name}"]


def holds_present_outputs(data, region):
    return all(
        max(box.min_mw) <= present_mw(unit) <= min(box.max_mw)
        for unit, box in zip(PlainNetwork(data).units, region.units, strict=True)
    )
