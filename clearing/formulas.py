"""The arithmetic of daily settlement prices. Each function is pure, and returns its working."""

from collections.abc import Sequence
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

from exchange.engine.sentences import counted

PREVIOUS = "The previous price"


class Priced(NamedTuple):
    price: Decimal
    working: str


class Month(NamedTuple):
    symbol: str
    price: Decimal
    last_trading_day: date


def figure(value: Decimal | int) -> str:
    """A number as it stands in a working."""
    return f"{Decimal(value).normalize():,f}"


def final_working(closed_at: Decimal, price: Decimal) -> str:
    return "The final settlement price" + ("" if price == closed_at else f", since corrected to {figure(price)}")


def half_up(value: Decimal, step: Decimal) -> Decimal:
    return (value / step).quantize(Decimal(1), ROUND_HALF_UP) * step


def weighted_average(trades: Sequence[tuple[Decimal, int]], tick: Decimal) -> Priced:
    points, lots = sum((price * lots for price, lots in trades), Decimal(0)), sum(lots for _, lots in trades)
    return Priced(
        half_up(points / lots, tick), f"The day session's average: {figure(points)} ÷ {counted(lots)}, to the tick"
    )


def theoretical_future(spot: Decimal, interest: Decimal, dividend: Decimal, days: int, tick: Decimal) -> Priced:
    price = half_up(spot * ((interest - dividend) / 100 * days / 365).exp(), tick)
    rates = f"({figure(interest)}% − {figure(dividend)}%)"
    return Priced(price, f"The theoretical price: {figure(spot)} × exp({rates} × {days} ÷ 365), to the tick")


def theoretical_spot(months: Sequence[Month], on: date) -> Priced:
    """From the listed months, nearest first. An expiring month is still the 1st on its last day."""
    second, sixth = months[1], months[5]
    near, far = (second.last_trading_day - on).days, (sixth.last_trading_day - on).days
    price = half_up(second.price * (-(sixth.price / second.price).ln() * near / (far - near)).exp(), Decimal(1))
    f2, f6 = figure(second.price), figure(sixth.price)
    working = f"{f2} × exp(−ln({f6} ÷ {f2}) × {near} ÷ ({far} − {near})), to the yen"
    return Priced(price, f"The theoretical spot price from {second.symbol} and {sixth.symbol}: {working}")
