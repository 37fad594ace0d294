"""The gas operator's side.

>>> from ngs_service import assess, load_case
>>> assess(load_case("e22-n10")).status
'certified'
"""

from typing import TYPE_CHECKING

from service_kit.lazy import lazy_names

if TYPE_CHECKING:
    from ngs_service.case.load import load_case
    from ngs_service.case.model import GasCase
    from ngs_service.region.assessment import assess
    from ngs_service.region.result import Region
    from ngs_service.simulation import Simulation, simulate

__all__ = ["GasCase", "Region", "Simulation", "assess", "load_case", "simulate"]

_HOMES = {
    "GasCase": "case.model",
    "Region": "region.result",
    "Simulation": "simulation",
    "assess": "region.assessment",
    "load_case": "case.load",
    "simulate": "simulation",
}

__getattr__ = lazy_names(__name__, _HOMES)
