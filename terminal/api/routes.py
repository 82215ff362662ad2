"""The API's routers, and how each kind of failure is answered."""

from django.core.exceptions import RequestDataTooBig
from django.http import HttpRequest, HttpResponse, JsonResponse
from ninja import NinjaAPI
from ninja.errors import HttpError, ValidationError

from exchange.engine.reasons import Reason, Refusal
from terminal.api import activity, history, making, markets, orders
from terminal.api.base import RULE_BROKEN, STATUS, ExactParser, SessionAuth, TokenAuth
from terminal.hub import the_hub
from terminal.wire.requests import explain

api = NinjaAPI(
    title="Zaraba", version="1", urls_namespace="api", auth=[TokenAuth(), SessionAuth()], parser=ExactParser()
)
api.add_router("", orders.router)
api.add_router("", activity.router)
api.add_router("", markets.router)
api.add_router("", history.router)
api.add_router("", making.router)


@api.exception_handler(Refusal)
def refused(request: HttpRequest, refusal: Refusal) -> HttpResponse:
    body = {"reason": refusal.reason, "message": refusal.message}
    response = JsonResponse(body, status=STATUS.get(refusal.reason, RULE_BROKEN))
    if refusal.reason is Reason.BUSY:
        response["Retry-After"] = "1"
    if refusal.reason is Reason.UNAUTHORIZED:
        response["WWW-Authenticate"] = "Bearer"
    return response


@api.exception_handler(ValidationError)
def invalid(request: HttpRequest, error: ValidationError) -> HttpResponse:
    return refused(request, explain(error.errors))


@api.exception_handler(RequestDataTooBig)
def too_big(request: HttpRequest, error: RequestDataTooBig) -> HttpResponse:
    return refused(request, Refusal(Reason.INVALID_REQUEST, "The request is too large"))


@api.exception_handler(HttpError)
def failed(request: HttpRequest, error: HttpError) -> HttpResponse:
    if isinstance(error.__cause__, Refusal):
        return refused(request, error.__cause__)
    if error.status_code in (401, 403):
        return refused(request, Refusal(Reason.UNAUTHORIZED, "Send a valid token as 'Authorization: Bearer TOKEN'"))
    return refused(request, Refusal(Reason.INVALID_REQUEST, error.message))


async def healthz(request: HttpRequest) -> HttpResponse:
    ready = the_hub().gateway.ready
    return JsonResponse({"status": "ok" if ready else "no matching worker yet"}, status=200 if ready else 503)
