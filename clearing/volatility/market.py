"""Volatilities from a day's trades and closing quotes. The manual has the rules: see docs/options.md."""

from collections import defaultdict
from datetime import date, datetime
from typing import NamedTuple

from clearing.models import Booking, ClosingMarket, MonthSmile, SettlementRule
from clearing.models.volatility import write_points
from clearing.spots import Spots
from clearing.volatility import keeping
from exchange.engine import strikes
from exchange.engine.black import MAX_VOLATILITY, Option, implied_volatility
from exchange.engine.events import DayEnded, SeriesClose, TradedOn
from exchange.engine.rules import Underlying, band
from exchange.engine.smiles import NO_VOLATILITY, Points, Smile, for_series, interpolate, telling
from exchange.engine.units import JST, SCALE, to_decimal, to_scaled
from exchange.engine.vocabulary import ON_BOOK
from exchange.models import Contract
from exchange.rulebook.compiler import option_terms

WIDEST_QUOTE = 10 * SCALE
"""Between the volatilities of a bid and its offer."""
DEEPEST_DELTA = 0.9
"""Further in the money, a price says more about the underlying than about volatility."""
NEAR_DELTAS = (0.25, 0.75)
UNMOVED_SHARE = 400
"""A trade made before the underlying had a price that day counts if it closes within one part in so many."""
WITNESSES = 3
LONE_MOVE_PERCENT = 30
"""Of its volatility, a series moves at most this much further than so many of the month's strikes did."""


class Reading(NamedTuple):
    """What one series' market says."""

    option: Option
    volatility: int
    is_quoted: bool

    def was(self, before: Smile, underlying: Underlying) -> int:
        return _was(before, underlying, self.option.call, self.option.strike)

    def delta(self, underlying: Underlying) -> float:
        return float(abs(self.option.value_and_delta(underlying._replace(volatility=self.volatility))[1]))


def keep_close(event: DayEnded) -> None:
    if event.series:
        ClosingMarket.objects.update_or_create(
            product=event.product, trading_day=event.trading_day, defaults={"series": event.series}
        )


def follow(spots: Spots, product: str) -> None:
    """Work out the day's smiles, afresh if it has been done before."""
    closing = ClosingMarket.objects.filter(product=product, trading_day=spots.day).first()
    if closing is None:
        return
    by_month: dict[str, dict[Contract, SeriesClose]] = defaultdict(dict)
    for symbol, contract in sorted(Contract.objects.in_bulk(closing.series).items()):
        bid, ask, levels = closing.series[symbol]
        by_month[symbol.rpartition("-")[0]][contract] = SeriesClose(bid, ask, tuple(TradedOn(*row) for row in levels))
    stored = {row.month_id: row for row in MonthSmile.objects.filter(month__in=by_month, trading_day=spots.day)}
    changed = []
    for symbol, month in Contract.objects.in_bulk(by_month).items():
        old = stored.get(symbol)
        if old and old.source != MonthSmile.Source.MARKET:
            continue
        new = _smile_of(spots, month, by_month[symbol])
        if (new and new.scaled) != (old and old.scaled):
            changed.append(symbol)
            if new:
                keeping.store([new])
            elif old:
                old.delete()
    keeping.announce(changed, "the venue")


def _smile_of(spots: Spots, month: Contract, closes: dict[Contract, SeriesClose]) -> MonthSmile | None:
    spot, terms = spots.plain(month), option_terms(spots.rulebook, month.product, spots.day)
    if not (spot and spot.is_of_the_day and terms) or spot.is_quiet:
        return None
    earlier = MonthSmile.objects.filter(month=month, trading_day__lt=spots.day).first()
    before = _still_holding(earlier.scaled if earlier else None, spot.underlying, spots.day)
    underlying = before.for_month(spot.underlying)
    found = (_read(spots, contract, close, underlying) for contract, close in closes.items())
    if not (readings := [reading for reading in found if reading]):
        return None
    money = strikes.nearest(band(terms.strike_steps, underlying.price), underlying.price)
    calls, puts = _moved(before, underlying, _believed(before, underlying, readings), money)
    return MonthSmile(
        month=month,
        trading_day=spots.day,
        source=MonthSmile.Source.MARKET,
        interest_percent=to_decimal(underlying.interest),
        dividend_percent=to_decimal(underlying.dividend),
        calls=write_points(calls),
        puts=write_points(puts),
        replaces=list(spot.underlying),
    )


def _still_holding(smile: Smile | None, underlying: Underlying, day: date) -> Smile:
    """Without what staff have since overruled."""
    rates = smile.for_month(underlying) if smile else underlying
    holds = smile is not None and smile.replaces.volatility == underlying.volatility
    calls, puts = (telling(smile.calls), telling(smile.puts)) if smile and holds else ((), ())
    return Smile(day, underlying, rates.interest, rates.dividend, calls, puts)


def _read(spots: Spots, contract: Contract, close: SeriesClose, underlying: Underlying) -> Reading | None:
    """A trade that sets the settlement price comes first, then the closing quote, then the day's last trade."""
    option, trade = spots.option(contract), None
    if close.traded_on:
        booked = Booking.objects.filter(trading_day=spots.day, contract=contract, kind__in=ON_BOOK, cancelled=False)
        trade = booked.first()
    rule = spots.rulebook.on(spots.day, SettlementRule, contract.product)
    if trade and rule and rule.trades_from and trade.time >= datetime.combine(spots.day, rule.trades_from, JST):
        quoted, volatility = None, implied_volatility(option, underlying, to_scaled(trade.price))
    else:
        quoted = _quoted(option, underlying, close)
        volatility = quoted or _traded(option, underlying, close, trade)
    if not volatility or volatility <= NO_VOLATILITY:
        return None
    reading = Reading(option, volatility, bool(quoted))
    return reading if reading.delta(underlying) <= DEEPEST_DELTA else None


def _quoted(option: Option, underlying: Underlying, close: SeriesClose) -> int | None:
    if not (close.bid and close.ask and close.bid < close.ask):
        return None
    low, high = (implied_volatility(option, underlying, price) for price in (close.bid, close.ask))
    if not (low and high) or high - low > WIDEST_QUOTE:
        return None
    return implied_volatility(option, underlying, (close.bid + close.ask) // 2)


def _traded(option: Option, underlying: Underlying, close: SeriesClose, trade: Booking | None) -> int | None:
    if trade is None:
        return None
    then = next((level for level in reversed(close.traded_on) if level.trade_id <= (trade.trade or 0)), None)
    if then is None or not (then.is_of_the_day or abs(then.price - underlying.price) * UNMOVED_SHARE <= then.price):
        return None
    return implied_volatility(option, underlying._replace(price=then.price), to_scaled(trade.price))


def _was(before: Smile, underlying: Underlying, call: bool, strike: int) -> int:
    return for_series(underlying, before, call, strike).volatility


def _changes(before: Smile, underlying: Underlying, readings: list[Reading]) -> dict[int, int]:
    """By strike. Where its call and its put were both read, the one out of the money speaks for it."""
    in_turn = sorted(readings, key=lambda each: each.option.call == (each.option.strike >= underlying.price))
    return {each.option.strike: each.volatility - each.was(before, underlying) for each in in_turn}


def _believed(before: Smile, underlying: Underlying, readings: list[Reading]) -> list[Reading]:
    """One lot is cheap to quote or trade, and the whole month's prices and margin go by it."""
    changes = sorted(_changes(before, underlying, readings).values())
    fall, rise = (changes[WITNESSES - 1], changes[-WITNESSES]) if len(changes) >= WITNESSES else (0, 0)

    def bounded(reading: Reading) -> Reading:
        if not (reading.is_quoted or before.calls or before.puts):
            return reading  # A trade is better evidence than the one volatility assumed for the whole underlying.
        was = reading.was(before, underlying)
        leeway = was * LONE_MOVE_PERCENT // 100
        lowest, highest = was + min(fall, 0) - leeway, was + max(rise, 0) + leeway
        return reading._replace(volatility=min(max(reading.volatility, lowest), highest))

    return [bounded(reading) for reading in readings]


def _moved(before: Smile, underlying: Underlying, readings: list[Reading], money: int) -> tuple[Points, Points]:
    """The calls and the puts. A series that was not read moves as those on either side of it did."""
    changes = _changes(before, underlying, readings)
    if not any(NEAR_DELTAS[0] <= reading.delta(underlying) <= NEAR_DELTAS[1] for reading in readings):
        changes.setdefault(money, 0)
    moves = tuple(sorted(changes.items()))
    read = {(reading.option.call, reading.option.strike): reading.volatility for reading in readings}

    def side(call: bool) -> Points:
        points = []
        for strike in sorted({*changes, *(strike for strike, _ in (*before.calls, *before.puts))}):
            volatility = read.get((call, strike)) or _was(before, underlying, call, strike) + interpolate(moves, strike)
            points.append((strike, min(max(volatility, 2 * NO_VOLATILITY), MAX_VOLATILITY)))
        return tuple(point for point in points if point[0] > 0)

    return side(True), side(False)
