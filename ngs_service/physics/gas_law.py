"""The equation of state: ``p = ρ Z R T``, in MPa and kg/m³.

The simulator conserves density, so it needs ``Z R T`` as a function of that. A polynomial gives it
with no division, which is what keeps a real gas nearly as quick as an ideal one.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.constants import atm, psi

from ngs_service.case.schema import CaseFields, Gas
from ngs_service.physics.arrays import Floats
from ngs_service.physics.compiled import inlined

PA_PER_MPA = 1e6

_AIR_J_KG_K = 287.05
_HIGHEST_FITTED_MPA = 14.0  # about where both laws stop holding
_FITTED_BEYOND = 1.1  # the highest limit, so that a run which breaks it is still right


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
    gas = case.gas
    if gas.sound_speed_m_s is not None:
        return GasLaw(gas.sound_speed_m_s**2 / PA_PER_MPA)
    assert gas.relative_density and gas.temperature_k
    rt = _AIR_J_KG_K / gas.relative_density * gas.temperature_k / PA_PER_MPA
    if gas.compressibility == "ideal":
        return GasLaw(rt)
    ceiling_mpa = min(max(node.max_pressure_mpa for node in case.nodes), _HIGHEST_FITTED_MPA)
    nodes = (1 - np.cos(np.linspace(0, np.pi, 60))) / 2  # Chebyshev's, for an even error
    mpa = _FITTED_BEYOND * ceiling_mpa * nodes
    exact = rt * (_papay if gas.compressibility == "papay" else _cnga)(gas, mpa)
    fitted = np.polynomial.polynomial.polyfit(mpa / exact, exact, 4)
    return GasLaw._make([*fitted.tolist(), float(mpa[-1] / exact[-1])])


def _papay(gas: Gas, mpa: Floats) -> Floats:
    assert gas.temperature_k
    pr, tr = mpa / gas.critical_pressure_mpa, gas.temperature_k / gas.critical_temperature_k
    return 1 - 3.52 * pr * np.exp(-2.26 * tr) + 0.274 * pr**2 * np.exp(-1.878 * tr)


def _cnga(gas: Gas, mpa: Floats) -> Floats:
    assert gas.relative_density and gas.temperature_k
    psig, rankine = (mpa * PA_PER_MPA - atm) / psi, 1.8 * gas.temperature_k
    return 1 / (1 + 344_400 * psig * 10 ** (1.785 * gas.relative_density) / rankine**3.825)


@inlined
def zrt(gas: GasLaw, density: Any) -> Any:
    """Pressure over density."""
    d = np.minimum(density, gas.densest)
    return gas.c0 + d * gas.c1 + d * d * (gas.c2 + d * gas.c3 + d * d * gas.c4)


@inlined
def pressure_mpa(gas: GasLaw, density: Any) -> Any:
    return density * zrt(gas, density) if gas.c1 else density * gas.c0


@inlined
def stiffness(gas: GasLaw, density: Any) -> Any:
    """The pressure's derivative in the density: the square of the speed of sound, in km/s."""
    if not gas.c1:
        return 0 * density + gas.c0
    d = np.minimum(density, gas.densest)
    bend = d * (gas.c1 + d * (2 * gas.c2 + d * (3 * gas.c3 + d * 4 * gas.c4)))
    return zrt(gas, density) + bend * (density < gas.densest)


def density_kg_m3(gas: GasLaw, mpa: Any) -> Any:
    """The inverse of `pressure_mpa`. Newton's method reaches round-off in six steps."""
    density = mpa / gas.c0
    for _ in range(6 if gas.c1 else 0):
        density = density - (pressure_mpa(gas, density) - mpa) / stiffness(gas, density)
    return density


def fastest_sound_m_s(gas: GasLaw) -> float:
    densities: Floats = np.linspace(0, gas.densest, 50)
    return float(np.sqrt(stiffness(gas, densities).max() * PA_PER_MPA))
