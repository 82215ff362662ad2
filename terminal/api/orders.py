"""Orders, fills and positions."""

import asyncio
from typing import Annotated, Any

from channels.db import database_sync_to_async
from django.http import HttpRequest
from ninja import Query, Router, Status
from typing_extensions import TypedDict

from exchange import entry
from exchange.engine import guards
from exchange.engine.reasons import Reason, Refusal
from exchange.engine.vocabulary import Side
from exchange.models import Order, Trade
from terminal import desk
from terminal.api.base import REFUSALS, who
from terminal.feeds.account import open_positions
from terminal.hub import started_hub
from terminal.wire.orders import (
    FillOut,
    MarginOut,
    OrderOut,
    PositionOut,
    margin_out,
    order_out,
    recorded_fill_out,
    recorded_order_out,
)
from terminal.wire.requests import Amend, Cancel, Changes, New, OrderRequest

router = Router(tags=["Trading"])
Limit = Annotated[int, Query(ge=1, le=1000)]


class OrdersOut(TypedDict):
    items: list[OrderOut]


class FillsOut(TypedDict):
    items: list[FillOut]


class PositionsOut(TypedDict):
    items: list[PositionOut]


async def _submit(request: HttpRequest, asked: OrderRequest) -> desk.Done:
    hub = await started_hub()
    answer: asyncio.Future[desk.Outcome] = asyncio.get_running_loop().create_future()
    desk.submit(hub.gateway, who(request), asked, lambda outcome: None if answer.done() else answer.set_result(outcome))
    outcome = await answer
    if isinstance(outcome, Refusal):
        raise outcome
    return outcome


@router.post("/orders", response={200: OrderOut, 201: OrderOut, **REFUSALS})
async def place_order(request: HttpRequest, order: New) -> Any:
    """Answers once the engine has. The same request again answers 200 with the same order, and never trades twice."""
    done = await _submit(request, order)
    return Status(200 if done.repeated else 201, done.order)


@router.get("/orders", response={200: OrdersOut, **REFUSALS})
async def list_open_orders(request: HttpRequest, account: str | None = None) -> OrdersOut:
    found = (await started_hub()).gateway.state.accounts.get(who(request).account(account))
    return {"items": [order_out(order) for order in found.open_orders()] if found else []}


@router.get("/orders/{client_order_id}", response={200: OrderOut, **REFUSALS})
async def get_order(request: HttpRequest, client_order_id: str, account: str | None = None) -> OrderOut:
    code, key = who(request).account(account), entry.known_order_id(client_order_id)
    found = (await started_hub()).gateway.state.accounts.get(code)
    if found and (order := found.orders.get(key)):
        return order_out(order)
    recorded = Order.objects.select_related("contract").prefetch_related("events")
    if old := await recorded.filter(account=code, client_order_id=key).afirst():
        return recorded_order_out(old)
    raise Refusal(Reason.UNKNOWN_ORDER, f"Account {code} has no order {key}")


@router.patch("/orders/{client_order_id}", response={200: OrderOut, **REFUSALS})
async def amend_order(
    request: HttpRequest, client_order_id: str, changes: Changes, account: str | None = None
) -> OrderOut:
    """A new price or a larger quantity loses the order's place in the queue."""
    fields = {**changes.model_dump(), "account": who(request).account(changes.account or account)}
    return (await _submit(request, Amend(client_order_id=client_order_id, **fields))).order


@router.delete("/orders/{client_order_id}", response={200: OrderOut, **REFUSALS})
async def cancel_order(request: HttpRequest, client_order_id: str, account: str | None = None) -> OrderOut:
    return (
        await _submit(request, Cancel(client_order_id=client_order_id, account=who(request).account(account)))
    ).order


@router.get("/positions", response={200: PositionsOut, **REFUSALS})
async def list_positions(request: HttpRequest, account: str | None = None) -> PositionsOut:
    """A short position is negative."""
    state = (await started_hub()).gateway.state
    return {"items": open_positions(state.accounts.get(who(request).account(account)))}


@router.get("/margin", response={200: MarginOut, **REFUSALS})
async def get_margin(request: HttpRequest, account: str | None = None) -> MarginOut:
    """As the engine would check the next order. `profit` is since the last settlement, and only a loss counts."""
    state = (await started_hub()).gateway.state
    return margin_out(state, guards.known_account(state, who(request).account(account)))


@router.get("/fills", response={200: FillsOut, **REFUSALS})
async def list_fills(request: HttpRequest, account: str | None = None, limit: Limit = 100) -> FillsOut:
    """Newest first."""
    code = who(request).account(account)
    await (await started_hub()).gateway.recorded()
    return {"items": await database_sync_to_async(_fills)(code, limit)}


def _fills(account: str, limit: int) -> list[FillOut]:
    fills = [
        recorded_fill_out(trade, side)
        for side in Side
        for trade in Trade.objects.filter(**{f"{side}_account": account}, cancelled=False).select_related(
            f"{side}_order"
        )[:limit]
    ]
    return sorted(fills, key=lambda fill: -fill["trade_id"])[:limit]
