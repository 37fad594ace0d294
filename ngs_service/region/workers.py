"""Running subproblems side by side: on threads, or on a Dask cluster."""

import logging
import os
import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from ngs_service.highs import OutOfTimeError
from service_kit.errors import InputError, SolverError, missing_extra

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Result = TypeVar("Result")

_CONNECT_TIMEOUT_S = 10  # a scheduler on the same network answers in far less
_POLL_S = 0.5
_FOR_EVER_S = 1e6  # a longer timeout overflows on some systems
_DESERTED_S = 5  # about what Dask needs to restart a worker
_PROBLEMS_KEPT = 4  # on the cluster; a study has a few in use at once

log = logging.getLogger(__name__)


class Workers:
    """Threads. The kernels and HiGHS release the GIL, so threads run them in parallel."""

    def __init__(self, pool: ThreadPoolExecutor) -> None:
        self._pool = pool
        self.notes: list[str] = []

    def map(
        self, function: Callable[[Shared, Task], Result], shared: Shared, tasks: Sequence[Task]
    ) -> list[Result]:
        """``function(shared, task)`` for each task, in order. No result may depend on another."""
        return list(self.results(function, shared, tasks, float("inf")))

    def results(
        self,
        function: Callable[[Shared, Task], Result],
        shared: Shared,
        tasks: Sequence[Task],
        cutoff: float,
    ) -> Iterator[Result]:
        """As `map`, one by one. At the `cutoff`, on the monotonic clock, the rest are dropped."""
        left_s = cutoff - time.monotonic()
        if left_s <= 0 and tasks:
            raise OutOfTimeError
        timeout = None if left_s > _FOR_EVER_S else left_s
        try:
            yield from self._pool.map(function, [shared] * len(tasks), tasks, timeout=timeout)
        except TimeoutError:
            raise OutOfTimeError from None


class _Cluster(Workers):
    """A Dask cluster, and this machine's threads once that has no workers."""

    def __init__(self, pool: ThreadPoolExecutor, client: Any) -> None:
        super().__init__(pool)
        self._client = client
        self._sent: list[tuple[object, Any]] = []

    def results(
        self,
        function: Callable[[Shared, Task], Result],
        shared: Shared,
        tasks: Sequence[Task],
        cutoff: float,
    ) -> Iterator[Result]:
        from distributed import CancelledError, KilledWorker

        done = 0
        try:
            if not self.notes:
                remote, submit = self._remote(shared), self._client.submit
                futures = [
                    submit(_call, function, remote, pickle.dumps(t), pure=False) for t in tasks
                ]
                for future in futures:
                    yield self._result(future, cutoff)
                    done += 1
        except (CancelledError, KilledWorker, OSError) as error:
            self.notes.append(f"The cluster failed ({error}), so the search went on here.")
            log.warning(self.notes[-1])
        yield from super().results(function, shared, tasks[done:], cutoff)

    def _result(self, future: Any, cutoff: float) -> Any:
        manned = time.monotonic()
        while (now := time.monotonic()) < cutoff:
            try:
                return future.result(timeout=min(_POLL_S, cutoff - now))
            except TimeoutError:
                manned = now if self._client.nthreads() else manned
                if now - manned > _DESERTED_S:
                    raise OSError("its last worker left") from None
        raise OutOfTimeError

    def _remote(self, shared: object) -> Any:
        """Sent once, and as a task, which the scheduler runs again if its worker dies."""
        for known, future in self._sent:
            if known is shared:
                return future
        future = self._client.submit(pickle.loads, pickle.dumps(shared), pure=False)
        self._sent = [*self._sent[1 - _PROBLEMS_KEPT :], (shared, future)]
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
    pool = ThreadPoolExecutor(count or available_cores())
    try:
        if cluster is None:
            yield Workers(pool)
        else:
            with _connect(cluster) as client:
                yield _Cluster(pool, client)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)  # a run that missed the cutoff ends alone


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
