"""A container's health check: ``python -m service_kit.web.probe PREFIX``."""

import os
import socket
import ssl
import sys
from http.client import HTTPConnection, HTTPException, HTTPSConnection

_TIMEOUT_S = 4


def is_healthy(prefix: str) -> bool:
    port = int(os.environ[f"{prefix}_PORT"])
    if os.environ.get(f"{prefix}_TLS_CLIENT_CA"):  # we hold no certificate that it would let in
        with socket.create_connection(("127.0.0.1", port), _TIMEOUT_S):
            return True
    connection = HTTPConnection("127.0.0.1", port, timeout=_TIMEOUT_S)
    if os.environ.get(f"{prefix}_TLS_CERT"):
        context = ssl.create_default_context()
        # The certificate names the public host. This goes to loopback and carries no secret.
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        connection = HTTPSConnection("127.0.0.1", port, timeout=_TIMEOUT_S, context=context)
    connection.request("GET", "/readyz")
    return connection.getresponse().status == 200


if __name__ == "__main__":
    try:
        sys.exit(0 if is_healthy(sys.argv[1]) else "not ready")
    except (OSError, HTTPException) as error:
        sys.exit(str(error))
