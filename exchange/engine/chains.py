"""Option series and calendar spreads. They are listed by rule, and get a book only when someone first uses one."""

from datetime import date

from msgspec.structs import replace

from exchange.engine import limits, strikes
from exchange.engine.book import new_book
from exchange.engine.events import Listed
from exchange.engine.markets import Chain, Market, Product, Series
from exchange.engine.option_trading import future_symbol as future_symbol
from exchange.engine.refusals import Why
from exchange.engine.rules import Underlying
from exchange.engine.smiles import for_series
from exchange.engine.state import State
from exchange.engine.units import parse_scaled, to_text
from exchange.engine.vocabulary import HaltCause

SPREAD = "calendar_spread"


def series_symbol(month_symbol: str, call: bool, strike: int) -> str:
    return f"{month_symbol}-{'C' if call else 'P'}{to_text(strike)}"


def latest(state: State, product: Product, chain: Chain) -> Underlying | None:
    """The underlying as it stands now."""
    option = product.terms.option
    if option and option.future:
        future = state.markets.get(future_symbol(option.future, chain.spec.month))
        return Underlying(future.mark, 0, 0, option.volatility) if future and future.mark else None
    found = state.underlyings.get(product.rules.underlying)
    return found._replace(volatility=found.volatility or option.volatility) if found and option else None


def with_smile(market: Market, underlying: Underlying | None, before: date = date.max) -> Underlying | None:
    """With the series' own rates and volatility: the latest, or the last of a day before that one."""
    chain = market.series and market.product.chains.get(market.series.month_symbol)
    if not (underlying and market.series and chain):
        return underlying
    return for_series(underlying, chain.smile(before), market.series.call, market.series.strike)


def add_strikes(state: State, product: Product) -> None:
    """List the strikes around the money that are not yet listed. None is ever taken away."""
    option = product.terms.option
    rank, monthly = 0, any(len(chain.spec.month) == 6 for chain in product.chains.values())
    for chain in product.chains.values():
        is_near = option is not None and rank < option.near_months
        # A flexible month, named for its day, takes no regular month's place among the nearest.
        if state.edition == 1 or not monthly or len(chain.spec.month) == 6:
            rank += 1
        if option and (underlying := latest(state, product, chain)):
            wanted = strikes.around(option, underlying.price, is_near=is_near, by_strike=state.edition > 1)
            chain.strikes = sorted(wanted.union(chain.strikes))
            chain.base = chain.base or underlying


def draft(state: State, symbol: str, *, any_strike: bool = False) -> Market | None:
    """The market that a symbol stands for, not yet part of the state. None if it names no series or spread."""
    code, _, rest = symbol.partition("-")
    product = state.products.get(code)
    if product is None:
        return None
    market = _series(state, product, symbol, any_strike) if product.terms.option else _spread(state, product, rest)
    if market:
        market.staff_halt = not market.scopes.isdisjoint(state.halted_scopes)
        market.proprietary_ban = not market.scopes.isdisjoint(state.banned_scopes)
        market.breaker_halt = HaltCause.STATIC if state.now_ms < product.static_halt_ends_ms else None
        limits.work_out(market)
    return market


def _series(state: State, product: Product, symbol: str, any_strike: bool) -> Market | None:
    month_symbol, _, name = symbol.rpartition("-")
    chain, strike, option = product.chains.get(month_symbol), parse_scaled(name[1:]), product.terms.option
    if chain is None or not strike or option is None or series_symbol(month_symbol, name[0] == "C", strike) != symbol:
        return None
    steps = [step for _, step in option.strike_steps] + [option.near_step] * bool(option.near_months)
    if strike not in chain.strikes and not (any_strike and any(strike % step == 0 for step in steps)):
        nearest = sorted(sorted(chain.strikes, key=lambda each: abs(each - strike))[:2])
        if not nearest:
            raise Why.NO_STRIKES(month=month_symbol, strike=to_text(strike))
        lower, higher = to_text(nearest[0]), to_text(nearest[-1])
        raise Why.NO_SUCH_STRIKE(month=month_symbol, strike=to_text(strike), lower=lower, higher=higher)
    bids, asks = new_book()
    series = Series(name[0] == "C", strike, month_symbol)
    market = Market(
        symbol=symbol, spec=replace(chain.spec, symbol=symbol), product=product, bids=bids, asks=asks, series=series
    )
    market.base = with_smile(market, chain.base, product.trading_day)
    if anchor := with_smile(market, chain.base):
        market.reference = market.mark = max(market.nearest(market.option.value(anchor)), product.terms.tick)
        market.anchor = None if anchor == market.base else anchor
    return market


def _spread(state: State, product: Product, months: str) -> Market | None:
    code, (first, _, second) = product.rules.code, months.partition("/")
    near, far = state.markets.get(f"{code}-{first}"), state.markets.get(f"{code}-{second}")
    if not (near and far and near.listed and far.listed and far.legs is None and product.terms.spread_sign):
        return None
    if first >= second or near.spec.multiplier != far.spec.multiplier:
        raise Why.NO_SUCH_SPREAD(product=code)
    bids, asks = new_book()
    legs = (far, near) if product.terms.spread_sign > 0 else (near, far)
    spec = replace(near.spec, symbol=f"{code}-{months}", month=months)
    leg_symbols = legs[0].symbol, legs[1].symbol
    return Market(
        symbol=spec.symbol, spec=spec, product=product, bids=bids, asks=asks, legs=legs, leg_symbols=leg_symbols
    )


def adopt(state: State, market: Market) -> None:
    """Make a draft part of the state."""
    if market.symbol in state.markets:
        return
    product = market.product
    state.markets[market.symbol] = market
    product.markets.append(market)
    product.markets.sort(key=lambda each: each.spec.month)
    for leg in market.legs or ():
        leg.spreads.append(market)
    if market.series and market.series.strike not in (chain := product.chains[market.series.month_symbol]).strikes:
        chain.strikes = sorted([*chain.strikes, market.series.strike])
    if market.breaker_halt:
        state.halt_ends_ms[market.symbol] = product.static_halt_ends_ms
        state.due_ms = min(state.due_ms, product.static_halt_ends_ms)
    trade_type = SPREAD if market.legs else product.rules.trade_type
    state.events.append(Listed(state.now_ms, product.rules.code, trade_type, market.spec, False))
    limits.announce(state, market)
