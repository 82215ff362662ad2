"""What the chart and the ladder show beside the book: candles, volume at price, and places in the queue."""

from enum import IntEnum
from itertools import groupby, islice

from django.db.models import Max, QuerySet, Sum
from django.http import HttpRequest
from ninja import Router
from typing_extensions import TypedDict

from exchange.engine.markets import Market
from exchange.engine.units import to_iso, to_ms
from exchange.engine.vocabulary import ON_BOOK
from exchange.models import Trade
from terminal.api.base import REFUSALS, current_board, who
from terminal.api.paging import Cursor, numbers_of
from terminal.wire.markets import Level

router = Router(tags=["Market data"])
TRADES_CHARTED = 20_000
ORDERS_SEARCHED = 5_000


class Minutes(IntEnum):
    ONE = 1
    FIVE = 5
    QUARTER = 15
    HOUR = 60


class CandleOut(TypedDict):
    time: str
    open: str
    high: str
    low: str
    close: str
    volume: int


class CandlesOut(TypedDict):
    last_trade_id: int
    items: list[CandleOut]
    next: str | None


class ProfileOut(TypedDict):
    last_trade_id: int
    items: list[Level]


class QueueOut(TypedDict):
    ahead: dict[str, int]


async def _priced_trades(symbol: str) -> tuple[Market, QuerySet[Trade]]:
    board = await current_board()
    market = board.market(symbol)
    await board.recorded()
    return market, Trade.objects.filter(contract=symbol, cancelled=False, kind__in=ON_BOOK)


@router.get("/candles/{path:symbol}", response={200: CandlesOut, **REFUSALS})
async def list_candles(
    request: HttpRequest, symbol: str, minutes: Minutes = Minutes.ONE, cursor: Cursor = None
) -> CandlesOut:
    """Oldest first, from the latest 20,000 trades on the book; `next` goes further back. Idle periods have none."""
    _, trades = await _priced_trades(symbol)
    trades = trades.filter(id__lt=numbers_of(cursor)[0])
    rows = [row async for row in trades.values_list("id", "time", "price", "quantity")[:TRADES_CHARTED]]
    length_ms = minutes * 60_000
    candles: list[CandleOut] = []
    for period, group in groupby(reversed(rows), key=lambda row: to_ms(row[1]) // length_ms):
        _, _, prices, lots = zip(*group, strict=True)
        first, high, low, last = (f"{price:f}" for price in (prices[0], max(prices), min(prices), prices[-1]))
        time = to_iso(period * length_ms)
        candles.append({"time": time, "open": first, "high": high, "low": low, "close": last, "volume": sum(lots)})
    following = None
    if len(rows) == TRADES_CHARTED:
        # The oldest candle may lack trades, so it is left to the next page, unless it is the only one.
        candles, oldest = candles[1:] or candles, to_ms(rows[-1][1]) // length_ms
        following = str(min((row[0] for row in rows if to_ms(row[1]) // length_ms > oldest), default=rows[-1][0]))
    return {"last_trade_id": rows[0][0] if rows else 0, "items": candles, "next": following}


@router.get("/volume-at-price/{path:symbol}", response={200: ProfileOut, **REFUSALS})
async def volume_at_price(request: HttpRequest, symbol: str) -> ProfileOut:
    """This trading day's trades on the book, as [price, quantity]."""
    market, trades = await _priced_trades(symbol)
    prices = trades.filter(trading_day=market.product.trading_day).values_list("price").order_by("price")
    rows = [row async for row in prices.annotate(Sum("quantity"), Max("id"))]
    return {
        "last_trade_id": max((last for _, _, last in rows), default=0),
        "items": [(f"{price:f}", lots) for price, lots, _ in rows],
    }


@router.get("/queue/{path:symbol}", response={200: QueueOut, **REFUSALS}, tags=["Trading"])
async def places_in_queue(request: HttpRequest, symbol: str, account: str | None = None) -> QueueOut:
    """The lots ahead of each of your orders at its price, among the best 5,000 orders of each side."""
    code, market = who(request).account(account), (await current_board()).market(symbol)
    ahead = {}
    for side in (market.bids, market.asks):
        for _, queue in groupby(islice(side.orders(), ORDERS_SEARCHED), key=lambda order: order.price):
            lots = 0
            for order in queue:
                if order.request.account == code:
                    ahead[order.request.client_order_id] = lots
                lots += order.remaining
    return {"ahead": ahead}
