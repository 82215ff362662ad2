"""Exercise and assignment, and the end of an expired contract's positions."""

from exchange.engine import chains, execution, guards
from exchange.engine.accounts import Holding
from exchange.engine.commands import CloseContract, Exercise
from exchange.engine.events import ContractClosed, Exercised
from exchange.engine.margin import bookings
from exchange.engine.margin.bookings import Booking
from exchange.engine.markets import Market
from exchange.engine.refusals import Why
from exchange.engine.state import State
from exchange.engine.vocabulary import Style


def _holdings(state: State, market: Market) -> dict[str, Holding]:
    found = ((code, account.holdings.get(market.symbol)) for code, account in state.accounts.items())
    return {code: holding for code, holding in found if holding and (holding.position or holding.hedged)}


def assign(lots: int, written: dict[str, int]) -> dict[str, int]:
    """In proportion to the lots written. Odd lots go to the largest remainders."""
    total = sum(written.values())
    shares = {code: lots * each // total for code, each in written.items()}
    by_remainder = sorted(written, key=lambda code: (-(lots * written[code] % total), code))
    for code in by_remainder[: lots - sum(shares.values())]:
        shares[code] += 1
    return {code: share for code, share in shares.items() if share}


def kept_for_delivery(margin: int, lots: int, intrinsic: int = 0) -> int:
    """`lots` is negative for an option's writer, who also keeps what each lot is in the money by, in yen."""
    return abs(lots) * (margin + intrinsic if lots < 0 else margin)


def _exercise(state: State, market: Market, exercised: dict[str, int], underlying_price: int, margin: int = 0) -> None:
    terms, option, holdings = market.product.terms.option, market.option, _holdings(state, market)
    if terms is None or not exercised:
        return
    written = {code: -holding.position for code, holding in holdings.items() if holding.position < 0}
    lots = exercised | {code: -share for code, share in assign(sum(exercised.values()), written).items()}
    price = option.intrinsic(underlying_price) if terms.style is Style.CASH else 0
    future = state.markets.get(chains.future_symbol(terms.future, market.spec.month))
    for code, count in lots.items():
        execution.book(state, holdings[code], -count, price)
        if margin and terms.style is Style.SHARES:
            intrinsic = option.intrinsic(underlying_price) * market.spec.multiplier
            state.accounts[code].deliveries[market.symbol] = kept_for_delivery(margin, count, intrinsic)
        if future:
            future.used |= state.edition > 1
            holding = state.accounts[code].holding(future)
            execution.book(state, holding, count if option.call else -count, option.strike)
    outcome = market.symbol, option.call, option.strike, terms.style, price, future.symbol if future else "", lots
    state.events.append(Exercised(state.now_ms, *outcome, market.product.trading_day))


def exercise_early(state: State, command: Exercise) -> None:
    market = guards.listed_market(state, command.symbol)
    if state.deciding:
        _check_exercise(state, market, command)
    _exercise(state, market, {command.account: command.lots}, 0)


def _check_exercise(state: State, market: Market, command: Exercise) -> None:
    account, terms = guards.known_account(state, command.account), market.product.terms.option
    if terms is None or terms.style is not Style.FUTURE:
        raise Why.NO_EARLY_EXERCISE(symbol=market.symbol)
    future = guards.listed_market(state, chains.future_symbol(terms.future, market.spec.month))
    holding = account.holdings.get(market.symbol)
    if not 0 < command.lots <= (held := max(holding.position, 0) if holding else 0):
        raise Why.TOO_FEW_TO_EXERCISE(account=command.account, held=held, lots=command.lots)
    guards.not_barred(state, account, future)
    given = Booking(future, command.lots if market.option.call else -command.lots, market.option.strike)
    bookings.check(state, account, Booking(market, -command.lots, 0), given)


def close_contract(state: State, command: CloseContract) -> None:
    """For a month of options, `price` is the underlying's: what is in the money is exercised, and the rest lapses."""
    product = state.products[command.symbol.partition("-")[0]]
    if product.terms.option is None:
        market = guards.known_market(state, command.symbol)
        if state.deciding:
            guards.not_closed(market)
            if market.listed:
                raise Why.STILL_TRADING(symbol=market.symbol)
        _close(state, market, command.price, command.delivery_margin)
        return
    for market in state.markets.values():
        if market.series and market.series.month_symbol == command.symbol and not (market.listed or market.closed):
            kept = command.not_exercised.get(market.symbol, {})
            longs = {code: each.position - kept.get(code, 0) for code, each in _holdings(state, market).items()}
            if market.option.intrinsic(command.price):
                exercised = {code: lots for code, lots in longs.items() if lots > 0}
                _exercise(state, market, exercised, command.price, command.delivery_margin)
            _close(state, market, 0)
    state.events.append(ContractClosed(state.now_ms, command.symbol, command.price, {}, product.trading_day))


def _close(state: State, market: Market, price: int, margin: int = 0) -> None:
    market.closed, market.mark, positions = True, price, {}
    for code, holding in _holdings(state, market).items():
        positions[code], holding.hedged = holding.position, 0
        if margin and holding.position:
            holding.account.deliveries[market.symbol] = kept_for_delivery(margin, holding.position)
        execution.book(state, holding, -holding.position, price)
    state.events.append(ContractClosed(state.now_ms, market.symbol, price, positions, market.product.trading_day))
