"""A contract's trades on the book, summed into candles by the clock or by trading day."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from django.db.models import Max, Min, QuerySet, Sum

from exchange.engine.units import to_ms, to_scaled
from exchange.engine.vocabulary import ON_BOOK
from exchange.models import Trade

TRADES_SUMMED_BY_DAY = 200_000


class DaySum(NamedTuple):
    """A trading day's trades so far. `points` is the sum of scaled price times lots."""

    lots: int = 0
    points: int = 0

    @property
    def vwap(self) -> int:
        """To the nearest ten-thousandth, and a half upwards."""
        return (2 * self.points + self.lots) // (2 * self.lots)


@dataclass
class Candle:
    start_ms: int
    first_trade_id: int
    trading_day: date
    open: int
    high: int
    low: int
    close: int
    volume: int = 0
    day: DaySum = field(default_factory=DaySum)


class Page(NamedTuple):
    """Oldest first. `older` says whether there are trades before the first candle's."""

    candles: list[Candle]
    last_trade_id: int
    older: bool


def priced_trades(symbol: str) -> QuerySet[Trade]:
    return Trade.objects.filter(contract=symbol, cancelled=False, kind__in=ON_BOOK)


def by_clock(trades: QuerySet[Trade], length_ms: int, most_trades: int) -> Page:
    rows = list(trades.values_list("id", "time", "trading_day", "price", "quantity")[:most_trades])
    if not rows:
        return Page([], 0, older=False)
    oldest_id, _, current_day, _, _ = rows[-1]
    earlier = trades.filter(id__lt=oldest_id)
    older = len(rows) == most_trades and earlier.exists()
    lots, points = _day_sum(earlier.filter(trading_day=current_day)) if older else DaySum()
    candles: list[Candle] = []
    for trade_id, time, day, figure, quantity in reversed(rows):
        start_ms, price = to_ms(time) // length_ms * length_ms, to_scaled(figure)
        if day != current_day:
            current_day, lots, points = day, 0, 0
        lots, points = lots + quantity, points + price * quantity
        if not candles or candles[-1].start_ms != start_ms:
            candles.append(Candle(start_ms, trade_id, day, open=price, high=price, low=price, close=price))
        candle = candles[-1]
        candle.high, candle.low, candle.close = max(candle.high, price), min(candle.low, price), price
        candle.volume, candle.trading_day, candle.day = candle.volume + quantity, day, DaySum(lots, points)
    if older and len(candles) > 1:
        # The oldest candle may lack trades, so it is left to the next page.
        del candles[0]
    return Page(candles, rows[0][0], older)


def by_trading_day(trades: QuerySet[Trade]) -> Page:
    """Whole days, back to the one that holds the oldest of the trades that a page may sum."""
    edge = trades.values_list("trading_day", flat=True)[TRADES_SUMMED_BY_DAY - 1 : TRADES_SUMMED_BY_DAY].first()
    summed = trades.filter(trading_day__gte=edge) if edge else trades
    prices = summed.values_list("trading_day", "price").order_by("trading_day")
    rows = list(prices.annotate(Sum("quantity"), Min("id"), Max("id"), Min("time")))
    candles = []
    for day, group in groupby(rows, key=itemgetter(0)):
        _, figures, lots, first_ids, last_ids, times = zip(*group, strict=True)
        scaled = [to_scaled(figure) for figure in figures]
        candles.append(
            Candle(
                start_ms=to_ms(min(times)),
                first_trade_id=min(first_ids),
                trading_day=day,
                open=scaled[first_ids.index(min(first_ids))],
                high=max(scaled),
                low=min(scaled),
                close=scaled[last_ids.index(max(last_ids))],
                volume=sum(lots),
                day=_summed(zip(scaled, lots, strict=True)),
            )
        )
    older = bool(edge and candles) and trades.filter(id__lt=candles[0].first_trade_id).exists()
    return Page(candles, max((row[4] for row in rows), default=0), older)


def _day_sum(trades: QuerySet[Trade]) -> DaySum:
    """SQL only adds the lots at each price: their product may outgrow its integers."""
    rows = trades.values_list("price").order_by().annotate(Sum("quantity"))
    return _summed((to_scaled(price), lots) for price, lots in rows)


def _summed(lots_at_prices: Iterable[tuple[int, int]]) -> DaySum:
    pairs = list(lots_at_prices)
    return DaySum(sum(lots for _, lots in pairs), sum(price * lots for price, lots in pairs))
