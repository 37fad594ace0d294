"""Bearer tokens: where they come from, and how they are compared."""

import hashlib
import hmac
import logging
import os
import re
import secrets
from pathlib import Path

from service_kit.errors import InputError
from service_kit.files import read_text
from service_kit.web.settings import Settings

log = logging.getLogger(__name__)

_SHORTEST_SAFE = 16


def new_token() -> str:
    return secrets.token_urlsafe(32)


class Tokens:
    """The tokens of one setting: its value, its ``_FILE``, or else a generated file.

    A file holds one a line and is read at every use, so tokens rotate without a restart.
    """

    def __init__(self, settings: Settings, field: str) -> None:
        self.variable = settings.variable(field)
        self._given = getattr(settings, field)
        self._file = getattr(settings, f"{field}_file")
        if self._given and self._file:
            raise InputError(f"{self.variable}: is set, and so is {self.variable}_FILE. Set one")
        if not self._given and not self._file:
            self._file = settings.data / field.replace("_", "-")
            _generate(self._file)
            log.info("token in file", extra={"setting": self.variable, "file": self._file})
        if min(map(len, self.current())) < _SHORTEST_SAFE:
            log.warning("token is short enough to guess", extra={"setting": self.variable})

    def current(self) -> list[str]:
        """Every token that is valid now. A client sends the first."""
        source = self.variable if self._given else f"{self.variable}_FILE"
        try:
            text = self._given.get_secret_value() if self._given else read_text(self._file)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        if not (tokens := text.split()):
            raise InputError(f"{self._file or source}: holds no token")
        if not all(re.fullmatch(r"[!-~]+", token) for token in tokens):
            raise InputError(f"{self._file or source}: a token may hold printable ASCII only")
        return tokens

    def accepts(self, offered: str) -> bool:
        """Compares digests, and all of them, so that time tells neither content nor length."""
        digest = _digest(offered)
        return sum(hmac.compare_digest(digest, _digest(token)) for token in self.current()) > 0


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode()).digest()


def _generate(path: Path) -> None:
    try:
        if path.exists() and path.stat().st_size:
            return
        with open(os.open(path, os.O_WRONLY | os.O_CREAT, 0o600), "w") as file:
            print(new_token(), file=file, flush=True)
            os.fsync(file.fileno())
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
