"""What each gas plant would tell the gas operator before a window, given a dispatch."""

from dataclasses import dataclass

import numpy as np

from eps_service.case.model import PowerCase
from eps_service.dispatch.costs import marginal_cost
from eps_service.dispatch.result import Dispatch
from service_kit.csv_files import Cell, Rows

_PROMISED_SHARE_OF_RAMP = 0.6  # the rest is kept for following the wind


@dataclass(frozen=True)
class Nomination:
    """Its fields are those of a unit in a gas case."""

    nomination_mw: list[float]
    """The top of its regulation range, and the response that it holds above that."""
    nomination_margin_per_mwh: list[float]
    """The price at its bus, less its own marginal cost."""
    ramp_mw_per_min: float | None
    """None if it has no limit."""


def nominate(case: PowerCase, dispatch: Dispatch) -> dict[str, Nomination]:
    """By gas-fired unit, for those that are running."""
    prices, found = dispatch.usable_prices, {}
    for unit, orders in zip(case.units, dispatch.units, strict=False):
        is_off = unit.id in case.out_of_service or (unit.min_mw > 0 and not any(orders.highest_mw))
        if unit.gas_fired and unit.bus in prices and not is_off:
            margin = prices[unit.bus] - marginal_cost(unit, np.array(orders.base_mw))
            ramps = (unit.ramp_up_mw_per_min, unit.ramp_down_mw_per_min)
            ramp = min((mw for mw in ramps if mw is not None), default=None)
            found[unit.id] = Nomination(
                np.add(orders.highest_mw, orders.response_mw).round(6).tolist(),
                (margin.round(6) + 0.0).tolist(),
                None if ramp is None else round(_PROMISED_SHARE_OF_RAMP * ramp, 9),
            )
    return found


def nomination_table(by_unit: dict[str, Nomination]) -> Rows:
    """As ``ngs assess --nominations`` reads it."""
    rows: list[list[Cell]] = [
        ["unit", "step", "nomination_mw", "nomination_margin_per_mwh", "ramp_mw_per_min"]
    ]
    for unit, one in by_unit.items():
        series = zip(one.nomination_mw, one.nomination_margin_per_mwh, strict=True)
        rows += [[unit, t, *values, one.ramp_mw_per_min] for t, values in enumerate(series, 1)]
    return rows
