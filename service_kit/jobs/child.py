"""What runs inside a solver process."""

import ctypes
import multiprocessing
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from service_kit.errors import IegsError, SolverError

_PR_SET_PDEATHSIG = 1


class Outcome(NamedTuple):
    value: Any = None
    error: IegsError | None = None
    trace: str | None = None


def answer_calls(pipe: Connection) -> None:
    """Run each function that arrives, and send back what came of it."""
    _die_with_parent()
    try:
        while True:
            function, arguments = pipe.recv()
            pipe.send(_attempt(function, arguments))
    except (EOFError, OSError):
        return


def _attempt(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Outcome:
    try:
        return Outcome(function(*arguments))
    except IegsError as error:
        return Outcome(error=error)
    except Exception as error:
        failure = SolverError(f"The solver failed with {type(error).__name__}; see the log")
        return Outcome(error=failure, trace=traceback.format_exc())


def _die_with_parent() -> None:
    if sys.platform != "win32":
        os.setsid()  # Ctrl-C is the parent's to handle
    if sys.platform == "linux":  # the kernel acts even while a solver holds the interpreter
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
