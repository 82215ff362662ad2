"""A loss-cut contract's amounts before it is sent, for the ticket and the command line."""

from decimal import Decimal

from typing_extensions import TypedDict

from clearing.refusals import Objection
from exchange import entry
from exchange.engine.loss_cuts import LossCutTerms
from exchange.engine.units import to_text
from exchange.engine.vocabulary import Side


class LossCutOut(TypedDict):
    minimum_deposit: str
    maximum_exchange_margin: str
    worst_loss: str
    rate_percent: str


def quote_loss_cut(
    symbol: str,
    percent: int | None,
    tick: int,
    multiplier: int,
    side: Side,
    prices: tuple[Decimal, Decimal, Decimal],
    quantity: Decimal,
) -> LossCutOut:
    """`prices` are the order's price, the loss-cut level and its limit."""
    terms, lots = LossCutTerms(side, *(entry.price(each, None) or 0 for each in prices)), entry.quantity(quantity)
    if lots <= 0:
        raise Objection.QUANTITY_NOT_POSITIVE(quantity=lots)
    rate = terms.check(symbol, percent, tick)
    amounts = terms.amounts(rate, multiplier, lots)
    return {
        "minimum_deposit": to_text(amounts.minimum_deposit),
        "maximum_exchange_margin": to_text(amounts.maximum_exchange_margin),
        "worst_loss": to_text(amounts.worst_loss),
        "rate_percent": to_text(rate),
    }
