"""What the chart and the ladder show beside the book: candles, volume at price, and places in the queue."""

from datetime import date
from enum import IntEnum
from itertools import groupby, islice

from channels.db import database_sync_to_async
from django.db.models import Max, QuerySet, Sum
from django.http import HttpRequest
from ninja import Router
from typing_extensions import TypedDict

from exchange import candles
from exchange.engine.markets import Market
from exchange.engine.units import to_iso, to_text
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
    TRADING_DAY = 1440


class CandleOut(TypedDict):
    """`vwap` is that of the trading day, up to the last trade of the candle."""

    time: str
    open: str
    high: str
    low: str
    close: str
    volume: int
    trading_day: date
    vwap: str


class CandlesOut(TypedDict):
    """The last `vwap` is `day_points` over `day_volume`. `complete` is false while the recorder lags."""

    last_trade_id: int
    items: list[CandleOut]
    next: str | None
    day_volume: int
    day_points: str
    complete: bool


class ProfileOut(TypedDict):
    last_trade_id: int
    items: list[Level]


class QueueOut(TypedDict):
    ahead: dict[str, int]


def _candle_out(candle: candles.Candle) -> CandleOut:
    return {
        "time": to_iso(candle.start_ms),
        "open": to_text(candle.open),
        "high": to_text(candle.high),
        "low": to_text(candle.low),
        "close": to_text(candle.close),
        "volume": candle.volume,
        "trading_day": candle.trading_day,
        "vwap": to_text(candle.day.vwap),
    }


async def _priced_trades(symbol: str) -> tuple[Market, QuerySet[Trade], bool]:
    board = await current_board()
    market = board.market(symbol)
    return market, candles.priced_trades(symbol), await board.recorded()


@router.get("/candles/{path:symbol}", response={200: CandlesOut, **REFUSALS})
async def list_candles(
    request: HttpRequest, symbol: str, minutes: Minutes = Minutes.ONE, cursor: Cursor = None
) -> CandlesOut:
    """Oldest first, from the latest 20,000 trades on the book; `next` goes further back. Idle periods have none.

    With `minutes=1440` a candle is a whole trading day, and its `time` is that of the day's first trade.
    """
    _, trades, complete = await _priced_trades(symbol)
    trades = trades.filter(id__lt=numbers_of(cursor)[0])
    if minutes == Minutes.TRADING_DAY:
        page = await database_sync_to_async(candles.by_trading_day)(trades)
    else:
        page = await database_sync_to_async(candles.by_clock)(trades, minutes * 60_000, TRADES_CHARTED)
    day = page.candles[-1].day if page.candles else candles.DaySum()
    return {
        "last_trade_id": page.last_trade_id,
        "items": [_candle_out(candle) for candle in page.candles],
        "next": str(page.candles[0].first_trade_id) if page.older else None,
        "day_volume": day.lots,
        "day_points": to_text(day.points),
        "complete": complete,
    }


@router.get("/volume-at-price/{path:symbol}", response={200: ProfileOut, **REFUSALS})
async def volume_at_price(request: HttpRequest, symbol: str) -> ProfileOut:
    """This trading day's trades on the book, as [price, quantity]."""
    market, trades, _ = await _priced_trades(symbol)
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
