"""What clearing tells the engine: money, collateral, margin calls, and positions that change hands."""

from exchange.engine import guards, limits, listings, risk, watching
from exchange.engine.accounts import Account
from exchange.engine.commands import CASH, Allot, AskClearing, MoveAsset, MovePosition, OffsetPosition, Settle
from exchange.engine.events import Allotted, AssetMoved, ClearingAsked, PositionMoved, PositionOffset
from exchange.engine.reasons import Reason, Refusal
from exchange.engine.state import State
from exchange.engine.units import to_yen
from exchange.engine.vocabulary import Capacity, MoveKind


def move_asset(state: State, command: MoveAsset) -> None:
    account = guards.known_account(state, command.account)
    if command.amount < 0:
        _check_withdrawal(state, account, command.asset, -command.amount)
    if command.asset == CASH:
        account.cash += command.amount
    else:
        account.securities[command.asset] = account.securities.get(command.asset, 0) + command.amount
    state.events.append(AssetMoved(state.now_ms, command, state.trading_day))


def allot(state: State, command: Allot) -> None:
    account = guards.known_account(state, command.account)
    if command.amount <= 0:
        raise Refusal(Reason.INVALID_REQUEST, "An allotment must be more than zero")
    _check_withdrawal(state, account, CASH, command.amount, "The allotment")
    account.cash -= command.amount
    state.events.append(Allotted(state.now_ms, command))


def _check_withdrawal(state: State, account: Account, asset: str, amount: int, what: str = "The withdrawal") -> None:
    now, value = risk.standing(state, account), amount
    if asset == CASH:
        if amount > (cash := max(now.cash + min(now.profit, 0), 0)):
            raise Refusal(Reason.INSUFFICIENT_MARGIN, f"{what} needs {to_yen(amount)}, and the cash is {to_yen(cash)}")
    elif amount > (held := account.securities.get(asset, 0)):
        raise Refusal(Reason.INVALID_QUANTITY, f"The withdrawal is of {amount:,} {asset}, and the account has {held:,}")
    else:
        value = amount * state.securities.get(asset, 0)
    if value and account.under_call:
        raise risk.under_call(account)
    if value > max(now.free, 0):
        raise risk.shortfall(what, value, now.free)


def move_position(state: State, command: MovePosition) -> None:
    market = guards.known_market(state, command.symbol)
    if market.symbol not in state.markets or market.legs:
        raise Refusal(Reason.NO_POSITION, f"There is no position in {market.symbol}")
    if not market.listed and command.kind is MoveKind.TRANSFER:
        raise Refusal(Reason.UNKNOWN_SYMBOL, f"{market.symbol} had its last trading day on {market.spec.last_day}")
    guards.not_closed(market)
    giver, taker = (guards.known_account(state, code).holding(market) for code in (command.giver, command.taker))
    buys, lots = command.lots > 0, abs(command.lots)
    if command.kind is MoveKind.TRANSFER and lots > (held := giver.long if buys else giver.short):
        raise Refusal(
            Reason.NO_POSITION, f"{command.giver} has {held:,} lots {'long' if buys else 'short'}, not {lots:,}"
        )
    if command.kind is not MoveKind.CANCELLATION:
        risk.check_position_limit(taker, buys, lots, command.taker_opens)
        if taker.account.terms.margined:
            risk.check_order(
                state,
                taker,
                buys,
                lots,
                None,
                command.price * lots * market.spec.multiplier if market.series and buys else 0,
            )
    for holding, change, opens in (
        (giver, -command.lots, command.giver_opens),
        (taker, command.lots, command.taker_opens),
    ):
        holding.take(change, command.price, opens)
        watching.trim_loss_cuts(state, holding)
    if command.kind is MoveKind.CANCELLATION and command.trading_day == market.product.trading_day:
        market.volume -= lots
    state.events.append(PositionMoved(state.now_ms, command, market.product.trading_day))


def offset_position(state: State, command: OffsetPosition) -> None:
    account = guards.known_account(state, command.account)
    holding = account.holding(guards.known_market(state, command.symbol))
    guards.not_closed(holding.market)
    if account.terms.capacity is not Capacity.CUSTOMER:
        raise Refusal(Reason.INVALID_REQUEST, f"{command.account} is a proprietary account, and is always netted")
    if command.lots > holding.hedged:
        raise Refusal(Reason.NO_POSITION, f"{holding.hedged:,} lots are held both long and short, not {command.lots:,}")
    holding.hedged -= command.lots
    watching.trim_loss_cuts(state, holding)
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
    for symbol, price in command.references.items():
        market = state.markets.get(symbol)
        if market and not market.listed:
            market.mark = price
        elif market and price != market.reference:
            limits.set_reference(state, market, price)
        elif market and market.last is None:
            market.mark = price
    # An option on a future takes the day's base from that future's settlement price.
    settled = {symbol.partition("-")[0] for symbol in command.references}
    for product in state.products.values():
        if product.terms.option and product.terms.option.future in settled:
            listings.rebase(state, product)
    listings.follow_underlyings(state)


def ask_clearing(state: State, command: AskClearing) -> None:
    state.events.append(ClearingAsked(state.now_ms, command, state.trading_day))
