"""What a final price is worked out from, and what comes of it."""

from collections.abc import Container
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from clearing.formulas import half_up
from exchange.notation.steps import Days

FINEST = Decimal("0.0001")


class Missing(ValueError):
    """An input is missing. Nothing is ever worked out from part of the data."""


class Case(NamedTuple):
    days: Days
    initial_day: date
    """The SQ day before any postponement."""
    rounding: Decimal = FINEST
    halted: Container[date] = ()
    """The days on which staff have declared the underlying market to have failed."""
    late: bool = False
    may_postpone: bool = True
    """False with no open positions, or where staff waive it."""

    def rounded(self, price: Decimal) -> Decimal:
        return half_up(price, self.rounding)

    def day_after(self, day: date) -> date:
        return self.days.shift(day, 1)


class Proposal(NamedTuple):
    price: Decimal
    sq_day: date
    working: tuple[str, ...]
    provisional: bool = False
