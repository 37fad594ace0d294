"""How the kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

from ngs_service.physics.arrays import Floats

LANES = 16
"""Runs that a kernel advances together. They are the last axis, so its loops vectorise.

Where a loop treats all rows alike it runs over ``.flat``, which vectorises better still.
"""

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile once to a cache on disk, and release the GIL so that threads run in parallel.

    Inlining matters: passing the arrays costs as much as a small network's arithmetic.
    """
    return cast(F, njit(cache=True, nogil=True, error_model="numpy", forceinline=True)(function))


@kernel
def copy_into(source: Floats, target: Floats) -> None:
    """Copy as many leading rows as `target` has."""
    values, places = source.flat, target.flat
    for n in range(target.size):
        places[n] = values[n]
