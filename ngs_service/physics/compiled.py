"""How the kernels are compiled."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from ngs_service.physics.cache import can_cache, sources_digest
from ngs_service.physics.lanes import WIDTH

LANES = 2 * WIDTH
"""Runs to hand over at a time: they fill the kernels' lanes, and outweigh the cost of a call."""

F = TypeVar("F", bound=Callable[..., Any])

# Kernels allocate nothing, so they need not count references, which is slow to compile and to run.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile once to a cache on disk, and release the GIL so that threads run in parallel."""
    # Numba notices a change only to the kernel's own file, so the cache's name has the others'.
    function.__qualname__ += f"_{sources_digest()}"
    return cast(F, numba.njit(cache=can_cache(), nogil=True, **_OPTIONS)(function))


@contextmanager
def lightly_optimised() -> Iterator[None]:
    """Kernels are vectorised as written. More passes take a third longer, and gain nothing.

    The garbage collector waits too, since it would take another 4%.
    """
    config: Any = numba.config
    usual, config.OPT = config.OPT, type(config.OPT)(1)
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        config.OPT = usual
        if was_collecting:
            gc.enable()


def inlined(function: F) -> F:
    """A plain function to Python and NumPy, which a kernel that calls it compiles in place."""
    return cast(F, register_jitable(forceinline=True, **_OPTIONS)(function))
