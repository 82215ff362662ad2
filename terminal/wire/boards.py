"""An option chain and a spread matrix as they are sent out."""

from typing import Any

from typing_extensions import TypedDict

from exchange.engine.book import BookSide
from exchange.engine.markets import Chain, Market, Product
from exchange.engine.refusals import Why
from exchange.engine.state import State
from exchange.engine.units import to_text
from exchange.journal.switchboard import Switchboard
from terminal.refusals import Absent
from terminal.wire.orders import price_text


class TopOut(TypedDict):
    bid: str | None
    bid_quantity: int
    ask: str | None
    ask_quantity: int
    last_price: str | None
    volume: int
    halted: bool


class ChoiceOut(TypedDict):
    product: str
    name: str
    underlying: str
    boards: list[str]
    """What to subscribe to: each month of options, or the product itself for its spreads."""


def _best(side: BookSide) -> tuple[str | None, int]:
    """Market orders that wait for an auction have no price to show."""
    return next(((to_text(level.price), level.quantity) for level in side if level.price is not None), (None, 0))


def top_out(market: Market | None) -> TopOut:
    """None is a series or spread that has never had an order."""
    bid, bid_quantity = _best(market.bids) if market else (None, 0)
    ask, ask_quantity = _best(market.asks) if market else (None, 0)
    return {
        "bid": bid,
        "bid_quantity": bid_quantity,
        "ask": ask,
        "ask_quantity": ask_quantity,
        "last_price": price_text(market.last) if market else None,
        "volume": market.volume if market else 0,
        "halted": bool(market and market.halt),
    }


def terms_out(product: Product) -> dict[str, Any]:
    return {
        "product": product.rules.code,
        "phase": product.phase,
        "conditions": list(product.terms.conditions),
        "default_condition": product.terms.default_condition,
    }


def days_to_expiry(product: Product, chain: Chain) -> int:
    terms = product.terms.option
    return terms.days_left(chain.spec.last_day, chain.spec.days_to_sq, product.trading_day) if terms else 0


def open_interest(state: State, symbol: str) -> int:
    if symbol not in state.markets:
        return 0
    return sum(holding.long for account in state.accounts.values() if (holding := account.holdings.get(symbol)))


def listed_chain(board: Switchboard, month: str) -> Chain:
    product = board.offered.get(month.partition("-")[0])
    if product is None or not product.chains:
        raise Why.NOT_LISTED(symbol=month)
    if (chain := product.chains.get(month)) is None:
        raise Why.MONTH_NOT_LISTED(symbol=month, listed=", ".join(product.chains))
    return chain


def has_spreads(product: Product) -> bool:
    return bool(product.terms.spread_sign and product.outrights)


def check_has_spreads(board: Switchboard, code: str) -> None:
    if code not in board.offered or not has_spreads(board.offered[code]):
        raise Absent.NO_SPREADS(product=code)


def choices_out(board: Switchboard) -> dict[str, list[ChoiceOut]]:
    def choice(product: Product, boards: list[str]) -> ChoiceOut:
        rules = product.rules
        return {"product": rules.code, "name": rules.name, "underlying": rules.underlying, "boards": boards}

    products = board.offered.values()
    return {
        "chain": [choice(each, list(each.chains)) for each in products if each.chains],
        "spreads": [choice(each, [each.rules.code]) for each in products if has_spreads(each)],
    }
