"""How the kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

from ngs_service.physics.arrays import Floats

LANES = 16
"""Runs that a kernel advances together. They are the last axis, so its loops vectorise."""

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile once to a cache on disk, and release the GIL so that threads run in parallel."""
    return cast(F, njit(cache=True, nogil=True, error_model="numpy")(function))


@kernel
def flat(values: Floats) -> Floats:
    """A view with one axis. A loop over it vectorises better than one over each row's lanes."""
    return values.ravel()


@kernel
def copy_into(source: Floats, target: Floats) -> None:
    """Copy as many leading rows as `target` has."""
    source, target = flat(source), flat(target)
    for n in range(len(target)):
        target[n] = source[n]
