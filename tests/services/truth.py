"""What really becomes of the pipes under a window's bounds, by the independent simulator."""

import numpy as np

from ngs_service import load_case
from tests.gas.plain import PlainNetwork, burn

FLOOR_MPA = 4.0


def steady_case(name="e22-n10", **leaks):
    """A built-in case with level loads, so that every window's forecast is true."""
    case = load_case(name).to_data()
    case["leaks"] |= {"position": "midpoint"} | leaks
    for load in case["loads"]:
        load["flow_kg_s"] = np.ravel(load["flow_kg_s"])[0].item()
    return case


def lowest_mpa(case, region, *, minutes_before=0, leak=None, tripped=()):
    """The lowest pressure in the window under any plan, with the units at their upper bounds.

    The case's present values have held for `minutes_before`, with `leak` open and the compressors
    in `tripped` giving no boost from then on. A unit with no bounds burns nothing.
    """
    steps = case["window"]["steps"]
    before = round(minutes_before / case["window"]["step_minutes"])
    network = PlainNetwork(case | {"window": case["window"] | {"steps": before + steps}})
    highs_mw = {unit["id"]: np.array(unit["max_mw"]) for unit in region["units"]}
    burns = network.present_burn()
    for index, unit in enumerate(case["gas_units"]):
        mw = highs_mw.get(unit["id"], np.zeros(steps))
        burns[0, before:, index] = burn(unit, mw) * (mw > 0)
    plans = region["plans"]
    assert leak is None or len(plans) == 1, "the simulator takes one hole at a time"
    controls = np.tile(network.present, (len(plans), before + steps, 1))
    for run, plan in enumerate(plans):
        for index, (name, series) in enumerate((plan["wells"] | plan["compressors"]).items()):
            controls[run, before:, index] = series
            controls[run, :, index] *= name not in tripped
    draws = np.repeat(network.draws(burns), len(plans), axis=0)
    lowest = network.run(draws, controls, [leak or plan["leak"] for plan in plans])[0]
    return lowest[:, before:].min()
