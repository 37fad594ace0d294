"""An HTTP proxy on loopback that records what crosses it, and can mistreat it."""

import random
import threading
import time
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from http.client import HTTPConnection, HTTPException
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Self
from urllib.parse import urlsplit

FAULTS = ("drop request", "drop reply", "delay request", "delay reply", "repeat", "repeat later")


@dataclass
class Crossing:
    """One request from the client, and the reply that the server gave, if it did."""

    method: str
    path: str
    headers: dict[str, str]
    body: bytes
    status: int | None = None
    reply_headers: dict[str, str] | None = None
    reply: bytes = b""


class Proxy(ThreadingHTTPServer):
    """Each request meets one of `FAULTS` with the chance `fault_rate`."""

    def __init__(self, target_url: str, *, fault_rate: float = 0, seed: int = 0) -> None:
        super().__init__(("127.0.0.1", 0), _Relay)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.crossings: list[Crossing] = []
        self.faults: Counter[str] = Counter()
        self._target = urlsplit(target_url).netloc
        self._fault_rate, self._random = fault_rate, random.Random(seed)

    def __enter__(self) -> Self:
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.shutdown()
        self.server_close()

    def relay(self, crossing: Crossing) -> bool:
        """Whether the client gets to hear a reply."""
        self.crossings.append(crossing)
        fault = self._random.choice(FAULTS) if self._random.random() < self._fault_rate else "none"
        delay_s = self._random.uniform(0.1, 1)
        self.faults[fault] += 1
        if fault == "drop request":
            return False
        if fault == "delay request":
            time.sleep(delay_s)
        if fault in ("repeat", "repeat later"):
            twin = Crossing(crossing.method, crossing.path, crossing.headers, crossing.body)
            threading.Timer(0 if fault == "repeat" else 3 * delay_s, self._forward, [twin]).start()
        self._forward(crossing)
        if fault == "delay reply":
            time.sleep(delay_s)
        return crossing.status is not None and fault != "drop reply"

    def _forward(self, crossing: Crossing) -> None:
        connection = HTTPConnection(self._target, timeout=60)
        with suppress(OSError, HTTPException):
            connection.request(crossing.method, crossing.path, crossing.body, crossing.headers)
            reply = connection.getresponse()
            crossing.reply, crossing.reply_headers = reply.read(), dict(reply.getheaders())
            crossing.status = reply.status
        connection.close()


class _Relay(BaseHTTPRequestHandler):
    server: Proxy

    def _handle(self) -> None:
        length = int(self.headers.get("Content-Length", 0))
        with suppress(OSError):  # the client may be killed at any moment
            if len(body := self.rfile.read(length)) < length:
                return
            crossing = Crossing(self.command, self.path, dict(self.headers), body)
            if self.server.relay(crossing):
                self.send_response_only(crossing.status or 502)
                for name, value in (crossing.reply_headers or {}).items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(crossing.reply)

    do_GET = do_HEAD = do_POST = do_PUT = do_PATCH = do_DELETE = do_OPTIONS = _handle
