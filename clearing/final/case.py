"""What a final price is worked out from, and what comes of it."""

from collections.abc import Container, Sequence
from datetime import date, tzinfo
from decimal import Decimal
from typing import NamedTuple

from clearing.formulas import half_up
from exchange.engine.units import JST
from exchange.notation.steps import Days

FINEST = Decimal("0.0001")
MOST_NAMED = 5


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
    zone: tzinfo = JST
    """That of the market whose value is taken."""
    least_constituents: int | None = None

    def rounded(self, price: Decimal) -> Decimal:
        return half_up(price, self.rounding)

    def day_after(self, day: date) -> date:
        return self.days.shift(day, 1)


class Proposal(NamedTuple):
    price: Decimal
    sq_day: date
    working: tuple[str, ...]
    provisional: bool = False
    warnings: tuple[str, ...] = ()
    """Reasons to doubt the inputs, for staff to read before they confirm."""
    value_day: date | None = None
    """Where the price is one day's value: that day."""

    def warning(self, *warnings: str) -> "Proposal":
        return self._replace(warnings=(*self.warnings, *warnings))


def some_of(names: Sequence[str]) -> str:
    named = ", ".join(names[:MOST_NAMED])
    return f"{named} and {len(names) - MOST_NAMED:,} more" if len(names) > MOST_NAMED else named
