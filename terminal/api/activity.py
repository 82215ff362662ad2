"""What has happened to an account: each step of its orders, the exchange's notices, and what awaits its answer."""

from datetime import datetime
from typing import Annotated, Literal

from channels.db import database_sync_to_async
from django.db.models import Q
from django.http import HttpRequest
from django.utils import translation
from ninja import Router
from pydantic import Field
from typing_extensions import TypedDict

from exchange.engine.sentences import Figures
from exchange.engine.units import to_iso, to_ms
from exchange.engine.vocabulary import Side
from exchange.models import Notice, OrderEvent, Partition, Trade
from exchange.recording.terms import BracketOut
from terminal.alerts import ALERTS, dismiss, undismissed
from terminal.api.base import REFUSALS, current_board, who
from terminal.api.paging import Limit
from terminal.wire.inbox import InboxOut, Waiting
from terminal.wire.orders import price_text, recorded_fill_out
from terminal.wire.requests import WHOLE, Request
from terminal.wording.notices import notice_text

router = Router(tags=["Trading"])
ENTERING = (OrderEvent.Type.NEW, OrderEvent.Type.CORRECTION, OrderEvent.Type.TRIGGER)

Place = tuple[datetime, int, int]
"""A time, then a step's id, then a trade's: within one millisecond, a fill follows the step that brought it about."""


class StepOut(TypedDict):
    """`cause` is why an order ended, or a fill's kind of trade."""

    id: str
    time: str
    type: str
    client_order_id: str
    symbol: str
    side: str
    price: str | None
    quantity: int
    stop_price: str | None
    trail_by: str | None
    bracket: BracketOut | None
    cause: str | None
    user: str | None


class TrailOut(TypedDict):
    """`complete` is false while the recorder lags, and the latest steps may be missing."""

    items: list[StepOut]
    complete: bool


class NoticeOut(TypedDict):
    """`text` is worded from `code` and `figures`. An old notice may have no code."""

    id: int
    time: str
    account: str | None
    text: str
    code: str | None
    figures: Figures
    alert: bool


class NoticesOut(TypedDict):
    items: list[NoticeOut]


class AlertsOut(NoticesOut):
    count: int


class Dismiss(Request):
    ids: list[Annotated[int, Field(ge=1, le=2**62), WHOLE]] = Field(max_length=1000)


class DismissedOut(TypedDict):
    dismissed: int


@router.get("/trail", response={200: TrailOut, **REFUSALS})
async def audit_trail(request: HttpRequest, account: str | None = None, limit: Limit = 100) -> TrailOut:
    """Newest first. `type` is new, correction, cancellation, expiry, trigger or fill. Refusals are not recorded."""
    code = who(request).account(account)
    complete = await (await current_board()).recorded()
    return {"items": await database_sync_to_async(trail_of)(code, limit), "complete": complete}


def trail_of(account: str, limit: int) -> list[StepOut]:
    placed = sorted([*_steps(account, limit), *_fills(account, limit)], key=lambda each: each[0], reverse=True)
    return [step for _, step in placed[:limit]]


def _steps(account: str, limit: int) -> list[tuple[Place, StepOut]]:
    latest = list(
        OrderEvent.objects.filter(order__account=account).order_by("-id").values_list("id", flat=True)[:limit]
    )
    events = list(OrderEvent.objects.filter(id__in=latest).select_related("order"))
    _complete(events)
    return [
        (
            (event.time, event.id, 0),
            {
                "id": f"step-{event.id}",
                "time": to_iso(to_ms(event.time)),
                "type": event.type,
                "client_order_id": event.order.client_order_id,
                "symbol": event.order.contract_id,
                "side": event.order.side,
                "price": price_text(event.price),
                "quantity": event.quantity,
                "stop_price": price_text(event.stop_price),
                "trail_by": event.terms and event.terms["trail_by"],
                "bracket": event.terms and event.terms["bracket"],
                "cause": event.cause or None,
                "user": event.user or None,
            },
        )
        for event in events
    ]


def _complete(events: list[OrderEvent]) -> None:
    """An ending is recorded without prices and a trigger without lots: each has those that its order then had."""
    triggered = [event.order_id for event in events if event.type == OrderEvent.Type.TRIGGER]
    held = OrderEvent.objects.filter(order__in=triggered, stop_price__isnull=False).exclude(type="trigger")
    last_held = {step.order_id: step for step in held}
    for event in events:
        if event.type not in ENTERING:
            event.price, event.stop_price = event.order.price, event.order.stop_price
        elif event.type == OrderEvent.Type.TRIGGER and (stop := last_held.get(event.order_id)):
            event.quantity, event.stop_price = stop.quantity, event.stop_price or stop.stop_price


def _fills(account: str, limit: int) -> list[tuple[Place, StepOut]]:
    standing = Trade.objects.filter(cancelled=False).select_related("buy_order", "sell_order")
    trades = [
        (trade, side, partition.name)
        for partition in Partition.objects.all()
        for side in Side
        for trade in standing.filter(id__range=partition.ids, **{f"{side}_account": account})[:limit]
    ]
    orders = {order for trade, *_ in trades for order in (trade.buy_order_id, trade.sell_order_id) if order}
    entries = OrderEvent.objects.filter(
        order__in=orders, type__in=ENTERING, time__in={each.time for each, *_ in trades}
    )
    entered = {(order, time): step for order, time, step in entries.values_list("order", "time", "id")}
    placed: list[tuple[Place, StepOut]] = []
    for trade, side, home in trades:
        fill = recorded_fill_out(trade, side, home)
        after = max(entered.get((order or 0, trade.time), 0) for order in (trade.buy_order_id, trade.sell_order_id))
        step: StepOut = {
            "id": f"{side}-{trade.id}",
            "time": fill["time"],
            "type": "fill",
            "client_order_id": fill["client_order_id"],
            "symbol": fill["symbol"],
            "side": side,
            "price": fill["price"],
            "quantity": trade.quantity,
            "stop_price": None,
            "trail_by": None,
            "bracket": None,
            "cause": trade.kind,
            "user": None,
        }
        placed.append(((trade.time, after, trade.id), step))
    return placed


@router.get("/notices", response={200: NoticesOut, **REFUSALS})
async def list_notices(
    request: HttpRequest, account: str | None = None, limit: Limit = 100, language: Literal["en", "ja"] = "en"
) -> NoticesOut:
    """Newest first: the account's, and those to everyone. One in staff's own words is not translated."""
    identity = who(request)
    code = identity.account(account) if identity.accounts or account is not None else None
    notices = [notice async for notice in Notice.objects.filter(Q(account=code) | Q(account=None))[:limit]]
    with translation.override(language):
        return {"items": [_notice_out(each) for each in notices]}


@router.get("/alerts", response={200: AlertsOut, **REFUSALS})
async def list_alerts(request: HttpRequest, limit: Limit = 100, language: Literal["en", "ja"] = "en") -> AlertsOut:
    """Newest first: the notices that must not be missed and that you have not dismissed, of all your accounts."""
    waiting = undismissed(who(request))
    notices = [notice async for notice in waiting[:limit]]
    count = len(notices) if len(notices) < limit else await waiting.acount()
    with translation.override(language):
        return {"items": [_notice_out(each) for each in notices], "count": count}


@router.post("/alerts/dismiss", response={200: DismissedOut, **REFUSALS})
async def dismiss_alerts(request: HttpRequest, body: Dismiss) -> DismissedOut:
    """For you alone: the account's other users still have them. `dismissed` leaves out those that already were."""
    who(request).check_may_trade()
    return {"dismissed": await database_sync_to_async(dismiss)(who(request), body.ids)}


@router.get("/inbox", response={200: InboxOut, **REFUSALS})
async def get_inbox(request: HttpRequest, account: str | None = None) -> InboxOut:
    """Oldest first: the J-NET reports that name the account's participant, and unanswered requests for quote."""
    return Waiting(await current_board()).inbox(who(request).account(account), who(request).makes_markets_in)


def _notice_out(notice: Notice) -> NoticeOut:
    return {
        "id": notice.pk,
        "time": to_iso(to_ms(notice.time)),
        "account": notice.account_id,
        "text": notice_text(notice),
        "code": notice.code or None,
        "figures": notice.figures,
        "alert": notice.code in ALERTS,
    }
