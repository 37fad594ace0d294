"""Who may use a route."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from typing import Annotated

from fastapi import APIRouter, Depends
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from service_kit.errors import InputError
from service_kit.web.problems import Refusal, problems
from service_kit.web.tokens import Tokens

log = logging.getLogger(__name__)


def guarded_router(role: str, tokens: Tokens, *, barred: Sequence[Tokens] = ()) -> APIRouter:
    """Routes that only `tokens` open. A token that is also among `barred` opens none of them."""
    scheme = HTTPBearer(scheme_name=role, description=tokens.variable, auto_error=False)

    def check(offered: Annotated[HTTPAuthorizationCredentials | None, Depends(scheme)]) -> None:
        if offered is None:
            raise _unauthorized('This route needs the header "Authorization: Bearer TOKEN"')
        for others in barred:
            with suppress(InputError):
                if others.accepts(offered.credentials):
                    raise Refusal(403, "This token does not open this route")
        try:
            accepted = tokens.accepts(offered.credentials)
        except InputError as error:  # a 401 is final, and the file may be halfway rewritten
            log.error("tokens unreadable", extra={"cause": error})
            raise Refusal(503, "Tokens cannot be checked now. Try again") from None
        if not accepted:
            raise _unauthorized("The token is not valid for this route")

    statuses = (401, 403, 422, 503) if barred else (401, 422, 503)
    return APIRouter(tags=[role], dependencies=[Depends(check)], responses=problems(*statuses))


def _unauthorized(detail: str) -> Refusal:
    return Refusal(401, detail, {"WWW-Authenticate": "Bearer"})
