"""What the paper's method takes from a case, and what it leaves out."""

from collections.abc import Iterable

from ngs_service.physics.network import Network
from ngs_service.region.covers import listed
from ngs_service.region.paper.model import LinearModel


def ignored_settings(network: Network) -> list[str]:
    """The fields that the case sets, and that the paper has no place for."""
    case = network.case
    outlets = [item for item in case.compressors if item.setting_name == "outlet_pressure_mpa"]
    is_set = {
        "position": "position" in case.leaks.model_fields_set and case.leaks.position != "midpoint",
        "response_minutes": case.leaks.response_minutes > 0,
        "locate_minutes": case.leaks.locate_minutes is not None,
        "sustain": bool(case.window.sustain),
        "hold_outputs": "hold_outputs" in case.window.model_fields_set and case.window.hold_outputs,
        "margin_mpa": "margin_mpa" in case.model_fields_set and case.margin_mpa > 0,
        "meter_tolerance_mpa": bool(case.state and case.state.measured_pressure_mpa),
        "outages": bool(case.outages),
        "load_error_pu": case.load_error_pu > 0,
        "error_pu": any(load.error_pu for load in case.loads),
        "one_way": any(item.one_way for item in case.compressors),
        **_given(case.compressors, "max_flow_kg_s", "max_power_mw"),
        **_given(outlets, "min_ratio", "max_ratio"),
        **_given(case.gas_units, "nomination_mw", "nomination_margin_per_mwh", "ramp_mw_per_min"),
    }
    return [f'"{name}"' for name, given in is_set.items() if given]


def _given(items: Iterable[object], *fields: str) -> dict[str, bool]:
    return {field: any(getattr(item, field) is not None for item in items) for field in fields}


def covers(model: LinearModel) -> list[str]:
    network, pipes = model.network, [each.leak for each in model.contingencies if each.leak]
    leaks = f"one new hole at the midpoint of {listed(pipes)}, or none" if pipes else "no new leak"
    declared = [name for name in network.case.leaks.open if name in network.pipe_index]
    sentences = {
        "Nothing is certified. The limits hold only in a linear model, at the ends of steps, with"
        " no margin, and with controls that know all future withdrawals.": True,
        f"That model has {leaks}.": True,
        f"It has the declared leak in {listed(declared)}, at the midpoint unless the case says"
        " where.": declared,
        "Its stations keep their settings whatever their limits, and pass gas either way. One that"
        " is out of service is a bypass.": network.case.compressors,
        "Not covered: a hole elsewhere in a pipe, a late response, the loss of any equipment,"
        " loads that differ from their forecast, and surges.": True,
    }
    return [sentence for sentence, applies in sentences.items() if applies]
