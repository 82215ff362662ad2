"""What clearing tells the engine: money, collateral, margin calls, and positions that change hands."""

from exchange.engine import guards, limits, risk, watching
from exchange.engine.accounts import Account
from exchange.engine.commands import CASH, AskClearing, CloseContract, MoveAsset, MovePosition, OffsetPosition, Settle
from exchange.engine.events import AssetMoved, ClearingAsked, ContractClosed, PositionMoved, PositionOffset
from exchange.engine.markets import Market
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


def _check_withdrawal(state: State, account: Account, asset: str, amount: int) -> None:
    now, value = risk.standing(state, account), amount
    if asset == CASH:
        if amount > (cash := max(now.cash + min(now.profit, 0), 0)):
            raise Refusal(
                Reason.INSUFFICIENT_MARGIN, f"The withdrawal needs {to_yen(amount)}, and the cash is {to_yen(cash)}"
            )
    elif amount > (held := account.securities.get(asset, 0)):
        raise Refusal(Reason.INVALID_QUANTITY, f"The withdrawal is of {amount:,} {asset}, and the account has {held:,}")
    else:
        value = amount * state.securities.get(asset, 0)
    if value and account.under_call:
        raise risk.under_call(account)
    if value > max(now.free, 0):
        raise risk.shortfall("The withdrawal", value, now.free)


def move_position(state: State, command: MovePosition) -> None:
    market = guards.known_market(state, command.symbol)
    if not market.listed and command.kind is MoveKind.TRANSFER:
        raise Refusal(Reason.UNKNOWN_SYMBOL, f"{market.symbol} had its last trading day on {market.spec.last_day}")
    _check_not_closed(market)
    giver, taker = (guards.known_account(state, code).holding(market) for code in (command.giver, command.taker))
    buys, lots = command.lots > 0, abs(command.lots)
    if command.kind is MoveKind.TRANSFER and lots > (held := giver.long if buys else giver.short):
        raise Refusal(
            Reason.NO_POSITION, f"{command.giver} has {held:,} lots {'long' if buys else 'short'}, not {lots:,}"
        )
    if command.kind is not MoveKind.CANCELLATION:
        risk.check_position_limit(taker, buys, lots, command.taker_opens)
        if taker.account.terms.margined:
            risk.check_order(state, taker, buys, lots)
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
    _check_not_closed(holding.market)
    if account.terms.capacity is not Capacity.CUSTOMER:
        raise Refusal(Reason.INVALID_REQUEST, f"{command.account} is a proprietary account, and is always netted")
    if command.lots > holding.hedged:
        raise Refusal(Reason.NO_POSITION, f"{holding.hedged:,} lots are held both long and short, not {command.lots:,}")
    holding.hedged -= command.lots
    watching.trim_loss_cuts(state, holding)
    state.events.append(PositionOffset(state.now_ms, command))


def _check_not_closed(market: Market) -> None:
    if market.closed:
        raise Refusal(Reason.UNKNOWN_SYMBOL, f"{market.symbol} has had its final settlement")


def close_contract(state: State, command: CloseContract) -> None:
    market = guards.known_market(state, command.symbol)
    _check_not_closed(market)
    if market.listed:
        raise Refusal(Reason.INVALID_REQUEST, f"{market.symbol} is still trading")
    market.closed, market.mark, positions = True, command.price, {}
    for code, account in state.accounts.items():
        holding = account.holdings.get(market.symbol)
        if holding and (holding.position or holding.hedged):
            positions[code], holding.hedged = holding.position, 0
            holding.take(-holding.position, command.price)
            watching.trim_loss_cuts(state, holding)
    state.events.append(
        ContractClosed(state.now_ms, market.symbol, command.price, positions, market.product.trading_day)
    )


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


def ask_clearing(state: State, command: AskClearing) -> None:
    state.events.append(ClearingAsked(state.now_ms, command, state.trading_day))
