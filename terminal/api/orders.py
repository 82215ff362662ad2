"""Orders and fills."""

from typing import Any, Literal

from channels.db import database_sync_to_async
from django.db.models import QuerySet
from django.http import HttpRequest
from ninja import Router, Status
from typing_extensions import TypedDict

from exchange import entry
from exchange.engine.refusals import Why
from exchange.models import Contract, Order, Partition
from terminal import desk
from terminal.api.base import REFUSALS, answered, current_board, who
from terminal.api.paging import Cursor, Limit, across_partitions, numbers_of, page_of
from terminal.records import fills_between
from terminal.wire.orders import FillOut, OrderOut, awaited_exit_out, open_orders, order_out, recorded_order_out
from terminal.wire.requests import Amend, Cancel, Changes, New

router = Router(tags=["Trading"])


class OrdersOut(TypedDict):
    items: list[OrderOut]
    next: str | None


class FillsOut(TypedDict):
    items: list[FillOut]
    next: str | None


def _recorded(account: str) -> QuerySet[Order]:
    return Order.objects.filter(account=account).select_related("contract").prefetch_related("events")


@router.post("/orders", response={200: OrderOut, 201: OrderOut, **REFUSALS})
async def place_order(request: HttpRequest, order: New) -> Any:
    """Answers once the engine has. The same request again answers 200 with the same order, and never trades twice."""
    done = await answered(desk.submit, request, order)
    return Status(200 if done.repeated else 201, done.order)


@router.get("/orders", response={200: OrdersOut, **REFUSALS})
async def list_orders(
    request: HttpRequest,
    account: str | None = None,
    status: Literal["open", "all"] = "open",
    limit: Limit = 1000,
    cursor: Cursor = None,
) -> OrdersOut:
    """The open orders by `order_id`, or all orders, newest first."""
    code, board = who(request).account(account), await current_board()
    if status == "open":
        [after] = numbers_of(cursor, default=0)
        found = [order for order in open_orders(board.accounts(code).values()) if order.id > after]
        orders, following = page_of(found, limit, lambda order: order.id)
        return {"items": [order_out(order) for order in orders], "next": following}

    def latest(partition: Partition, up_to: int, count: int) -> list[OrderOut]:
        orders = _recorded(code).filter(id__range=partition.ids, id__lte=up_to)
        return [recorded_order_out(order) for order in orders[:count]]

    await board.recorded()
    items, following = await database_sync_to_async(across_partitions)(cursor, limit, "order_id", latest)
    for item in items:
        # The records do not follow a trailing stop's moves.
        if item["trail_by"] and (live := board.order(code, item["client_order_id"])) and live.id == item["order_id"]:
            item["stop_price"] = order_out(live)["stop_price"]
    return {"items": items, "next": following}


@router.get("/orders/{client_order_id}", response={200: OrderOut, **REFUSALS})
async def get_order(request: HttpRequest, client_order_id: str, account: str | None = None) -> OrderOut:
    code, key = who(request).account(account), entry.known_order_id(client_order_id)
    board = await current_board()
    if awaited := awaited_exit_out(board, code, key):
        return awaited
    if order := board.order(code, key):
        return order_out(order)
    if old := await _recorded(code).filter(client_order_id=key).order_by("-time").afirst():
        return recorded_order_out(old)
    raise Why.NO_SUCH_ORDER(account=code, order=key)


@router.patch("/orders/{client_order_id}", response={200: OrderOut, **REFUSALS})
async def amend_order(
    request: HttpRequest, client_order_id: str, changes: Changes, account: str | None = None
) -> OrderOut:
    """A new price or a larger quantity loses the order's place in the queue."""
    fields = {**changes.model_dump(), "account": who(request).account(changes.account or account)}
    return (await answered(desk.submit, request, Amend(client_order_id=client_order_id, **fields))).order


@router.delete("/orders/{client_order_id}", response={200: OrderOut, **REFUSALS})
async def cancel_order(request: HttpRequest, client_order_id: str, account: str | None = None) -> OrderOut:
    cancel = Cancel(client_order_id=client_order_id, account=who(request).account(account))
    return (await answered(desk.submit, request, cancel)).order


@router.get("/fills", response={200: FillsOut, **REFUSALS})
async def list_fills(
    request: HttpRequest,
    account: str | None = None,
    limit: Limit = 100,
    cursor: Cursor = None,
    symbol: str | None = None,
) -> FillsOut:
    """Newest first. `symbol` keeps those of one contract."""
    code, board = who(request).account(account), await current_board()
    await board.recorded()
    if symbol is not None and not await Contract.objects.filter(pk=symbol).aexists():
        symbol = board.market(symbol).symbol
    items, following = await database_sync_to_async(across_partitions)(
        cursor,
        limit,
        "sequence",
        lambda partition, up_to, count: fills_between(code, partition, 0, up_to, count, symbol),
    )
    return {"items": items, "next": following}
