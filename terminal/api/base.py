"""What every route shares: authentication, exact JSON, and the shape of a refusal."""

import asyncio
from collections.abc import Callable
from typing import Any

from channels.db import database_sync_to_async
from django.http import HttpRequest
from ninja.parser import Parser
from ninja.security import APIKeyCookie, HttpBearer

from exchange.engine.reasons import Reason, Refusal
from exchange.journal.switchboard import Switchboard
from terminal import access
from terminal.hub import started_hub
from terminal.throttle import count_message
from terminal.wire.reading import read_json
from terminal.wire.refusals import RefusalOut

STATUS = {
    Reason.INVALID_REQUEST: 400,
    Reason.UNAUTHORIZED: 401,
    Reason.UNKNOWN_ACCOUNT: 403,
    Reason.FORBIDDEN: 403,
    Reason.NOT_FOUND: 404,
    Reason.UNKNOWN_SYMBOL: 404,
    Reason.UNKNOWN_ORDER: 404,
    Reason.DUPLICATE_ORDER: 409,
    Reason.BUSY: 429,
    Reason.RATE_LIMITED: 429,
    Reason.INTERNAL_ERROR: 500,
    Reason.OUTCOME_UNKNOWN: 504,
}
RULE_BROKEN = 422
UNAVAILABLE = 503


REFUSALS: dict[Any, Any] = {frozenset({*STATUS.values(), RULE_BROKEN, UNAVAILABLE}): RefusalOut}


class ExactParser(Parser):
    def parse_body(self, request: HttpRequest) -> dict[str, Any]:
        return read_json(request.body)


def _counted(identity: access.Identity | None) -> access.Identity | None:
    if identity:
        count_message(identity)
    return identity


class TokenAuth(HttpBearer):
    async def authenticate(self, request: HttpRequest, token: str) -> access.Identity | None:
        return _counted(await database_sync_to_async(access.by_token)(token))


class SessionAuth(APIKeyCookie):
    """For the terminal's own pages. A request without the cookie is not asked for a CSRF token."""

    param_name = "sessionid"

    def _get_key(self, request: HttpRequest) -> str | None:
        return super()._get_key(request) if self.param_name in request.COOKIES else None

    async def authenticate(self, request: HttpRequest, key: str | None) -> access.Identity | None:
        return _counted(await database_sync_to_async(access.by_session)(key)) if key else None


def who(request: HttpRequest) -> access.Identity:
    return request.auth  # type: ignore[attr-defined]


async def current_board() -> Switchboard:
    """With all that any web process has acknowledged."""
    board = (await started_hub()).board
    await board.caught_up()
    return board


async def answered(submit: Callable[..., None], request: HttpRequest, asked: Any) -> Any:
    """The outcome of one of the desk's submissions. A refusal is raised."""
    answer: asyncio.Future[Any] = asyncio.get_running_loop().create_future()
    submit(
        (await started_hub()).board,
        who(request),
        asked,
        lambda outcome: None if answer.done() else answer.set_result(outcome),
    )
    if isinstance(outcome := await answer, Refusal):
        raise outcome
    return outcome
