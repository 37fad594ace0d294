"""The power operator: a robust dispatch within the gas operator's bounds.

>>> from eps_service import dispatch, load_case
>>> dispatch(load_case("e22-n10"), None).status
'optimal'
"""

from importlib import import_module
from typing import TYPE_CHECKING

from service_kit.lazy import lazy_names

if TYPE_CHECKING:
    from eps_service.case.load import load_case
    from eps_service.case.model import PowerCase
    from eps_service.dispatch.result import Dispatch
    from eps_service.dispatch.solve import dispatch

__all__ = ["Dispatch", "PowerCase", "dispatch", "load_case"]

_HOMES = {
    "Dispatch": "dispatch.result",
    "PowerCase": "case.model",
    "dispatch": "dispatch.solve",
    "load_case": "case.load",
}

__getattr__ = lazy_names(__name__, _HOMES)

# A subpackage takes its name here when first imported, which would hide the function.
import_module("eps_service.dispatch")
del globals()["dispatch"]
