"""Bringing a product's contracts in line with its rules: listing, new terms, delisting."""

from datetime import date

from msgspec.structs import replace

from exchange.engine import breakers, limits
from exchange.engine.book import new_book
from exchange.engine.events import Delisted, Listed
from exchange.engine.markets import Market, Product
from exchange.engine.rules import ContractSpec, in_force
from exchange.engine.state import State
from exchange.engine.vocabulary import Phase


def is_over(spec: ContractSpec, trading_day: date) -> bool:
    return spec.last_day is not None and spec.last_day < trading_day


def _has_begun(spec: ContractSpec, product: Product) -> bool:
    """A new contract starts with the day session of its first trading day, not the evening before."""
    if spec.first_day != product.trading_day:
        return spec.first_day < product.trading_day
    return product.session is not None and product.session.lists_contracts and product.phase is not Phase.CLOSED


def update(state: State, product: Product) -> None:
    """A contract that has taken orders stays listed to its last trading day, whatever the rules become."""
    specs = {spec.symbol: spec for spec in product.rules.contracts}
    for market in list(product.markets):
        wanted = market.symbol in specs and specs[market.symbol].first_day <= product.trading_day
        if is_over(market.spec, product.trading_day) or not (market.used or wanted):
            market.listed = market.leads = False
            market.refresh()
            product.markets.remove(market)
            state.events.append(Delisted(state.now_ms, market.symbol))
    for spec in specs.values():
        known = state.markets.get(spec.symbol)
        if not (known and known.listed) and _has_begun(spec, product) and not is_over(spec, product.trading_day):
            _list(state, product, spec, known)
    product.markets.sort(key=lambda market: market.spec.month)

    terms = in_force(product.rules.terms, product.trading_day)
    changed, product.terms = terms != product.terms, terms
    product.risk = in_force(product.rules.risk, product.trading_day)
    state.version += 1
    breakers.choose_lead(product)
    if changed:
        for market in product.markets:
            limits.recompute(state, market)


def respecify(state: State, product: Product) -> None:
    """Take over changed last trading days, and multipliers where no order has relied on the old one."""
    specs = {spec.symbol: spec for spec in product.rules.contracts}
    for market in product.markets:
        if spec := specs.get(market.symbol):
            multiplier = market.spec.multiplier if market.used else spec.multiplier
            spec = replace(market.spec, last_day=spec.last_day, multiplier=multiplier)
            if spec != market.spec:
                market.spec = spec
                _announce(state, market, new=False)


def _list(state: State, product: Product, spec: ContractSpec, market: Market | None) -> None:
    if market is None:
        bids, asks = new_book()
        market = state.markets[spec.symbol] = Market(
            symbol=spec.symbol, spec=spec, product=product, bids=bids, asks=asks
        )
    elif market.used:
        return
    market.spec, market.listed = spec, True
    market.staff_halt = not market.scopes.isdisjoint(state.halted_scopes)
    market.proprietary_ban = not market.scopes.isdisjoint(state.banned_scopes)
    product.markets.append(market)
    _announce(state, market, new=True)
    limits.recompute(state, market)


def _announce(state: State, market: Market, *, new: bool) -> None:
    rules = market.product.rules
    state.events.append(Listed(state.now_ms, rules.code, rules.trade_type, market.spec, new))
