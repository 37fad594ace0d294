"""Timing work against its baseline."""

import time
from collections.abc import Callable

import numpy as np


def best_of(repeats: int, *works: Callable[[], object]) -> list[float]:
    """The least time of each. They take turns, so that a busy moment slows all alike."""
    seconds = np.zeros((repeats, len(works)))
    for repeat, index in np.ndindex(seconds.shape):
        started = time.perf_counter()
        works[index]()
        seconds[repeat, index] = time.perf_counter() - started
    return seconds.min(axis=0).tolist()
