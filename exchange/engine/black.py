"""Option values by Black's formula. It runs in Decimal, which unlike a float gives the same digits on every machine."""

from datetime import date
from decimal import Context, Decimal, localcontext
from functools import lru_cache
from typing import NamedTuple

from exchange.engine.rules import Underlying
from exchange.engine.units import SCALE

_CONTEXT = Context(prec=14)
_PERCENT = Decimal(100 * SCALE)
_ROOT_TWO_PI = Decimal("2.5066282746310")
# Abramowitz and Stegun 26.2.17: good to 7.5e-8.
_P = Decimal("0.2316419")
_TERMS = tuple(map(Decimal, ("1.330274429", "-1.821255978", "1.781477937", "-0.356563782", "0.319381530")))
MAX_VOLATILITY = 1000 * SCALE

MOVES = (-3, -2, -1, 0, 1, 2, 3)
SCENARIOS = tuple((thirds, shift) for thirds in MOVES for shift in (-1, 1))
"""Thirds of the price move, each with volatility down and up."""


def _normal(x: Decimal) -> Decimal:
    if abs(x) > 8:
        return Decimal(x > 0)
    t, tail = 1 / (1 + _P * abs(x)), Decimal(0)
    for term in _TERMS:
        tail = (tail + term) * t
    tail *= (-x * x / 2).exp() / _ROOT_TWO_PI
    return 1 - tail if x > 0 else tail


def days_to_expiry(last_day: date | None, today: date) -> int:
    """An option lives until the morning after its last trading day."""
    return ((last_day or today) - today).days + 1


class Option(NamedTuple):
    call: bool
    strike: int
    days: int
    """To expiry."""

    def intrinsic(self, price: int) -> int:
        return max(price - self.strike if self.call else self.strike - price, 0)

    def value_and_delta(self, underlying: Underlying) -> tuple[int, Decimal]:
        sign = 1 if self.call else -1
        if self.days <= 0 or underlying.volatility <= 0 or underlying.price <= 0:
            return self.intrinsic(underlying.price), Decimal(sign * bool(self.intrinsic(underlying.price)))
        with localcontext(_CONTEXT):
            years = Decimal(self.days) / 365
            carry, discount = ((-rate / _PERCENT * years).exp() for rate in (underlying.dividend, underlying.interest))
            spread = underlying.volatility / _PERCENT * years.sqrt()
            held, paid = underlying.price * carry, self.strike * discount
            upper = (held / paid).ln() / spread + spread / 2
            share = _normal(sign * upper)
            value = sign * (held * share - paid * _normal(sign * (upper - spread)))
            return max(round(value), 0), sign * carry * share

    def value(self, underlying: Underlying) -> int:
        return self.value_and_delta(underlying)[0]


@lru_cache(maxsize=20_000)
def implied_volatility(option: Option, underlying: Underlying, premium: int) -> int | None:
    """In scaled percent, to 0.01. None for a premium that no volatility gives."""
    low, high = 1, MAX_VOLATILITY // 100
    if (
        not option.value(underlying._replace(volatility=100))
        < premium
        < option.value(underlying._replace(volatility=high * 100))
    ):
        return None
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (
            (middle, high) if option.value(underlying._replace(volatility=middle * 100)) < premium else (low, middle)
        )
    return high * 100


@lru_cache(maxsize=100_000)
def losses(option: Option, underlying: Underlying, move: int, volatility_shift: int) -> tuple[int, ...]:
    """In points: what one long lot loses in each scenario."""
    now = option.value(underlying)
    return tuple(
        now
        - option.value(
            underlying._replace(
                price=underlying.price + move * thirds // 3, volatility=underlying.volatility + shift * volatility_shift
            )
        )
        for thirds, shift in SCENARIOS
    )
