"""One attempt to post a message to the power service."""

import json
import logging
import time
from contextlib import suppress
from typing import NamedTuple

import httpx

from ngs_service.web.settings import GasSettings
from service_kit.errors import InputError
from service_kit.web.tls import client_context, is_loopback
from service_kit.web.tokens import Tokens

log = logging.getLogger(__name__)

_TIMEOUT_S = 10
_MAX_REPLY_BYTES = 4096
_MAX_DETAIL = 500
_TRY_AGAIN = (408, 425, 429)


class Attempt(NamedTuple):
    """No `error` means delivered. An error with no `refusal` is worth another try."""

    error: str | None = None
    refusal: int | None = None


class Sender:
    """Posts to `NGS_EPS_URL` and nowhere else: no redirect, and no proxy from the environment."""

    def __init__(self, settings: GasSettings) -> None:
        self._url = httpx.URL(f"{str(settings.eps_url).rstrip('/')}/v1/bounds")
        self._tokens = Tokens(settings, "eps_token")
        if self._url.scheme == "http" and not is_loopback(self._url.host):
            log.warning("posting beyond loopback without TLS: the token travels in the clear")
        if self._url.scheme == "http" and (settings.eps_ca or settings.eps_cert):
            raise InputError("NGS_EPS_URL: should start with https://, as a certificate is set")
        self._client = httpx.Client(
            verify=client_context(settings, ca="eps_ca", cert="eps_cert", key="eps_key"),
            timeout=_TIMEOUT_S,
            follow_redirects=False,
            trust_env=False,
            limits=httpx.Limits(max_keepalive_connections=0),
            headers={"Content-Type": "application/json", "Accept-Encoding": "identity"},
        )

    def send(self, message: str) -> Attempt:
        try:
            token = self._tokens.current()[0]
        except InputError as error:
            return Attempt(str(error))
        headers = {"Authorization": f"Bearer {token}"}
        try:
            with self._client.stream("POST", self._url, content=message, headers=headers) as reply:
                if reply.is_success:
                    return Attempt()
                status, detail = reply.status_code, _detail(reply)
        except httpx.HTTPError as error:
            cause = _harmless(str(error) or type(error).__name__, token)
            return Attempt(f"The power service did not answer: {cause}")
        if 300 <= status < 400:
            detail = "a redirect, which is never followed. Correct NGS_EPS_URL"
        cause = f"The power service answered {status}: {_harmless(detail, token)}"
        return Attempt(cause, None if status >= 500 or status in _TRY_AGAIN else status)


def _detail(reply: httpx.Response) -> str:
    """The problem's detail, from a reply that may be endless, slow, or no problem at all."""
    raw, give_up_at = b"", time.monotonic() + _TIMEOUT_S
    with suppress(httpx.HTTPError, ValueError, LookupError, TypeError, RecursionError):
        for chunk in reply.iter_raw():
            raw += chunk
            if len(raw) > _MAX_REPLY_BYTES or time.monotonic() > give_up_at:
                break
        return str(json.loads(raw)["detail"])
    return httpx.codes.get_reason_phrase(reply.status_code)


def _harmless(text: str, token: str) -> str:
    """Another company's text, fit to store and to show."""
    text = text.replace(token, "[token]")[:_MAX_DETAIL]
    return "".join(character if character.isprintable() else " " for character in text)
