"""The power operator: a robust dispatch within the gas operator's bounds.

case = load_case("e22-n10")
result = dispatch(case, load_bounds("bounds.json"))
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from eps_service.case.load import load_case
    from eps_service.case.model import PowerCase
    from eps_service.dispatch.problem import dispatch
    from eps_service.dispatch.result import Dispatch

__all__ = ["Dispatch", "PowerCase", "dispatch", "load_case"]

# Imported on first use, so that the command line starts quickly.
_HOMES = {
    "Dispatch": "dispatch.result",
    "PowerCase": "case.model",
    "dispatch": "dispatch.problem",
    "load_case": "case.load",
}

# A subpackage takes its name here when first imported, which would hide the function.
import_module("eps_service.dispatch")
del globals()["dispatch"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
