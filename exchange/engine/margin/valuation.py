"""What a contract is worth as far as the venue can know, which is not always its own last trade."""

from functools import lru_cache

from exchange.engine import chains
from exchange.engine.black import Option
from exchange.engine.markets import Market
from exchange.engine.option_trading import lead_future
from exchange.engine.rules import Underlying
from exchange.engine.state import State
from exchange.engine.units import SCALE

Worth = tuple[int, int]
"""The lowest and the highest estimate of its next settlement price. Longs count at the first, shorts at the second."""


def worth(state: State, market: Market) -> Worth:
    if market.legs:
        (bought_low, bought_high), (sold_low, sold_high) = (worth(state, leg) for leg in market.legs)
        return bought_low - sold_high, bought_high - sold_low
    if not market.listed:
        return market.mark, market.mark
    if market.series:
        estimates = _option_estimates(state, market)
    elif sources := followed(state, market):
        estimates = _follower_estimates(state, market, sources)
    elif market.implied and market.implied[1] == market.last:
        estimates = [market.mark, market.implied[0]]
    else:
        return market.mark, market.mark
    return min(estimates), max(estimates)


def followed(state: State, market: Market) -> list[Market]:
    """What it settles by: a mini's large contract, or the 2nd and 6th months behind rolling spot."""
    product = state.products.get(market.product.risk.follows)
    if product is None:
        return []
    if market.spec.last_day is not None:
        large = state.markets.get(f"{product.rules.code}-{market.spec.month}")
        return [large] if large and large.listed and large.reference is not None else []
    months = [month for month in product.outrights if month.reference is not None]
    return [months[1], months[5]] if len(months) >= 6 else []


def _follower_estimates(state: State, market: Market, sources: list[Market]) -> list[int]:
    """Its own trades count only until what it follows has traded."""
    if len(sources) == 1:
        estimates = list(worth(state, sources[0]))
    else:
        estimates = [(market.reference or market.mark) + _spot_move(market, *sources)]
    if market.has_traded and not any(source.has_traded for source in sources):
        estimates.append(market.mark)
    return estimates


def _spot_move(spot: Market, second: Market, sixth: Market) -> int:
    """The two months' moves, carried back to today along a straight line."""
    today = spot.product.trading_day
    near, far = (((month.spec.last_day or today) - today).days for month in (second, sixth))
    return second.move - (sixth.move - second.move) * near // max(far - near, 1)


def _option_estimates(state: State, market: Market) -> list[int]:
    """Its last trade, and its reference price moved by each piece of news about the underlying."""
    reference, anchor, terms = market.reference, market.anchor or market.base, market.product.terms.option
    if reference is None or anchor is None or terms is None:
        return [market.mark]
    news = []
    if not terms.future and (entered := state.underlyings.get(market.product.rules.underlying)):
        entered = entered._replace(volatility=entered.volatility or terms.volatility)
        news.append(chains.with_smile(market, entered) or entered)
    if terms.future and (revalued := chains.with_smile(market, Underlying(anchor.price, volatility=terms.volatility))):
        news.append(revalued)
    if (future := lead_future(state, market)) and (drift := future.drift):
        news.append(anchor._replace(price=((future.reference or 0) if terms.future else anchor.price) + drift))
    option = market.option
    moved = [max(reference + _value(option, now) - _value(option, anchor), 0) for now in news if now != anchor]
    return (moved or [reference]) + ([market.mark] if market.has_traded else [])


@lru_cache(maxsize=100_000)
def _value(option: Option, underlying: Underlying) -> int:
    return option.value(underlying)


def priced_by(state: State, market: Market) -> list[Market]:
    """The contracts whose every trade can change its worth."""
    if market.legs:
        return [*priced_by(state, market.legs[0]), *priced_by(state, market.legs[1])]
    return [market, *followed(state, market)] if market.product.risk.follows else [market]


def worst_case(state: State, market: Market) -> int:
    """The most that one more lot can take from free margin while the price limits stand."""
    if not market.product.risk.follows:
        return market.worst_case
    prices = [price for each in priced_by(state, market) for price in (each.lower, each.mark, each.upper)]
    # Rolling spot can move by a few times what its months do.
    return market.worst_case + 4 * (max(prices) - min(prices)) * market.spec.multiplier


def near_band(market: Market, price: int) -> int:
    """How far from `price` a trade is still near the market: a share of the margin, or of an option's premium."""
    share = market.product.risk.near_percent
    band = market.margin // market.spec.multiplier * share // (100 * SCALE)
    if market.series:
        band = max(band, price) * share // (100 * SCALE)
    return max(band, market.tick_at(price))
