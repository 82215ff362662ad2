"""The checks that a request passes before it changes anything. Each raises a Refusal named for its rule."""

from datetime import date, timedelta

from exchange.engine import chains
from exchange.engine.accounts import Account
from exchange.engine.markets import Market
from exchange.engine.reasons import Reason, Refusal
from exchange.engine.state import State
from exchange.engine.units import MAX_QUANTITY, to_clock, to_text, to_yen
from exchange.engine.vocabulary import IMMEDIATE, Capacity, Condition, Phase


def known_account(state: State, code: str) -> Account:
    account = state.accounts.get(code)
    if account is None:
        raise Refusal(Reason.UNKNOWN_ACCOUNT, f"There is no account {code}")
    return account


def known_market(state: State, symbol: str) -> Market:
    """A contract that is listed or once was."""
    return state.markets.get(symbol) or listed_market(state, symbol)


def listed_market(state: State, symbol: str, *, any_strike: bool = False) -> Market:
    """A series or spread that nobody has used comes as a draft, which its first order must adopt."""
    market = state.markets.get(symbol)
    if market is not None and market.listed:
        return market
    if market is None and (drafted := chains.draft(state, symbol, any_strike=any_strike)):
        return drafted
    if market is not None:
        raise Refusal(Reason.UNKNOWN_SYMBOL, f"{symbol} had its last trading day on {market.spec.last_day}")
    message = f"{symbol} is not a listed contract"
    if product := state.products.get(symbol.partition("-")[0]):
        coming = next((spec for spec in product.rules.contracts if spec.symbol == symbol), None)
        if coming and coming.first_day >= product.trading_day:
            message = f"{symbol} starts trading in the day session of {coming.first_day}"
        elif months := [*(listed.symbol for listed in product.outrights), *product.chains]:
            message += f". Listed now: {', '.join(months)}"
    raise Refusal(Reason.UNKNOWN_SYMBOL, message)


def takes_orders(market: Market) -> None:
    """For a contract that is not matching: refuse unless it is collecting orders for an auction."""
    session = market.product.session
    if session is None:
        raise Refusal(Reason.MARKET_CLOSED, f"{market.symbol} is closed, and no session is scheduled")
    if market.product.phase is Phase.CLOSED:
        raise Refusal(
            Reason.MARKET_CLOSED, f"{market.symbol} is closed. Orders are accepted from {to_clock(session.collect_ms)}"
        )
    if market.reference is None:
        raise Refusal(
            Reason.NO_REFERENCE_PRICE, f"{market.symbol} has no reference price yet, so it has no price limits"
        )
    if market.halt and (market.legs or not session.has_auctions):
        raise Refusal(Reason.TRADING_HALTED, f"{market.symbol} is halted. Orders are accepted when trading resumes")
    if market.legs:
        raise Refusal(Reason.MARKET_CLOSED, f"{market.symbol} takes no part in auctions. Send it {_reopens(market)}")


def not_closed(market: Market) -> None:
    if market.closed:
        raise Refusal(Reason.UNKNOWN_SYMBOL, f"{market.symbol} has had its final settlement")


def may_change_orders(state: State, market: Market) -> None:
    session = market.product.session
    if session and session.forbids_cancel_at(state.now_ms):
        auction_ms = session.open_ms if state.now_ms < session.open_ms else session.close_ms
        raise Refusal(
            Reason.NO_CANCEL_PERIOD,
            f"Orders in {market.symbol} cannot be amended or cancelled until its auction at {to_clock(auction_ms)}",
        )


def not_barred(state: State, account: Account, market: Market) -> None:
    terms = account.terms
    if terms.participant in state.suspended:
        raise Refusal(Reason.PARTICIPANT_SUSPENDED, f"Participant {terms.participant} is suspended from trading")
    if market.proprietary_ban and terms.capacity is Capacity.PROPRIETARY:
        raise Refusal(Reason.PROPRIETARY_PROHIBITED, f"Proprietary trading in {market.symbol} is prohibited")


def market_order_condition(market: Market, condition: Condition | None) -> Condition:
    if market.legs or not market.product.terms.market_orders:
        raise Refusal(Reason.MARKET_ORDER_NOT_ALLOWED, f"{market.symbol} takes limit orders only")
    if condition is not None and condition not in IMMEDIATE:
        raise Refusal(Reason.CONDITION_NOT_ALLOWED, f"A market order must be FAK or FOK, not {condition}")
    return condition or Condition.FAK


def allowed_condition(market: Market, condition: Condition, until: date | None) -> None:
    product = market.product
    problem = None
    if condition not in product.terms.conditions:
        problem = f"{market.symbol} takes {', '.join(product.terms.conditions)} orders, not {condition}"
    elif condition is Condition.FOK and not market.matching:
        problem = (
            f"FOK is not accepted while {market.symbol} collects orders for an auction. Send it {_reopens(market)}"
        )
    elif condition is not Condition.GTD:
        problem = f"Only a GTD order takes an until date, and this one is {condition}" if until else None
    elif until is None:
        problem = "A GTD order needs an until date"
    elif until < product.trading_day:
        problem = f"The until date {until} is before the trading day, {product.trading_day}"
    elif until > (latest := product.trading_day + timedelta(product.terms.max_validity_days)):
        problem = f"The until date {until} is after the latest allowed, {latest}"
    if problem:
        raise Refusal(Reason.CONDITION_NOT_ALLOWED, problem)


def _reopens(market: Market) -> str:
    session = market.product.session
    if session and market.product.phase is Phase.PRE_OPEN:
        return f"from {to_clock(session.open_ms)}"
    return "when the halt has ended" if market.halt else "after the next opening auction"


def price_and_size(account: Account, market: Market, price: int | None, quantity: int) -> None:
    if price is not None and quantity > 0:
        valid_price(market, price)
    size(account, market, market.legs[0].upper if market.legs else market.upper if price is None else price, quantity)


def size(account: Account, market: Market, price: int, quantity: int) -> None:
    if not 0 < quantity <= MAX_QUANTITY:
        raise Refusal(Reason.INVALID_QUANTITY, f"Quantity {quantity} is not between 1 and {MAX_QUANTITY:,}")
    caps = account.terms
    if caps.max_quantity is not None and quantity > caps.max_quantity:
        raise Refusal(
            Reason.ORDER_TOO_LARGE, f"Quantity {quantity:,} is over your cap of {caps.max_quantity:,} lots an order"
        )
    if caps.max_value is not None and (value := price * quantity * market.spec.multiplier) > caps.max_value:
        raise Refusal(
            Reason.ORDER_TOO_LARGE, f"The order is worth {to_yen(value)}, over your cap of {to_yen(caps.max_value)}"
        )


def most_lots(account: Account, market: Market) -> int:
    """The largest order that is within the account's caps at any price."""
    caps = account.terms
    by_value = (
        MAX_QUANTITY if caps.max_value is None else caps.max_value // max(market.upper * market.spec.multiplier, 1)
    )
    return min(MAX_QUANTITY if caps.max_quantity is None else caps.max_quantity, by_value, MAX_QUANTITY)


def valid_price(market: Market, price: int) -> None:
    on_tick(market, price)
    if not market.lower <= price <= market.upper:
        raise Refusal(
            Reason.OUTSIDE_PRICE_LIMITS,
            f"Price {to_text(price)} is outside the price limits, {to_text(market.lower)} to {to_text(market.upper)}",
        )


def on_tick(market: Market, price: int) -> None:
    if price % market.tick_at(price):
        raise off_tick(to_text(price), market.tick_at(price))


def off_tick(price: str, tick: int) -> Refusal:
    return Refusal(Reason.OFF_TICK, f"Price {price} is not a multiple of the tick, {to_text(tick)}")
