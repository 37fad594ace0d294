"""How the kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

LANES = 16
"""Runs that a kernel advances together. They are the last axis, so its loops vectorise."""

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile once to a cache on disk, and release the GIL so that threads run in parallel."""
    return cast(F, njit(cache=True, nogil=True, error_model="numpy")(function))
