"""Whatever comes with a request, in its query or its body, is used or refused."""

import inspect
import re
from collections.abc import Awaitable, Callable
from difflib import get_close_matches
from functools import wraps
from typing import Any

from django.http import HttpRequest
from pydantic import BaseModel

from terminal.api.base import who
from terminal.refusals import BadField, Malformed
from terminal.wire.reading import field_refusal, read_json

View = Callable[..., Awaitable[Any]]
ACCOUNT = {
    "in": "query",
    "name": "account",
    "required": False,
    "schema": {"type": "string"},
    "description": "One of your accounts.",
}
UNREAD_HEADER, MOST_UNREAD = "Zaraba-Unread", 5
MEANINGFUL = (
    *("account", "symbol", "product", "month", "side", "status", "price", "quantity", "kind", "type", "scope", "order"),
    *("client_order_id", "order_id", "trade_id", "limit", "cursor", "offset", "page", "sort", "depth", "minutes"),
    *("trading_day", "date", "day", "from", "to", "since", "until", "before", "after", "start", "end", "format"),
    *("acct", "interval", "resolution", "timeframe"),
)
"""Whoever sends one of these, or its like, expects another answer for it."""
_is_cache_buster = re.compile(
    r"_*(|[rtvz]|cb|dc|ts|time_?stamp|nonce|rnd|rand|random|(no[-_]?)?cache([-_]?(bust(er)?|breaker|key))?"
    r"|bust(er)?|utm_[a-z]+|[0-9][0-9.]*)",
    re.IGNORECASE,
).fullmatch


def nothing_dropped(view: View, *, market_data: bool = False) -> View:
    """For every route. Once a request names an account, its view sees a user who has only that one."""
    declared = set(inspect.signature(view).parameters) - {"request"}
    same_for_all = market_data and "account" not in declared

    @wraps(view)
    async def checked(request: HttpRequest, **arguments: Any) -> Any:
        path = request.resolver_match.kwargs if request.resolver_match else {}
        bodies = {name: value for name, value in arguments.items() if isinstance(value, BaseModel)}
        body = next(iter(bodies.values()), None)
        _check_query(request, {"account", *declared} - {*path, *bodies}, path, body)
        in_query = request.GET.get("account")
        in_body = getattr(body, "account", None) if body else _account_in_needless_body(request, path)
        if in_query is not None and in_body is not None and in_query != in_body:
            raise Malformed.ACCOUNTS_DISAGREE(query=in_query[:48], body=in_body[:48])
        if (asked := in_body if in_query is None else in_query) is not None and not same_for_all:
            request.auth = who(request)._replace(accounts=(who(request).account(asked),))  # type: ignore[attr-defined]
        return await view(request, **arguments)

    return checked


def _check_query(request: HttpRequest, taken: set[str], path: dict[str, str], body: BaseModel | None) -> None:
    fields = dict(body) if body else {}
    elsewhere = fields | path
    unread: list[str] = []
    request.unread = unread  # type: ignore[attr-defined]
    for name, values in request.GET.lists():
        if name in taken:
            if len(set(values)) > 1:
                raise Malformed.GIVEN_TWICE(field=name)
            continue
        repeats = elsewhere.get(name) is not None and values == [str(elsewhere[name])]
        if repeats or _is_cache_buster(name) or (name, values) == ("format", ["json"]):
            continue
        if name in fields:
            raise Malformed.BELONGS_IN_BODY(field=name)
        if request.method == "GET" and len(unread) < MOST_UNREAD and _means_nothing(name, taken):
            unread.append(name)
            continue
        raise Malformed.PARAMETER_UNKNOWN(field=name[:40], taken=", ".join(sorted(taken)))


def _means_nothing(name: str, taken: set[str]) -> bool:
    """A read changes nothing, so a program that has always sent a label of its own with one may go on."""
    if not re.fullmatch(r"[\w.-]{1,40}", name, re.ASCII):
        return False
    words = {name.lower(), *re.split(r"[_.-]", name.lower())}
    return not any(get_close_matches(word, [*MEANINGFUL, *taken], cutoff=0.8) for word in words)


def _account_in_needless_body(request: HttpRequest, path: dict[str, str]) -> str | None:
    """A route that needs no body takes `account` from one, and nothing else."""
    fields = {} if request.body.strip() in (b"", b"null") else read_json(request.body)
    account = fields.pop("account", None)
    for name, value in fields.items():
        if name not in path or value != path[name]:
            raise Malformed.BODY_NOT_TAKEN(field=name[:40])
    if account is not None and not isinstance(account, str):
        raise field_refusal(
            "account", BadField.FIELD_INVALID(field="account", problem="input should be a valid string")
        )
    return account


def offer_account(schema: dict[str, Any]) -> None:
    """Lists `account` for each route of an OpenAPI schema."""
    for operations in schema["paths"].values():
        for operation in operations.values():
            if not any(each["name"] == "account" for each in operation["parameters"]):
                operation["parameters"].append(ACCOUNT)
