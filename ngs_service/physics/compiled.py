"""How the kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit
from numba.extending import register_jitable

from ngs_service.physics.arrays import Floats
from ngs_service.physics.cache import can_cache

LANES = 16
"""Runs that a kernel advances together. They are the last axis, so its loops vectorise.

Where a loop treats all rows alike it runs over ``.flat``, which vectorises better still.
"""

F = TypeVar("F", bound=Callable[..., Any])

# Kernels allocate nothing, so they need not count references, which is slow to compile and to run.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}


def kernel(function: F) -> F:
    """Compile once to a cache on disk, and release the GIL so that threads run in parallel."""
    return cast(F, njit(cache=can_cache(), nogil=True, **_OPTIONS)(function))


def inlined(function: F) -> F:
    """A plain function to Python and NumPy, which a kernel that calls it compiles in place."""
    return cast(F, register_jitable(forceinline=True, **_OPTIONS)(function))


@inlined
def copy_into(source: Floats, target: Floats) -> None:
    """Copy as many leading rows as `target` has."""
    values, places = source.flat, target.flat
    for n in range(target.size):
        places[n] = values[n]


@inlined
def clear(target: Floats) -> None:
    places = target.flat
    for n in range(target.size):
        places[n] = 0.0
