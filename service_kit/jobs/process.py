"""A warm child process for solves, so that a crash or a hang costs one solve and no more."""

import logging
import multiprocessing
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from multiprocessing.process import BaseProcess
from typing import Any, TypeVar

from service_kit.errors import IegsError, SolverError
from service_kit.jobs.child import Outcome, answer_calls

log = logging.getLogger(__name__)

T = TypeVar("T")

_WARM_UP_TIMEOUT_S = 600


class Stopping(IegsError):
    """The service is shutting down. Whatever was cut short is resumed at the next start."""


class SolverProcess:
    """Runs importable functions one at a time. `warm_up` runs first in every new child."""

    def __init__(self, name: str, warm_up: Callable[[], None], timeout_s: float) -> None:
        self._name, self._warm_up, self._timeout_s = name, warm_up, timeout_s
        # Linux ends a child with the thread that started it, so one thread does all the talking.
        self._thread = ThreadPoolExecutor(1, name)
        self._child: BaseProcess | None = None
        self._pipe: Any = None
        self._stopped = False
        self.warm = False

    def submit(self, function: Callable[..., T], *arguments: Any) -> Future[T]:
        return self._in_thread(self._run, function, arguments)

    def run(self, function: Callable[..., T], *arguments: Any) -> T:
        """The function's result. A crash or a time-out is a `SolverError`."""
        return self.submit(function, *arguments).result()

    def keep_warm(self) -> None:
        """Start a child now if none is alive, rather than when a solve is waiting."""
        self._in_thread(self._ensure_child).result()

    def stop(self) -> None:
        self._stopped = True
        if child := self._child:
            child.kill()
        self._thread.shutdown(wait=False)

    def _in_thread(self, function: Callable[..., T], *arguments: Any) -> Future[T]:
        try:
            return self._thread.submit(function, *arguments)
        except RuntimeError:
            raise Stopping from None

    def _run(self, function: Callable[..., T], arguments: tuple[Any, ...]) -> T:
        return self._call(self._ensure_child(), function, arguments, self._timeout_s)

    def _ensure_child(self) -> BaseProcess:
        if self._stopped:
            raise Stopping
        if self._child and self.warm and self._child.is_alive():
            return self._child
        self.warm = False
        if self._child:
            self._child.kill()
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe()
        child = context.Process(target=answer_calls, args=(far_end,), name=self._name)
        with far_end:
            child.start()
        self._child = child
        self._call(child, self._warm_up, (), _WARM_UP_TIMEOUT_S)
        log.info("solver ready", extra={"job": self._name, "pid": child.pid})
        self.warm = True
        return child

    def _call(
        self, child: BaseProcess, function: Callable[..., T], arguments: Any, timeout_s: float
    ) -> T:
        timed_out = threading.Event()

        def give_up() -> None:
            timed_out.set()
            child.kill()  # which also ends a send that a hung child is not reading

        timer = threading.Timer(timeout_s, give_up)
        timer.start()
        try:
            if self._stopped:
                raise EOFError
            self._pipe.send((function, arguments))
            outcome: Outcome = self._pipe.recv()
        except (EOFError, OSError):
            self.warm = False
            child.kill()
            child.join()
            if self._stopped:
                raise Stopping from None
            if timed_out.is_set():
                raise SolverError(
                    f"The solve was stopped at its limit of {timeout_s:g} s"
                ) from None
            raise SolverError(f"The solver's process died (status {child.exitcode})") from None
        finally:
            timer.cancel()
        if outcome.trace:
            log.error("solver raised", extra={"job": self._name, "traceback": outcome.trace})
        if outcome.error:
            raise outcome.error
        return outcome.value
