"""What a day's trading in options shows, for clearing to take volatilities from."""

from exchange.engine.events import SeriesClose, TradedOn
from exchange.engine.markets import Market, Product
from exchange.engine.state import State

LEVELS_KEPT = 20
"""Of a series' latest trades at different prices of the underlying. Only a cancellation makes an earlier one count."""


def future_symbol(future: str, month: str) -> str:
    """An option on a future is on the first quarterly month from its own."""
    return f"{future}-{month[:4]}{-(-int(month[4:6]) // 3) * 3:02}" if future else ""


def lead_future(state: State, market: Market) -> Market | None:
    """The future whose moves stand for those of an option's underlying."""
    product, terms = market.product, market.product.terms.option
    if terms and terms.future:
        return state.markets.get(future_symbol(terms.future, market.spec.month))
    if product.lead_version != state.version:
        futures = (
            each.outrights
            for each in state.products.values()
            if each.rules.underlying == product.rules.underlying and not (each.terms.option or each.risk.follows)
        )
        months = next(futures, [])
        product.lead_future = next((month for month in months if month.leads), months[0] if months else None)
        product.lead_version = state.version
    return product.lead_future


def note_trade(state: State, market: Market) -> None:
    """Keep where the underlying stands, for the trade that the series is about to make."""
    if state.edition == 1 or market.base is None:
        return
    price, future, terms = market.base.price, lead_future(state, market), market.product.terms.option
    entered = None if terms and terms.future else state.underlyings.get(market.product.rules.underlying)
    if entered and entered.price != price:
        level = entered.price, True
    elif future and future.last is not None:
        level = price + future.move, True
    else:
        level = price, False
    if not market.traded_on or market.traded_on[-1][1:] != level:
        market.traded_on = (*market.traded_on[1 - LEVELS_KEPT :], TradedOn(state.last_trade_id + 1, *level))


def at_the_close(product: Product) -> dict[str, SeriesClose]:
    """The series that have traded, or that are quoted on both sides."""
    found = {}
    for market in product.markets if product.terms.option else ():
        bid, ask = market.best_prices
        if market.traded_on or (bid and ask):
            found[market.symbol] = SeriesClose(bid, ask, market.traded_on)
    return found
