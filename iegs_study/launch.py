"""A service as a process of its own on loopback."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, Self

from service_kit.command import EXIT_BAD_INPUT
from service_kit.errors import IegsError, InputError

Side = Literal["ngs", "eps"]

_START_TIMEOUT_S = 180
_STOP_TIMEOUT_S = 30


class ServiceProcess:
    """``ngs serve`` or ``eps serve`` with these settings (without prefix), on a free port.

    It ignores the caller's own settings, which may point at a real store or partner.
    """

    def __init__(
        self, side: Side, folder: Path, settings: Mapping[str, object], flags: Sequence[str] = ()
    ) -> None:
        self.side, self.flags = side, flags
        self.settings = {"port": 0, "data": folder / f"{side}-data", **settings}
        self.log_path = folder / f"{side}.log"
        self.url = ""

    def __enter__(self) -> Self:
        try:
            self.start()
        except BaseException:
            self.stop()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def start(self) -> None:
        """Return once it listens. Started again, it takes the same port."""
        env = {k: v for k, v in os.environ.items() if not k.upper().startswith(("NGS_", "EPS_"))}
        env |= {f"{self.side}_{name}".upper(): str(value) for name, value in self.settings.items()}
        command = [sys.executable, "-P", "-m", f"{self.side}_service", "serve", *self.flags]
        with self.log_path.open("ab") as log:
            offset = log.tell()
            self.process = subprocess.Popen(command, env=env, stdout=log, stderr=log)
        self.url = self._await_url(offset)
        self.settings["port"] = self.url.rpartition(":")[2]

    def stop(self) -> int:
        self.process.terminate()
        try:
            return self.process.wait(_STOP_TIMEOUT_S)
        except subprocess.TimeoutExpired:
            return self.kill()

    def kill(self) -> int:
        self.process.kill()
        return self.process.wait()

    def events(self, offset: int = 0) -> list[dict[str, Any]]:
        lines = self._log(offset)
        return [json.loads(line) for line in lines if line.startswith("{") and line.endswith("}")]

    def _log(self, offset: int) -> list[str]:
        return self.log_path.read_bytes()[offset:].decode(errors="replace").splitlines()

    def _await_url(self, offset: int) -> str:
        give_up_at = time.monotonic() + _START_TIMEOUT_S
        while self.process.poll() is None and time.monotonic() < give_up_at:
            for event in self.events(offset):
                if event["event"] == "listening":
                    return event["url"]
            time.sleep(0.05)
        said = "\n".join(line for line in self._log(offset) if not line.startswith("{"))
        if self.process.returncode == EXIT_BAD_INPUT:
            raise InputError(said)
        raise IegsError(f"{self.side} serve did not start. {said}")
