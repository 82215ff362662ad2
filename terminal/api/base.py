"""What every route shares: authentication, exact JSON, and the shape of a refusal."""

from typing import Any

from channels.db import database_sync_to_async
from django.http import HttpRequest
from ninja.parser import Parser
from ninja.security import APIKeyCookie, HttpBearer
from typing_extensions import TypedDict

from exchange.engine.reasons import Reason
from terminal import access
from terminal.wire.requests import read_json

STATUS = {
    Reason.INVALID_REQUEST: 400,
    Reason.UNAUTHORIZED: 401,
    Reason.UNKNOWN_ACCOUNT: 403,
    Reason.UNKNOWN_SYMBOL: 404,
    Reason.UNKNOWN_ORDER: 404,
    Reason.DUPLICATE_ORDER: 409,
    Reason.BUSY: 429,
    Reason.INTERNAL_ERROR: 500,
    Reason.OUTCOME_UNKNOWN: 504,
}
RULE_BROKEN = 422


class RefusalOut(TypedDict):
    reason: Reason
    message: str


REFUSALS: dict[Any, Any] = {frozenset({*STATUS.values(), RULE_BROKEN}): RefusalOut}


class ExactParser(Parser):
    def parse_body(self, request: HttpRequest) -> dict[str, Any]:
        return read_json(request.body)


class TokenAuth(HttpBearer):
    async def authenticate(self, request: HttpRequest, token: str) -> access.Identity | None:
        return await database_sync_to_async(access.by_token)(token)


class SessionAuth(APIKeyCookie):
    """For the terminal's own pages. A request without the cookie is not asked for a CSRF token."""

    param_name = "sessionid"

    def _get_key(self, request: HttpRequest) -> str | None:
        return super()._get_key(request) if self.param_name in request.COOKIES else None

    async def authenticate(self, request: HttpRequest, key: str | None) -> access.Identity | None:
        return await database_sync_to_async(access.by_session)(key) if key else None


def who(request: HttpRequest) -> access.Identity:
    return request.auth  # type: ignore[attr-defined]
