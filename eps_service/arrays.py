"""Names for the arrays that the power side passes around."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from service_kit.documents import per_step

Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]
Indices = NDArray[np.intp]


def by_step(series: Iterable[float | list[float]], steps: int) -> Floats:
    """A row for each series, and a column for each step."""
    return np.array([per_step(one, steps) for one in series], dtype=float).reshape(-1, steps)


def or_infinite(limits: Iterable[float | None]) -> Floats:
    return np.array([np.inf if limit is None else limit for limit in limits], dtype=float)
