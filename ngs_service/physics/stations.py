"""Stations: the wells, compressors and regulators, and what each does in each of its modes.

A station stores no gas. It holds its setting, unless that would take it past one of its limits,
and then it holds the limit. In every mode its flow rises with the inlet's pressure and falls
with the outlet's, which is all that the corner theorem asks of it. A well is a station that holds
an outlet pressure and draws on no inlet.
"""

from typing import Any, NamedTuple

import numpy as np

from ngs_service.case.schema import CaseFields, Compressor, Well
from ngs_service.physics.arrays import Flags, Floats, Ints
from ngs_service.physics.compiled import inlined

BOOST, RATIO, OUTLET = range(3)
"""The kinds of setting."""

HOLDING, AT_LEAST_RATIO, AT_MOST_RATIO, AT_LEAST_FLOW, AT_MOST_FLOW, AT_MOST_POWER = range(6)
"""The modes. The first three hold a pressure. A one-way station at its least flow is shut."""

GRIP = 1e10
"""The kg/s that a held pressure passes for each MPa that it is off: 1,000 kg/s for 0.1 Pa.

Holding it exactly would give each mode its own pattern of equations. A firmer grip would lose
a small node's storage in round-off.
"""

_FLOW_NOISE_KG_S, _PRESSURE_NOISE_MPA = 1e-4, 1e-9  # so that round-off never changes a mode
_LEAST_WORKING_RATIO = 1.001  # at a ratio of 1, any flow takes no power


class Stations(NamedTuple):
    """The wells, then the compressors, which is also the order of the controls."""

    inlet: Ints
    outlet: Ints
    """Junctions. A well's inlet is its outlet, only so that it has one."""
    drawn: Floats
    """1 where the flow comes from the inlet, and 0 for a well."""
    kind: Ints
    least_ratio: Floats
    most_ratio: Floats
    least_flow_kg_s: Floats
    most_flow_kg_s: Floats
    most_power_mw: Floats
    """What reaches the gas, after the losses."""
    exponent: float
    """(κ − 1) / κ"""


def stations_of(case: CaseFields, junction: dict[str, int]) -> Stations:
    rows = [_well(well, junction) for well in case.wells]
    rows += [_compressor(item, junction) for item in case.compressors]
    inlet, outlet, drawn, kind, *limits = np.array(rows, float).T.copy()
    kappa = case.gas.adiabatic_index
    whole = inlet.astype(int), outlet.astype(int), drawn, kind.astype(int)
    return Stations._make([*whole, *limits, (kappa - 1) / kappa])


def has_limits(stations: Stations) -> Flags:
    """Per station, whether anything but its loss can take it off its setting."""
    ends = stations.least_flow_kg_s, stations.most_flow_kg_s, stations.most_power_mw
    return np.isfinite([*ends, stations.most_ratio]).any(axis=0) | (stations.least_ratio > 0)


def _well(well: Well, junction: dict[str, int]) -> tuple[float, ...]:
    """Its range of flow is a limit that the box keeps, not something that it holds."""
    return junction[well.node], junction[well.node], 0, OUTLET, 0, np.inf, -np.inf, np.inf, np.inf


def _compressor(item: Compressor, junction: dict[str, int]) -> tuple[float, ...]:
    kind = {"boost_mpa": BOOST, "ratio": RATIO, "outlet_pressure_mpa": OUTLET}[item.setting_name]
    ratios = (item.min_ratio or 0, item.max_ratio or np.inf) if kind == OUTLET else (0, np.inf)
    most_kg_s = np.inf if item.max_flow_kg_s is None else item.max_flow_kg_s
    flows = 0 if item.one_way else -most_kg_s, most_kg_s
    power_mw = (item.max_power_mw or np.inf) * item.efficiency
    return junction[item.from_node], junction[item.to_node], 1, kind, *ratios, *flows, power_mw


@inlined
def setting_terms(kind: int, setting: Any) -> tuple[Any, Any]:
    """The factor and offset of ``p_outlet = factor · p_inlet + offset``, at a setting."""
    is_ratio, is_boost = 1.0 if kind == RATIO else 0.0, 1.0 if kind == BOOST else 0.0
    return is_ratio * setting + is_boost, (1 - is_ratio) * setting


@inlined
def holding_flow(kind: int, setting: Any, inlet_mpa: Any, outlet_mpa: Any) -> tuple[Any, ...]:
    """`station_flow`, while a setting is held."""
    factor, offset = setting_terms(kind, setting)
    by_setting = inlet_mpa if kind == RATIO else 0 * inlet_mpa + 1  # in the same shape
    return GRIP * (factor * inlet_mpa + offset - outlet_mpa), GRIP * factor, GRIP, GRIP * by_setting


@inlined
def station_flow(
    stations: Stations,
    n: int,
    mode: int,
    is_lost: bool,
    setting: float,
    inlet_mpa: float,
    outlet_mpa: float,
    inlet_zrt: float,
) -> tuple[float, float, float, float]:
    """The flow in a mode; how it rises with the inlet's pressure, falls with the outlet's, and
    rises with the setting."""
    if mode == AT_LEAST_FLOW:
        return (0.0 if is_lost else stations.least_flow_kg_s[n]), 0.0, 0.0, 0.0
    if mode == AT_MOST_FLOW:
        return stations.most_flow_kg_s[n], 0.0, 0.0, 0.0
    if mode == AT_MOST_POWER:
        ratio = max(outlet_mpa / inlet_mpa, _LEAST_WORKING_RATIO)
        flow, heating = _flow_at_full_power(stations, n, ratio, inlet_zrt), ratio**stations.exponent
        fall = flow * stations.exponent * heating / (heating - 1) / ratio
        flow -= fall * (outlet_mpa / inlet_mpa - ratio)
        return flow, fall * ratio / inlet_mpa, fall / inlet_mpa, 0.0
    kind, held = _held(stations, n, mode, is_lost, setting)
    flow, by_inlet, by_outlet, by_setting = holding_flow(kind, held, inlet_mpa, outlet_mpa)
    return flow, by_inlet, by_outlet, by_setting if mode == HOLDING and not is_lost else 0.0


@inlined
def next_mode(
    stations: Stations,
    n: int,
    mode: int,
    is_lost: bool,
    setting: float,
    inlet_mpa: float,
    outlet_mpa: float,
    inlet_zrt: float,
    flow_kg_s: float,
) -> int:
    """The mode to try, given the pressures and the flow that `mode` has led to.

    A lost well is shut, and a lost compressor is a one-way bypass. A station passes from one
    limit on its flow to the opposite one only by way of holding, or it would swing between them.
    """
    if is_lost and not stations.drawn[n]:
        return AT_LEAST_FLOW
    holding = _holding_mode(stations, n, is_lost, setting, inlet_mpa)
    kind, held = _held(stations, n, holding, is_lost, setting)
    factor, offset = setting_terms(kind, held)
    gap_mpa = factor * inlet_mpa + offset - outlet_mpa
    if mode == AT_LEAST_FLOW:
        return holding if gap_mpa > _PRESSURE_NOISE_MPA else mode
    if mode < AT_LEAST_FLOW and mode != holding:
        return holding
    if is_lost:
        return AT_LEAST_FLOW if flow_kg_s < -_FLOW_NOISE_KG_S else holding
    at_full_power = _flow_at_full_power(stations, n, outlet_mpa / inlet_mpa, inlet_zrt)
    most_kg_s = min(at_full_power, stations.most_flow_kg_s[n])
    limited = AT_MOST_POWER if at_full_power < stations.most_flow_kg_s[n] else AT_MOST_FLOW
    if mode > AT_LEAST_FLOW:
        return holding if gap_mpa < -_PRESSURE_NOISE_MPA or most_kg_s == np.inf else limited
    if flow_kg_s < stations.least_flow_kg_s[n] - _FLOW_NOISE_KG_S:
        return AT_LEAST_FLOW
    return limited if flow_kg_s > most_kg_s + _FLOW_NOISE_KG_S else mode


@inlined
def _holding_mode(
    stations: Stations, n: int, is_lost: bool, setting: float, inlet_mpa: float
) -> int:
    """An outlet pressure may be out of reach: a regulator cannot raise the pressure."""
    if stations.kind[n] != OUTLET or is_lost:
        return HOLDING
    if setting > stations.most_ratio[n] * inlet_mpa:
        return AT_MOST_RATIO
    return AT_LEAST_RATIO if setting < stations.least_ratio[n] * inlet_mpa else HOLDING


@inlined
def _held(
    stations: Stations, n: int, mode: int, is_lost: bool, setting: float
) -> tuple[int, float]:
    """The kind of setting and the value that a station holds in a mode."""
    if is_lost:
        return RATIO, 1.0
    if mode == HOLDING:
        return stations.kind[n], setting
    return RATIO, stations.least_ratio[n] if mode == AT_LEAST_RATIO else stations.most_ratio[n]


@inlined
def _flow_at_full_power(stations: Stations, n: int, ratio: float, inlet_zrt: float) -> float:
    """Compressing takes ``q · Z R T · (r^m − 1) / m``."""
    if stations.most_power_mw[n] == np.inf or not ratio > 1:
        return np.inf
    m = stations.exponent
    return stations.most_power_mw[n] * m / (inlet_zrt * max(ratio**m - 1, 1e-12))
