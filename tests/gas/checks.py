"""What must be true of any region, by the plain simulator."""

import numpy as np

from tests.gas.plain import PlainNetwork, trajectories

ROUND_OFF = 1e-6


def rooms(data, region, count=3, cell_m=1000.0):
    """The least room to a pressure limit and to a flow limit, each [plan, trajectory]."""
    plain = PlainNetwork(data, cell_m)
    shares = trajectories(plain.steps, len(region.units), count)
    found = plain.room(*plain.under_every_plan(region.model_dump(), shares))
    return [room.reshape(len(region.plans), len(shares)) for room in found]


def assert_safe(data, region, **options):
    pressure_mpa, flow_kg_s = rooms(data, region, **options)
    assert pressure_mpa.min() >= -ROUND_OFF
    assert flow_kg_s.min() >= -ROUND_OFF
    leaks = data["leaks"].get("pipes", [pipe["id"] for pipe in data["pipes"]])
    assert [plan.leak for plan in region.plans] == [None, *leaks]
    for plan in region.plans:
        for well in data["wells"]:
            assert _within(plan.wells[well["id"]], well, "pressure_mpa")
        for item in data.get("compressors", []):
            name = "ratio" if "ratio" in item else "boost_mpa"
            assert _within(plan.compressors[item["id"]], item, name)
    for unit, box in zip(data["gas_units"], region.units, strict=True):
        assert _within([*box.min_mw, *box.max_mw], unit, "mw")
        assert np.all(np.array(box.min_mw) <= box.max_mw)


def _within(series, item, name):
    return item[f"min_{name}"] <= min(series) and max(series) <= item[f"max_{name}"]


def holds_present_outputs(data, region):
    return all(
        max(box.min_mw) <= unit["output_mw"] <= min(box.max_mw)
        for unit, box in zip(data["gas_units"], region.units, strict=True)
    )
