"""What a postponement does to the other contracts that expire around it."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from exchange.notation.steps import Days


class Expiring(NamedTuple):
    symbol: str
    flexible: bool
    initial_day: date
    sq_day: date | None
    """None while it is not known."""

    @property
    def postponed(self) -> bool:
        return self.sq_day != self.initial_day


def adopts_from(own: Expiring, others: Iterable[Expiring]) -> Expiring | None:
    """The month on the same underlying whose SQ a flexible month takes instead of its own."""
    for other in others if own.flexible else ():
        if other.sq_day == own.sq_day and other.postponed != own.postponed and (own.postponed or not other.flexible):
            return other
    return None


def common_settlement_day(days: Days, together: Iterable[Expiring]) -> date | None:
    """Domestic index contracts with one initial SQ day all settle the day after the last of their SQs."""
    sq_days = [each.sq_day for each in together]
    return None if None in sq_days else days.shift(max(day for day in sq_days if day), 1)
