"""A thread that repeats one step, and outlives that step's failures."""

import logging
import threading
from collections.abc import Callable

from service_kit.jobs.process import Stopping
from service_kit.store import StoreUnavailable

log = logging.getLogger(__name__)

_RETRY_S = 2.0


class Loop:
    """`step` takes its work from the store, and returns the seconds until it should run again."""

    def __init__(self, name: str, step: Callable[[], float]) -> None:
        self._step = step
        self._woken = threading.Event()
        self._stopped = False
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def wake(self) -> None:
        self._woken.set()

    def stop(self) -> None:
        self._stopped = True
        self.wake()

    def join(self, timeout_s: float) -> None:
        self._thread.join(timeout_s)

    def _run(self) -> None:
        while not self._stopped:
            pause_s = _RETRY_S
            try:
                pause_s = self._step()
            except Stopping:
                return
            except StoreUnavailable as error:
                log.error("store unavailable", extra={"job": self._thread.name, "cause": error})
            except Exception:
                log.exception("job failed", extra={"job": self._thread.name})
            self._woken.wait(pause_s)
            self._woken.clear()
