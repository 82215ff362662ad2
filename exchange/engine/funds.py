"""What clearing tells the engine: money, collateral, margin calls, and positions that change hands."""

from exchange.engine import corrections, execution, guards, limits, listings, risk
from exchange.engine.accounts import Account
from exchange.engine.commands import (
    CASH,
    Allot,
    AskClearing,
    MoveAsset,
    MovePosition,
    OffsetPosition,
    ReservePayment,
    Settle,
)
from exchange.engine.events import Allotted, AssetMoved, ClearingAsked, PaymentReserved, PositionMoved, PositionOffset
from exchange.engine.margin import bookings, position_limits
from exchange.engine.margin.bookings import Booking
from exchange.engine.markets import Market
from exchange.engine.refusals import Why
from exchange.engine.state import State
from exchange.engine.units import to_text
from exchange.engine.vocabulary import Capacity, MoveKind


def move_asset(state: State, command: MoveAsset) -> None:
    account = guards.known_account(state, command.account)
    if state.deciding and command.amount < 0:
        _check_withdrawal(state, account, command.asset, -command.amount)
    if command.asset == CASH:
        account.cash += command.amount
    else:
        account.securities[command.asset] = account.securities.get(command.asset, 0) + command.amount
    state.events.append(AssetMoved(state.now_ms, command, state.trading_day))


def allot(state: State, command: Allot) -> None:
    account = guards.known_account(state, command.account)
    if state.deciding:
        if command.amount <= 0:
            raise Why.ALLOTMENT_NOT_POSITIVE()
        _check_withdrawal(state, account, CASH, command.amount, is_allotment=True)
    account.cash -= command.amount
    state.events.append(Allotted(state.now_ms, command))


def _check_withdrawal(state: State, account: Account, asset: str, amount: int, *, is_allotment: bool = False) -> None:
    now, value = risk.standing(state, account), amount
    if asset == CASH:
        if amount > (cash := max(now.cash + min(now.profit, 0), 0)):
            why = Why.ALLOTMENT_OVER_CASH if is_allotment else Why.WITHDRAWAL_OVER_CASH
            raise why(needed=to_text(amount), cash=to_text(cash))
        if not is_allotment and amount > cash - (owed := sum(account.reserved.values())):
            raise Why.WITHDRAWAL_OWED(needed=to_text(amount), cash=to_text(cash), owed=to_text(owed))
    elif amount > (held := account.securities.get(asset, 0)):
        raise Why.TOO_FEW_UNITS(units=amount, security=asset, held=held)
    else:
        value = amount * state.securities.get(asset, 0)
    if value and account.under_call:
        raise risk.under_call(account)
    if value > max(now.free, 0):
        why = Why.ALLOTMENT_UNFUNDED if is_allotment else Why.WITHDRAWAL_UNFUNDED
        raise why(needed=to_text(value), free=to_text(max(now.free, 0)))


def _check_move(state: State, market: Market, command: MovePosition) -> None:
    if market.symbol not in state.markets or market.legs:
        raise Why.NO_POSITION(symbol=market.symbol)
    if not market.listed and command.kind is MoveKind.TRANSFER:
        raise Why.EXPIRED(symbol=market.symbol, day=market.spec.last_day)
    guards.not_closed(market)
    if command.correction:
        corrections.check(state, command.correction, command.kind.value, command.number)
    giver, taker = (guards.known_account(state, code).holding(market) for code in (command.giver, command.taker))
    buys, lots = command.lots > 0, abs(command.lots)
    if command.kind is MoveKind.TRANSFER and lots > (held := giver.long if buys else giver.short):
        raise (Why.TOO_FEW_LONG if buys else Why.TOO_FEW_SHORT)(account=command.giver, held=held, lots=lots)
    if command.kind is not MoveKind.CANCELLATION:
        bookings.check(state, taker.account, Booking(market, command.lots, command.price, command.taker_opens))
        bookings.check(state, giver.account, Booking(market, -command.lots, command.price, command.giver_opens))


def _book_move(state: State, market: Market, command: MovePosition) -> None:
    giver, taker = (guards.known_account(state, code).holding(market) for code in (command.giver, command.taker))
    for holding, change, opens in (
        (giver, -command.lots, command.giver_opens),
        (taker, command.lots, command.taker_opens),
    ):
        execution.book(state, holding, change, command.price, opens)
    if command.kind is MoveKind.CANCELLATION and command.trading_day == market.product.trading_day:
        market.volume -= abs(command.lots)


def move_position(state: State, command: MovePosition) -> None:
    market = guards.known_market(state, command.symbol)
    if state.deciding:
        _check_move(state, market, command)
    if command.correction:
        corrections.apply(state, command.correction)
    else:
        _book_move(state, market, command)
    state.events.append(PositionMoved(state.now_ms, command, market.product.trading_day))


def offset_position(state: State, command: OffsetPosition) -> None:
    account = guards.known_account(state, command.account)
    market = guards.known_market(state, command.symbol)
    if market.symbol not in state.markets:
        raise Why.NO_POSITION(symbol=market.symbol)
    holding = account.holding(market)
    if state.deciding:
        guards.not_closed(market)
        if account.terms.capacity is not Capacity.CUSTOMER:
            raise Why.ALWAYS_NETTED(account=command.account)
        if command.correction:
            corrections.check(state, command.correction, corrections.STATEMENT, command.number)
        elif command.lots > holding.hedged:
            raise Why.TOO_FEW_HEDGED(held=holding.hedged, lots=command.lots)
        for buys in (True, False) if command.lots < 0 else ():
            position_limits.check(holding, buys, -command.lots, True)
    if command.correction:
        corrections.apply(state, command.correction)
    else:
        holding.hedged -= command.lots
        execution.position_changed(state, holding)
    state.events.append(PositionOffset(state.now_ms, command))


def settle(state: State, command: Settle) -> None:
    """The ledger has these entries already, so nothing here may be refused."""
    for payment in command.payments:
        if account := state.accounts.get(payment.account):
            account.cash += payment.cash
            account.paid_out += payment.variation
    for code, called in command.calls.items():
        if account := state.accounts.get(code):
            account.under_call = called
    for kept in command.deliveries:
        if (account := state.accounts.get(kept.account)) and kept.amount:
            account.deliveries[kept.symbol] = kept.amount
        elif account:
            account.deliveries.pop(kept.symbol, None)
    references = listings.with_minis(state, command.references)
    for symbol, price in references.items():
        market = state.markets.get(symbol)
        if market and not market.listed:
            market.mark = price
        elif market and price != market.reference:
            limits.set_reference(state, market, price)
        elif market and market.last is None:
            market.mark = price
    # An option on a future takes the day's base from that future's settlement price.
    settled = {symbol.partition("-")[0] for symbol in references}
    for product in state.products.values():
        if product.terms.option and product.terms.option.future in settled:
            listings.rebase(state, product)
    for code, underlying in command.underlyings.items():
        listings.settle_underlying(state, code, underlying)
    listings.follow_underlyings(state)
    if state.edition > 1:
        _restart_values(state, references)
        listings.rebase_expired(state, references, command.underlyings)


def _restart_values(state: State, prices: dict[str, int]) -> None:
    """What has been settled is valued from its settlement price onward."""
    markets = [state.markets[symbol] for symbol in prices if symbol in state.markets]
    for market in markets:
        market.anchor = None
    if any(market.series for market in markets):
        for account in state.accounts.values():
            for symbol, holding in account.holdings.items():
                if holding.market.series and symbol in prices:
                    holding.markup = abs(holding.position) * prices[symbol] - holding.cost


def reserve_payment(state: State, command: ReservePayment) -> None:
    account = guards.known_account(state, command.account)
    if command.amount:
        account.reserved[command.delivery] = command.amount
    else:
        account.reserved.pop(command.delivery, None)
    state.events.append(PaymentReserved(state.now_ms, command))


def ask_clearing(state: State, command: AskClearing) -> None:
    state.events.append(ClearingAsked(state.now_ms, command, state.trading_day))
