"""The gas operator's side.

>>> from ngs_service import assess, load_case
>>> assess(load_case("e22-n10")).status
'certified'
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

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


def __getattr__(name: str) -> Any:
    """Import on first use, so that ``ngs --help`` loads no numerics."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
