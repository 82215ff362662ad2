"""The terms of a loss-cut contract (Dojima's stop-loss rules, Article 2)."""

from typing import NamedTuple

from exchange.engine.reasons import Reason, Refusal
from exchange.engine.refusals import Why
from exchange.engine.units import MAX_PRICE, SCALE, to_text
from exchange.engine.vocabulary import Side

WHOLE = 100 * SCALE


class Amounts(NamedTuple):
    minimum_deposit: int
    maximum_exchange_margin: int
    worst_loss: int
    """The loss at the limit level. The venue holds this as the deposit; it is never below the minimum."""


class LossCutTerms(NamedTuple):
    side: Side
    price: int
    level: int
    limit: int

    def check(self, symbol: str, percent: int | None, tick: int) -> int:
        """Refuse terms that break the rules. Returns the product's rate."""
        buys = self.side is Side.BUY
        sign, level = 1 if buys else -1, to_text(self.level)
        if percent is None:
            raise Why.NO_LOSS_CUT_RATE(symbol=symbol)
        if not (0 < self.level <= MAX_PRICE and 0 < self.limit <= MAX_PRICE):
            raise Why.LOSS_CUT_NOT_POSITIVE()
        if sign * (self.price - self.level) <= 0:
            raise (Why.LOSS_CUT_NOT_BELOW if buys else Why.LOSS_CUT_NOT_ABOVE)(level=level, price=to_text(self.price))
        if sign * (self.level - self.limit) * WHOLE < self.level * percent:
            nearest = sign * (sign * self.level * (WHOLE - sign * percent) // (WHOLE * tick)) * tick
            why = Why.LOSS_CUT_LIMIT_TOO_HIGH if buys else Why.LOSS_CUT_LIMIT_TOO_LOW
            raise why(limit=to_text(self.limit), percent=to_text(percent), level=level, nearest=to_text(nearest))
        for price in (self.price, self.level, self.limit):
            if price % tick:
                raise Why.LOSS_CUT_OFF_TICK(price=to_text(price), tick=to_text(tick))
        return percent

    def amounts(self, percent: int, multiplier: int, quantity: int) -> Amounts:
        size = multiplier * quantity
        margin, fraction = divmod(self.level * percent * size, WHOLE)
        minimum = abs(self.price - self.level) * size + margin + bool(fraction)
        return Amounts(minimum, margin, abs(self.price - self.limit) * size)


def invalid(message: str) -> Refusal:
    return Refusal(Reason.INVALID_LOSS_CUT, message)


def deposit_left(side: Side, deposit: int, lots: int, cost: int, mark: int) -> int:
    """In points: the deposit for open lots, less the loss that they have already made."""
    loss = cost - mark * lots if side is Side.BUY else mark * lots - cost
    return max(deposit - max(loss, 0), 0)
