"""The equation of state: ``p = ρ Z R T``, in MPa and kg/m³.

The simulator conserves density, so it needs ``Z R T`` as a function of that. A polynomial gives it
with no division, which is what keeps a real gas as quick as an ideal one.
"""

from typing import Any, NamedTuple

import numpy as np

from ngs_service.case.schema import CaseFields
from ngs_service.physics.arrays import Floats
from ngs_service.physics.compiled import inlined

PA_PER_MPA = 1e6


class GasLaw(NamedTuple):
    """The coefficients of ``Z R T`` in MJ/kg, by rising power of the density."""

    c0: float
    c1: float = 0.0
    c2: float = 0.0
    c3: float = 0.0
    c4: float = 0.0
    densest: float = 1e9
    """Beyond this density, which no limit allows, Z stays as it is."""


def gas_law(case: CaseFields) -> GasLaw:
    return GasLaw(case.gas.sound_speed_m_s**2 / PA_PER_MPA)


@inlined
def zrt(gas: GasLaw, density: Any) -> Any:
    """Pressure over density."""
    d = np.minimum(density, gas.densest)
    return gas.c0 + d * (gas.c1 + d * (gas.c2 + d * (gas.c3 + d * gas.c4)))


@inlined
def pressure_mpa(gas: GasLaw, density: Any) -> Any:
    return density * zrt(gas, density)


@inlined
def stiffness(gas: GasLaw, density: Any) -> Any:
    """The pressure's derivative in the density: the square of the speed of sound, in km/s."""
    d = np.minimum(density, gas.densest)
    bend = d * (gas.c1 + d * (2 * gas.c2 + d * (3 * gas.c3 + d * 4 * gas.c4)))
    return zrt(gas, density) + bend * (density < gas.densest)


def density_kg_m3(gas: GasLaw, mpa: Any) -> Any:
    """The inverse of `pressure_mpa`. Newton's method reaches round-off in five steps."""
    density = mpa / gas.c0
    for _ in range(5 if gas.c1 else 0):
        density = density - (pressure_mpa(gas, density) - mpa) / stiffness(gas, density)
    return density


def fastest_sound_m_s(gas: GasLaw) -> float:
    densities: Floats = np.linspace(0, gas.densest, 50)
    return float(np.sqrt(stiffness(gas, densities).max() * PA_PER_MPA))
