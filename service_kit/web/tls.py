"""TLS for both ends of a connection, with errors that name the setting at fault."""

import ipaddress
import ssl

from service_kit.errors import InputError
from service_kit.web.settings import Settings


def server_context(settings: Settings) -> ssl.SSLContext | None:
    """None without TLS. With a client CA, only callers that it vouches for can connect."""
    if not (settings.tls_cert or settings.tls_key or settings.tls_client_ca):
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    _identify(context, settings, "tls_cert", "tls_key")
    if settings.tls_client_ca:
        _trust(context, settings, "tls_client_ca")
        context.verify_mode = ssl.CERT_REQUIRED
    return context


def client_context(settings: Settings, *, ca: str, cert: str, key: str) -> ssl.SSLContext:
    """From the settings with these names. With no CA, the system's are trusted."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    if getattr(settings, ca):
        _trust(context, settings, ca)
    else:
        context.load_default_certs()
    if getattr(settings, cert) or getattr(settings, key):
        _identify(context, settings, cert, key)
    return context


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _identify(context: ssl.SSLContext, settings: Settings, cert: str, key: str) -> None:
    names = f"{settings.variable(cert)} and {settings.variable(key)}"
    if not (getattr(settings, cert) and getattr(settings, key)):
        raise InputError(f"{names}: TLS needs both")
    try:
        context.load_cert_chain(getattr(settings, cert), getattr(settings, key), password="")
    except OSError as error:
        cause = f"are not a PEM certificate and its unencrypted key: {error.strerror}"
        raise InputError(f"{names}: {cause}") from None


def _trust(context: ssl.SSLContext, settings: Settings, ca: str) -> None:
    try:
        context.load_verify_locations(getattr(settings, ca))
    except OSError as error:
        cause = f"is not a file of PEM certificates: {error.strerror}"
        raise InputError(f"{settings.variable(ca)}: {cause}") from None
