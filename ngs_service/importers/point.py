"""An operating point, and the physics of the pipes and compressors about it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ngs_service.case.schema import CaseFields, Gas, Node
from ngs_service.importers.draft import Draft, Mode, Switch
from ngs_service.physics.arrays import Floats
from ngs_service.physics.gas_law import GasLaw, density_kg_m3, gas_law
from ngs_service.physics.pipe_law import pipe_law, pressure_drop_mpa

_STRETCHES = 16  # per pipe: a real gas on a slope is then within about 100 Pa of the simulator's


@dataclass(frozen=True)
class OperatingPoint:
    pressure_mpa: dict[str, float]
    flow_kg_s: dict[str, float]
    """By connection, positive from its "from" node."""
    modes: dict[str, Mode]


class SquaredLaw(NamedTuple):
    """Per pipe, ``p_from² − p_to² = resistance · q|q| + weight · (p_from² + p_to²)``.

    The coefficients change only a little with the pressures, at which they were taken.
    """

    resistance: Floats
    weight: Floats


def gas_law_of(draft: Draft) -> GasLaw:
    """The one that the case will have, which depends on its gas and its highest limit alone."""
    highest = Node.model_construct(
        max_pressure_mpa=max(j.max_mpa for j in draft.junctions.values())
    )  # type: ignore[call-arg]
    return gas_law(CaseFields.model_construct(gas=Gas(**draft.gas), nodes=[highest]))  # type: ignore[call-arg]


def end_squares(draft: Draft, point: OperatingPoint) -> Floats:
    """[from or to, pipe]"""
    ends = [(point.pressure_mpa[p.from_node], point.pressure_mpa[p.to_node]) for p in draft.pipes]
    return np.transpose(ends) ** 2


def squared_law(draft: Draft, point: OperatingPoint) -> SquaredLaw:
    """The simulator's pipe law, summed over stretches along which p² changes evenly."""
    height_m = {name: junction.height_m for name, junction in draft.junctions.items()}
    length_m, diameter_m, darcy, rise_m = np.transpose(
        [
            (p.length_m, p.diameter_m, p.friction, height_m[p.to_node] - height_m[p.from_node])
            for p in draft.pipes
        ]
    )
    law = pipe_law(length_m / _STRETCHES, diameter_m, darcy, rise_m / _STRETCHES)
    start, end = end_squares(draft, point)
    mpa = np.sqrt(np.linspace(start, end, _STRETCHES + 1))
    density = density_kg_m3(gas_law_of(draft), mpa)
    both, total_mpa = density[1:] + density[:-1], mpa[1:] + mpa[:-1]
    with_flow, at_rest = (
        (total_mpa * pressure_drop_mpa(law.friction, law.climb, flow_squared, both)).sum(axis=0)
        for flow_squared in (1.0, 0.0)
    )
    return SquaredLaw(np.maximum(with_flow - at_rest, 0), at_rest / (start + end))


def capacity_kg_s(draft: Draft, switch: Switch, inlet_mpa: float) -> float:
    """At a compressor's full power, ``ratio ** exponent = 1 + capacity / flow``."""
    mj_per_kg = inlet_mpa / density_kg_m3(gas_law_of(draft), inlet_mpa)
    return switch.max_power_mw * exponent(draft) / mj_per_kg


def exponent(draft: Draft) -> float:
    return 1 - 1 / draft.gas["adiabatic_index"]


def power_share(draft: Draft, point: OperatingPoint, switch: Switch) -> float:
    if not 0 < switch.max_power_mw < np.inf:
        return 0
    inlet_mpa, outlet_mpa = (point.pressure_mpa[end] for end in switch.ends(point.modes[switch.id]))
    heating = (outlet_mpa / inlet_mpa) ** exponent(draft) - 1
    return abs(point.flow_kg_s[switch.id]) * heating / capacity_kg_s(draft, switch, inlet_mpa)
