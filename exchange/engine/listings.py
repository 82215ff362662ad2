"""Bringing a product's contracts in line with its rules: listing, new terms, delisting."""

from datetime import date

from msgspec.structs import replace

from exchange.engine import breakers, chains, limits
from exchange.engine.book import new_book
from exchange.engine.events import Delisted, Listed
from exchange.engine.markets import Chain, Market, Product
from exchange.engine.rules import ContractSpec, Underlying, in_force
from exchange.engine.state import State
from exchange.engine.vocabulary import Offer, Phase


def is_over(spec: ContractSpec, trading_day: date) -> bool:
    return spec.last_day is not None and spec.last_day < trading_day


def _has_begun(spec: ContractSpec, product: Product) -> bool:
    """A new contract starts with the day session of its first trading day, not the evening before."""
    if spec.first_day != product.trading_day:
        return spec.first_day < product.trading_day
    return product.session is not None and product.session.lists_contracts and product.phase is not Phase.CLOSED


def _to_list(product: Product) -> tuple[ContractSpec, ...]:
    return () if product.rules.offer is Offer.RETIRED else product.rules.contracts


def update(state: State, product: Product) -> None:
    """A contract that has taken orders stays listed to its last trading day, whatever the rules become."""
    specs = {spec.symbol: spec for spec in _to_list(product)}
    for market in list(product.markets):
        wanted = market.series or (market.symbol in specs and specs[market.symbol].first_day <= product.trading_day)
        if is_over(market.spec, product.trading_day) or not (market.used or wanted):
            market.listed = market.leads = False
            market.refresh()
            product.markets.remove(market)
            for leg in market.legs or ():
                leg.spreads.remove(market)
            state.events.append(Delisted(state.now_ms, market.symbol))
    if product.terms.option:
        _update_chains(state, product)
    for spec in () if product.terms.option else specs.values():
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


def _update_chains(state: State, product: Product) -> None:
    for symbol, chain in list(product.chains.items()):
        if is_over(chain.spec, product.trading_day):
            del product.chains[symbol]
            state.events.append(Delisted(state.now_ms, symbol))
    for spec in _to_list(product):
        if spec.symbol not in product.chains and _has_begun(spec, product) and not is_over(spec, product.trading_day):
            product.chains[spec.symbol] = Chain(spec, [])
            product.chains = dict(sorted(product.chains.items(), key=lambda item: item[1].spec.last_day or date.max))
            state.events.append(Listed(state.now_ms, product.rules.code, product.rules.trade_type, spec, False))
    chains.add_strikes(state, product)


def follow_underlyings(state: State) -> None:
    for product in state.products.values():
        if product.chains:
            chains.add_strikes(state, product)


def rebase(state: State, product: Product) -> None:
    """Fix the underlying that the coming day's option limits and margin go by."""
    for chain in product.chains.values():
        chain.base = chains.latest(state, product, chain)
    for market in product.markets:
        if market.series and (chain_of := product.chains.get(market.series.month_symbol)):
            market.base = chains.with_smile(market, chain_of.base, product.trading_day)
            limits.recompute(state, market)


def settle_underlying(state: State, code: str, underlying: Underlying) -> None:
    """Go by the price that clearing settled on. One that staff have entered since the day ended stays the latest."""
    products = [each for each in state.products.values() if each.rules.underlying == code and each.chains]
    products = [each for each in products if each.terms.option and not each.terms.option.future]
    newer = [
        state.underlyings[code]
        for product in products
        for chain in product.chains.values()
        if chain.base and chain.base != chains.latest(state, product, chain)
    ]
    state.underlyings[code] = underlying
    for product in products:
        if any(chain.base != chains.latest(state, product, chain) for chain in product.chains.values()):
            rebase(state, product)
    state.underlyings[code] = newer[0] if newer else underlying


def rebase_expired(state: State, prices: dict[str, int], underlyings: dict[str, Underlying]) -> None:
    """A series that waits for its exercise is in no chain, and its margin still goes by the settled underlying."""
    for market in map(state.markets.get, prices):
        if market and market.series and not market.listed and (terms := market.product.terms.option):
            future = state.markets.get(chains.future_symbol(terms.future, market.spec.month))
            settled = Underlying(future.mark) if future else underlyings.get(market.product.rules.underlying)
            if settled:
                market.base = settled._replace(volatility=settled.volatility or terms.volatility)


def with_minis(state: State, prices: dict[str, int]) -> dict[str, int]:
    """These prices by symbol, and the same for each mini whose large contract has one and that has none itself."""
    followers = [product for product in state.products.values() if product.risk.follows] if prices else []
    minis = {
        market.symbol: prices[large]
        for product in followers
        for market in product.outrights
        if market.symbol not in prices and (large := f"{product.risk.follows}-{market.spec.month}") in prices
    }
    return prices | minis


def month_of(market: Market) -> str:
    """The symbol of the month whose dates it has."""
    return market.series.month_symbol if market.series else market.symbol.partition("/")[0]


def respecify(state: State, product: Product) -> None:
    """Take over changed last trading days, and multipliers where no order has relied on the old one.

    A month that has taken an order is never given a last trading day that has passed.
    """
    specs = {spec.symbol: spec for spec in product.rules.contracts}
    for market in product.markets if state.edition > 1 else ():
        if market.used and (month := month_of(market)) in specs and is_over(specs[month], product.trading_day):
            del specs[month]
    for symbol, chain in product.chains.items():
        if symbol in specs and (dated := _with_dates(chain.spec, specs[symbol])) != chain.spec:
            chain.spec = dated
            state.events.append(Listed(state.now_ms, product.rules.code, product.rules.trade_type, chain.spec, False))
    for market in product.markets:
        if spec := specs.get(month_of(market)):
            multiplier = market.spec.multiplier if market.used or market.series or market.spreads else spec.multiplier
            spec = replace(_with_dates(market.spec, spec), multiplier=multiplier)
            if spec != market.spec:
                market.spec = spec
                _announce(state, market, new=False)


def _with_dates(spec: ContractSpec, of: ContractSpec) -> ContractSpec:
    return replace(spec, last_day=of.last_day, days_to_sq=of.days_to_sq)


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
