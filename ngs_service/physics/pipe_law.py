"""The momentum of the gas in a stretch of pipe, and the flow through a hole in it.

    inertia · dq/dt = p_from − p_to − friction · q|q| / both − climb · both

Here `both` is the sum of the densities at the stretch's two ends. For an ideal gas in a level
pipe that is exact in steady flow, however long the stretch.
"""

from typing import Any, NamedTuple

import numpy as np

from ngs_service.physics.arrays import Floats
from ngs_service.physics.compiled import inlined
from ngs_service.physics.gas_law import PA_PER_MPA

GRAVITY_M_S2 = 9.80665


class PipeLaw(NamedTuple):
    """Per stretch, for pressures in MPa and flows in kg/s."""

    inertia: Floats
    friction: Floats
    climb: Floats


def pipe_law(length_m: Any, diameter_m: Any, darcy_friction: Any, rise_m: Any) -> PipeLaw:
    area_m2 = circle_m2(diameter_m)
    return PipeLaw(
        length_m / area_m2 / PA_PER_MPA,
        darcy_friction * length_m / (diameter_m * area_m2**2) / PA_PER_MPA,
        GRAVITY_M_S2 * rise_m / 2 / PA_PER_MPA,
    )


def circle_m2(diameter_m: Any) -> Any:
    return np.pi / 4 * diameter_m**2


@inlined
def pressure_drop_mpa(friction: Any, climb: Any, flow_squared: Any, both: Any) -> Any:
    """What friction and gravity take. `flow_squared` is ``q|q|``."""
    return friction * flow_squared / both + climb * both


@inlined
def pressure_drop_derivatives(friction: Any, climb: Any, flow: Any, both: Any) -> tuple[Any, Any]:
    """In the flow, and in either end's density."""
    per_flow = friction * np.abs(flow) / both
    return 2 * per_flow, climb - per_flow * flow / both


def hole_opening(diameter_m: Any, discharge_coefficient: float, adiabatic_index: float) -> Any:
    """A hole passes ``opening · √(p ρ)`` kg/s of choked flow: (7), without its stray molar mass."""
    kappa = adiabatic_index
    choking = np.sqrt(kappa * (2 / (kappa + 1)) ** ((kappa + 1) / (kappa - 1)) * PA_PER_MPA)
    return discharge_coefficient * circle_m2(diameter_m) * choking
