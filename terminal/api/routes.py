"""The API's routers, and how each kind of failure is answered."""

import math
from functools import partial
from typing import Any

from django.core.exceptions import RequestDataTooBig, TooManyFieldsSent
from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.views.decorators.csrf import csrf_exempt
from ninja import NinjaAPI, Swagger
from ninja.errors import HttpError, ValidationError

from exchange.engine.reasons import Reason, Refusal
from terminal.api import activity, declarations, equity, funds, history, making, markets, orders, performance
from terminal.api.base import RULE_BROKEN, STATUS, UNAVAILABLE, ExactParser, SessionAuth, TokenAuth
from terminal.api.parameters import UNREAD_HEADER, nothing_dropped, offer_account
from terminal.metrics import REJECTIONS
from terminal.refusals import Absent, Denied, Malformed, Trouble
from terminal.wire.refusals import refusal_out
from terminal.wire.requests import explain


class Api(NinjaAPI):
    def get_openapi_schema(self, **options: Any) -> Any:
        offer_account(schema := super().get_openapi_schema(**options))
        return schema

    def create_response(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        response = super().create_response(request, *args, **kwargs)
        if unread := getattr(request, "unread", None):
            response[UNREAD_HEADER] = ", ".join(unread)
        return response


api = Api(
    title="Zaraba",
    version="1",
    description=(
        "Prices and money are decimal strings, and times are in JST. "
        "A refusal has a stable `reason` and `code`, and the `figures` of its message."
    ),
    docs=Swagger({"validatorUrl": None}),
    urls_namespace="api",
    auth=[TokenAuth(), SessionAuth()],
    parser=ExactParser(),
)
for module in (orders, activity, funds, equity, markets, history, making, performance, declarations):
    module.router.add_decorator(partial(nothing_dropped, market_data=module in (markets, history)))
    api.add_router("", module.router)


@api.exception_handler(Refusal)
def refused(request: HttpRequest, refusal: Refusal) -> HttpResponse:
    response = JsonResponse(refusal_out(refusal), status=STATUS.get(refusal.reason, RULE_BROKEN))
    REJECTIONS.labels(refusal.reason).inc()
    if refusal.retry_after_ms:
        response["Retry-After"] = math.ceil(refusal.retry_after_ms / 1000)
    if refusal.reason is Reason.UNAUTHORIZED:
        response["WWW-Authenticate"] = "Bearer"
    return response


@api.exception_handler(ValidationError)
def invalid(request: HttpRequest, error: ValidationError) -> HttpResponse:
    return refused(request, explain(error.errors))


@api.exception_handler(RequestDataTooBig)
@api.exception_handler(TooManyFieldsSent)
def too_big(request: HttpRequest, error: Exception) -> HttpResponse:
    return refused(request, Malformed.REQUEST_TOO_LARGE())


@api.exception_handler(HttpError)
def failed(request: HttpRequest, error: HttpError) -> HttpResponse:
    if isinstance(error.__cause__, Refusal):
        return refused(request, error.__cause__)
    if error.status_code in (401, 403):
        return refused(request, Denied.TOKEN_NEEDED())
    return refused(request, Malformed.BAD_REQUEST(problem=error.message))


@api.exception_handler(OperationalError)
@api.exception_handler(InterfaceError)
def database_away(request: HttpRequest, error: Exception) -> HttpResponse:
    response = refused(request, Trouble.DATABASE_AWAY(1000))
    response.status_code = UNAVAILABLE
    return response


@csrf_exempt
def no_such_route(request: HttpRequest) -> HttpResponse:
    return refused(request, Absent.NO_SUCH_ROUTE())
