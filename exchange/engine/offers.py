"""What is left of a product that staff have hidden or retired: the contracts that somebody holds or has an order in."""

from exchange.engine.markets import Market, Product
from exchange.engine.state import State
from exchange.engine.vocabulary import Offer


def is_offered(state: State, market: Market) -> bool:
    if market.product.rules.offer is Offer.OFFERED or next(market.orders(), None):
        return True
    if market.legs:
        return all(is_offered(state, leg) for leg in market.legs)
    holdings = (account.holdings.get(market.symbol) for account in state.accounts.values())
    return market.used and any(holding and (holding.position or holding.hedged) for holding in holdings)


def offered_markets(state: State, product: Product) -> list[Market]:
    return [market for market in product.markets if is_offered(state, market)]


def has_offer(state: State, product: Product) -> bool:
    return product.rules.offer is Offer.OFFERED or any(is_offered(state, market) for market in product.markets)
