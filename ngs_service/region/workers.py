"""Running subproblems side by side: on threads, or on a Dask cluster."""

import os
import pickle
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, Protocol, TypeVar

from service_kit.errors import InputError, SolverError, missing_extra

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Result = TypeVar("Result")

_CONNECT_TIMEOUT_S = 10


class Workers(Protocol):
    def map(
        self, function: Callable[[Shared, Task], Result], shared: Shared, tasks: Sequence[Task]
    ) -> list[Result]:
        """``function(shared, task)`` for each task, in order. Nothing may change `shared`."""


class _Threads:
    """The kernels and HiGHS release the GIL, so threads run them in parallel."""

    def __init__(self, pool: ThreadPoolExecutor) -> None:
        self._pool = pool

    def map(
        self, function: Callable[[Shared, Task], Result], shared: Shared, tasks: Sequence[Task]
    ) -> list[Result]:
        return list(self._pool.map(function, [shared] * len(tasks), tasks))


class _Cluster:
    def __init__(self, client: Any) -> None:
        self._client = client
        self._sent: list[tuple[object, Any]] = []

    def map(
        self, function: Callable[[Shared, Task], Result], shared: Shared, tasks: Sequence[Task]
    ) -> list[Result]:
        from distributed import CancelledError, KilledWorker

        remote = self._remote(shared)
        futures = [
            self._client.submit(_call, function, remote, pickle.dumps(task), pure=False)
            for task in tasks
        ]
        try:
            return self._client.gather(futures)
        except (CancelledError, KilledWorker, OSError) as error:
            raise SolverError(f"the cluster failed: {error}") from None

    def _remote(self, shared: object) -> Any:
        """Sent once, and as a task, which the scheduler runs again if its worker dies."""
        for known, future in self._sent:
            if known is shared:
                return future
        future = self._client.submit(pickle.loads, pickle.dumps(shared), pure=False)
        self._sent = [*self._sent[-3:], (shared, future)]
        return future


def _call(function: Callable[[Any, Any], Result], shared: Any, task: bytes) -> Result:
    return function(shared, pickle.loads(task))


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def open_workers(count: int | None = None, cluster: str | None = None) -> Iterator[Workers]:
    """The Dask scheduler at `cluster`, else `count` threads (by default, one per core)."""
    if count is not None and count < 1:
        raise InputError(f"workers is {count}, but must be at least 1")
    if cluster is None:
        with ThreadPoolExecutor(count or available_cores()) as pool:
            yield _Threads(pool)
        return
    with _connect(cluster) as client:
        yield _Cluster(client)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise missing_extra("a cluster needs Dask", "cluster") from None
    try:
        client = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    try:
        client.wait_for_workers(1, timeout=_CONNECT_TIMEOUT_S)
    except TimeoutError:
        client.close()
        raise SolverError(f"the Dask scheduler at {address} has no workers") from None
    return client
