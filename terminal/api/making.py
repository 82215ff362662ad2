"""Mass quotes and cancels, quote protection, requests for quote, and underlying prices."""

from decimal import Decimal
from typing import Any

from channels.db import database_sync_to_async
from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db import transaction
from django.http import HttpRequest
from ninja import Router
from pydantic import BaseModel, ConfigDict
from typing_extensions import TypedDict

from clearing import underlyings
from clearing.models import UnderlyingPrice
from clearing.price_moves import Gauge
from exchange.connection import venue_now
from terminal import desk
from terminal.api.base import REFUSALS, answered, who
from terminal.models import StaffAction
from terminal.refusals import Denied, Malformed
from terminal.wire.making import (
    AskedOut,
    AskForQuote,
    CancelledOut,
    MassCancel,
    MassQuote,
    NothingOut,
    Protect,
    QuotedOut,
)
from terminal.wire.requests import Figure

router = Router(tags=["Market making"])


@router.post("/quotes", response={200: QuotedOut, **REFUSALS})
async def mass_quote(request: HttpRequest, body: MassQuote) -> Any:
    """Replaces the account's quotes in these contracts. `rejected` lists each bad side, which is withdrawn."""
    return await answered(desk.submit_bulk, request, body)


@router.post("/mass-cancel", response={200: CancelledOut, **REFUSALS})
async def mass_cancel(request: HttpRequest, body: MassCancel) -> Any:
    return await answered(desk.submit_bulk, request, body)


@router.put("/protection", response={200: NothingOut, **REFUSALS})
async def set_protection(request: HttpRequest, body: Protect) -> Any:
    """Once it has pulled the account's quotes, mass quotes are refused until it is set again."""
    return await answered(desk.submit_bulk, request, body)


@router.post("/rfq", response={200: AskedOut, **REFUSALS})
async def request_quote(request: HttpRequest, body: AskForQuote) -> Any:
    """The product's market makers get the contract and the quantity, and not who asked."""
    await answered(desk.submit_bulk, request, body)
    return await desk.makers_asked(who(request), body)


class UnderlyingIn(BaseModel):
    model_config = ConfigDict(extra="forbid")

    price: Figure
    interest_percent: Figure | None = None
    dividend_percent: Figure | None = None
    volatility_percent: Figure | None = None
    refuse_far: bool = False


class UnderlyingOut(TypedDict):
    last: str | None
    distance: str | None
    distance_percent: str | None
    far: bool


@transaction.atomic
def _set_underlying(username: str, code: str, figures: dict[str, Decimal], refuse_far: bool = False) -> UnderlyingOut:
    if not User.objects.get(username=username).has_perm("clearing.add_underlyingprice"):
        raise Denied.UNDERLYINGS_ARE_STAFFS()
    if not code.isalnum() or any(figure and abs(figure.adjusted()) > 12 for figure in figures.values()):
        raise Malformed.UNDERLYING_OUT_OF_RANGE()
    today = venue_now().date()
    try:
        price = UnderlyingPrice._meta.get_field("price").clean(figures["price"], None)
        move = Gauge().underlying(code, today, price)
        if move.is_far and refuse_far:
            raise Malformed.FAR_PRICE(price=move.price, last=move.last)
        underlyings.announce([underlyings.store(code, today, **figures)], username)
    except ValidationError as error:
        raise Malformed.BAD_REQUEST(problem=" ".join(error.messages)) from None
    fields = {name: str(each) for name, each in figures.items()} | ({"far": str(move)} if move.is_far else {})
    StaffAction.record(username, f"/api/v1/underlyings/{code}", 200, fields)
    if not move.last:
        return {"last": None, "distance": None, "distance_percent": None, "far": False}
    distance = move.price - move.last
    return {
        "last": f"{move.last.normalize():f}",
        "distance": f"{distance.normalize():f}",
        "distance_percent": f"{100 * distance / move.last:.2f}",
        "far": move.is_far,
    }


@router.put("/underlyings/{code}", response={200: UnderlyingOut, **REFUSALS}, tags=["Staff"])
async def set_underlying(request: HttpRequest, code: str, body: UnderlyingIn) -> Any:
    """Today's latest price of an index or a share. A far one is taken and shown to staff, unless `refuse_far`."""
    who(request).check_may_trade()
    figures = body.model_dump(exclude_none=True, exclude={"refuse_far"})
    return await database_sync_to_async(_set_underlying)(who(request).username, code, figures, body.refuse_far)
