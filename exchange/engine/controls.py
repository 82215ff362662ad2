"""What staff can do to a running market."""

from exchange.engine import auction, breakers, chains, guards, limits, listings
from exchange.engine.accounts import Account
from exchange.engine.black import days_to_expiry
from exchange.engine.commands import (
    SetAccounts,
    SetBreakerReference,
    SetHalt,
    SetLimits,
    SetProprietaryBan,
    SetReferences,
    SetSmiles,
    SetSuspension,
    SetUnderlyings,
)
from exchange.engine.events import Halted, Resumed, UnderlyingsSet
from exchange.engine.execution import cancel, oldest_first
from exchange.engine.markets import Market
from exchange.engine.refusals import Why
from exchange.engine.rules import Underlying, width_of
from exchange.engine.state import State
from exchange.engine.units import MAX_PRICE, SCALE, to_text
from exchange.engine.vocabulary import Capacity, Cause, HaltCause, Phase, Unit


def set_accounts(state: State, command: SetAccounts) -> None:
    for terms in command.accounts:
        account = state.accounts.setdefault(terms.code, Account(terms=terms, room=terms.max_open_orders))
        account.room += terms.max_open_orders - account.terms.max_open_orders
        account.terms = terms


def set_references(state: State, command: SetReferences) -> None:
    series = {
        scope: guards.listed_market(state, scope, any_strike=True)
        for scope in command.prices
        if scope.count("-") == 2 and scope not in state.markets
    }
    if state.deciding:
        for scope, price in command.prices.items():
            for market in [series[scope]] if scope in series else _in_scope(state, scope):
                if not (market.legs or market.product.terms.tick <= price <= MAX_PRICE):
                    raise Why.BAD_REFERENCE(price=to_text(price), symbol=market.symbol)
    for market in series.values():
        chains.adopt(state, market)
    prices = {
        market.symbol: price
        for scope, price in command.prices.items()
        for market in _in_scope(state, scope)
        if not market.legs
    }
    for symbol, price in listings.with_minis(state, prices).items():
        market = state.markets[symbol]
        limits.set_reference(state, market, price)
        if market.series and state.edition > 1:
            chain = market.product.chains[market.series.month_symbol]
            market.anchor = chains.with_smile(market, chains.latest(state, market.product, chain))
    listings.follow_underlyings(state)


def set_underlyings(state: State, command: SetUnderlyings) -> None:
    state.underlyings |= command.prices
    for product in state.products.values():
        underlying = command.prices.get(product.rules.underlying)
        if underlying and product.risk.by_underlying and command.day == product.trading_day:
            for market in product.outrights:
                market.implied = _carried(_for_month(state, underlying, market), market), market.last
    state.events.append(UnderlyingsSet(state.now_ms, command))
    listings.follow_underlyings(state)


def set_smiles(state: State, command: SetSmiles) -> None:
    """One of a day that has ended sets margin at once. Reference prices stay, and so does what they were set by."""
    for product in state.products.values():
        months = command.smiles.keys() & product.chains.keys()
        for month in months:
            chain = product.chains[month]
            chain.smiles = command.smiles[month]
            points = (point for smile in chain.smiles if smile.lists_strikes for point in (*smile.calls, *smile.puts))
            chain.strikes = sorted({*chain.strikes, *(strike for strike, _ in points)})
        for market in product.markets if months else ():
            if market.series and market.series.month_symbol in months:
                base = chains.with_smile(market, product.chains[market.series.month_symbol].base, product.trading_day)
                if market.base and base != market.base:
                    market.anchor, market.base = market.anchor or market.base, base


def _for_month(state: State, underlying: Underlying, future: Market) -> Underlying:
    """A future goes by the rates of the options of its month."""
    for code, product in sorted(state.products.items()):
        if product.rules.underlying == future.product.rules.underlying:
            chain = product.chains.get(f"{code}-{future.spec.month}")
            if chain and (smile := chain.smile()):
                return smile.for_month(underlying)
    return underlying


def _carried(underlying: Underlying, future: Market) -> int:
    days = days_to_expiry(future.spec.last_day, future.product.trading_day)
    carry = underlying.price * (underlying.interest - underlying.dividend) * days // (365 * 100 * SCALE)
    return future.nearest(underlying.price + carry)


def set_halt(state: State, command: SetHalt) -> None:
    if state.deciding and not command.halted and command.scope not in state.halted_scopes:
        why = Why.NOT_HALTED if state.halted_scopes else Why.NOTHING_HALTED
        raise why(scope=command.scope, halted=", ".join(state.halted_scopes))
    markets = _in_scope(state, command.scope, required=command.halted)
    _switch(state.halted_scopes, command.scope, command.halted)
    reopening: list[tuple[Market, breakers.Range]] = []
    for market in markets:
        was, market.staff_halt = market.staff_halt, not market.scopes.isdisjoint(state.halted_scopes)
        market.refresh()
        if market.staff_halt and not was:
            state.events.append(Halted(state.now_ms, market.symbol, HaltCause.STAFF, None))
        elif was and market.halt is None:
            if market.product.phase is Phase.CONTINUOUS:
                reopening.append((market, "opening"))
            else:
                state.events.append(Resumed(state.now_ms, market.symbol))
    auction.start_trading(state, reopening, after_halt=True)


def set_limits(state: State, command: SetLimits) -> None:
    markets = [market for market in _in_scope(state, command.scope) if market.reference is not None and not market.legs]
    wanted = {market: _staff_limits(market, command) for market in markets}
    if state.deciding:
        _check_limits(command.scope, wanted)
    for market, bounds in wanted.items():
        market.staff_limits = bounds
        limits.recompute(state, market)
        limits.expire_stranded(state, market)


def _staff_limits(market: Market, command: SetLimits) -> tuple[int, int] | None:
    if command.percent is not None and market.reference is not None:
        lower, upper = market.around(
            market.reference, width_of(command.percent, Unit.PERCENT, market.percent_of, market.tick)
        )
    elif command.lower is None and command.upper is None:
        return None
    else:
        lower = market.lower if command.lower is None else command.lower
        upper = market.upper if command.upper is None else command.upper
    return lower, upper


def _check_limits(scope: str, wanted: dict[Market, tuple[int, int] | None]) -> None:
    if not wanted:
        raise Why.NO_REFERENCE_IN_SCOPE(scope=scope)
    for market, bounds in wanted.items():
        for price in bounds or ():
            guards.on_tick(market, price)
        if bounds and not -MAX_PRICE <= bounds[0] <= bounds[1] <= MAX_PRICE:
            raise Why.LIMITS_EMPTY(lower=to_text(bounds[0]), upper=to_text(bounds[1]), symbol=market.symbol)


def set_breaker_reference(state: State, command: SetBreakerReference) -> None:
    market = guards.listed_market(state, command.symbol)
    if state.deciding:
        if market.product.terms.dynamic is None:
            raise Why.NO_DYNAMIC_BREAKER(symbol=market.symbol)
        guards.valid_price(market, command.price)
    chains.adopt(state, market)
    market.breaker_reference, market.walked_reference = command.price, None
    if state.edition > 1:
        market.staff_breaker = command.price, state.last_trade_id


def set_proprietary_ban(state: State, command: SetProprietaryBan) -> None:
    markets = _in_scope(state, command.scope, required=command.scope not in state.banned_scopes)
    _switch(state.banned_scopes, command.scope, command.banned)
    for market in markets:
        market.proprietary_ban = not market.scopes.isdisjoint(state.banned_scopes)
    banned = {market for market in markets if market.proprietary_ban}
    if state.edition > 1:
        banned |= {spread for market in banned for spread in market.spreads}
    resting = (order for market in banned for order in market.orders())
    for order in oldest_first(resting):
        if order.holding.account.terms.capacity is Capacity.PROPRIETARY:
            cancel(state, order, Cause.PROHIBITED, command.by)


def set_suspension(state: State, command: SetSuspension) -> None:
    _switch(state.suspended, command.participant, command.suspended)
    if command.suspended:
        accounts = (account for account in state.accounts.values() if account.terms.participant == command.participant)
        for order in oldest_first(order for account in accounts for order in account.open_orders()):
            cancel(state, order, Cause.SUSPENDED, command.by)


def _in_scope(state: State, scope: str, *, required: bool = True) -> list[Market]:
    if scope in state.markets and state.markets[scope].listed:
        return [state.markets[scope]]
    markets = [market for product in state.products.values() for market in product.markets if scope in market.scopes]
    of_options = any(
        scope == code or scope in product.chains for code, product in state.products.items() if product.chains
    )
    if state.deciding and required and not markets and not of_options:
        guards.listed_market(state, scope)
    return markets


def _switch(names: list[str], name: str, on: bool) -> None:
    if on and name not in names:
        names.append(name)
    elif not on and name in names:
        names.remove(name)
