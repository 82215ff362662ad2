"""The checks that a request passes before it changes anything. Each raises a Refusal named for its rule."""

from datetime import date, timedelta

from exchange.engine import chains, offers
from exchange.engine.accounts import Account
from exchange.engine.markets import Market
from exchange.engine.reasons import Refusal
from exchange.engine.refusals import Why
from exchange.engine.state import State
from exchange.engine.units import MAX_QUANTITY, to_datetime, to_text
from exchange.engine.vocabulary import IMMEDIATE, Capacity, Condition, Offer, Phase


def known_account(state: State, code: str) -> Account:
    account = state.accounts.get(code)
    if account is None:
        raise Why.NO_SUCH_ACCOUNT(account=code)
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
    product = state.products.get(symbol.partition("-")[0])
    if product and product.rules.offer is not Offer.OFFERED and not (market and market.used):
        raise Why.WITHDRAWN(symbol=symbol, product=product.rules.code)
    if market is not None:
        raise Why.EXPIRED(symbol=symbol, day=market.spec.last_day)
    if product:
        coming = next((spec for spec in product.rules.contracts if spec.symbol == symbol), None)
        if coming and coming.first_day >= product.trading_day:
            raise Why.NOT_YET_LISTED(symbol=symbol, day=coming.first_day)
        if months := [*(listed.symbol for listed in product.outrights), *product.chains]:
            raise Why.MONTH_NOT_LISTED(symbol=symbol, listed=", ".join(months))
    raise Why.NOT_LISTED(symbol=symbol)


def on_offer(state: State, market: Market) -> None:
    if not offers.is_offered(state, market):
        raise Why.WITHDRAWN(symbol=market.symbol, product=market.product.rules.code)


def _moment(time_ms: int) -> dict[str, str]:
    moment = to_datetime(time_ms)
    return {"time": f"{moment:%H:%M}", "date": f"{moment:%Y-%m-%d}"}


def takes_orders(market: Market) -> None:
    """For a contract that is not matching: refuse unless it is collecting orders for an auction."""
    session, symbol = market.product.session, market.symbol
    if session is None:
        raise Why.NO_SESSION(symbol=symbol)
    if market.product.phase is Phase.CLOSED:
        raise Why.CLOSED(symbol=symbol, **_moment(session.collect_ms))
    if market.reference is None:
        raise Why.NO_REFERENCE(symbol=symbol)
    if market.halt and (market.legs or not session.has_auctions):
        raise Why.HALTED(symbol=symbol)
    if market.legs and market.product.phase is not Phase.PRE_OPEN:
        raise Why.SPREAD_BEFORE_CLOSE(symbol=symbol)
    if market.legs and not market.product.terms.spread_auction:
        raise Why.SPREAD_BEFORE_OPEN(symbol=symbol, **_moment(session.open_ms))


def not_closed(market: Market) -> None:
    if market.closed:
        raise Why.FINALLY_SETTLED(symbol=market.symbol)


def may_change_orders(state: State, market: Market) -> None:
    session = market.product.session
    if session and session.forbids_cancel_at(state.now_ms):
        auction_ms = session.open_ms if state.now_ms < session.open_ms else session.close_ms
        raise Why.NO_CANCEL_PERIOD(symbol=market.symbol, **_moment(auction_ms))


def not_barred(state: State, account: Account, market: Market) -> None:
    terms = account.terms
    if terms.participant in state.suspended:
        raise Why.SUSPENDED(participant=terms.participant)
    if (market.proprietary_ban or market.legs) and terms.capacity is Capacity.PROPRIETARY:
        for each in (market, *(market.legs or ())):
            if each.proprietary_ban:
                raise Why.PROPRIETARY_BAN(symbol=each.symbol)


def market_order_condition(market: Market, condition: Condition | None) -> Condition:
    if market.legs or not market.product.terms.market_orders:
        raise Why.LIMIT_ORDERS_ONLY(symbol=market.symbol)
    if condition is not None and condition not in IMMEDIATE:
        raise Why.MARKET_ORDER_RESTS(condition=condition)
    return condition or Condition.FAK


def allowed_condition(market: Market, condition: Condition, until: date | None) -> None:
    product = market.product
    if condition not in product.terms.conditions:
        offered = ", ".join(product.terms.conditions)
        raise Why.CONDITION_NOT_OFFERED(symbol=market.symbol, conditions=offered, condition=condition)
    if condition is Condition.FOK and not market.matching:
        if product.session and product.phase is Phase.PRE_OPEN:
            raise Why.FOK_BEFORE_OPEN(symbol=market.symbol, **_moment(product.session.open_ms))
        raise (Why.FOK_IN_HALT if market.halt else Why.FOK_BEFORE_CLOSE)(symbol=market.symbol)
    if condition is not Condition.GTD:
        if until:
            raise Why.UNTIL_WITHOUT_GTD(condition=condition)
    elif until is None:
        raise Why.GTD_WITHOUT_UNTIL()
    elif until < product.trading_day:
        raise Why.UNTIL_PAST(until=until, day=product.trading_day)
    elif until > (latest := product.trading_day + timedelta(product.terms.max_validity_days)):
        raise Why.UNTIL_TOO_FAR(until=until, latest=latest)


def price_and_size(account: Account, market: Market, price: int | None, quantity: int) -> None:
    if price is not None and quantity > 0:
        valid_price(market, price)
    size(account, market, market.legs[0].upper if market.legs else market.upper if price is None else price, quantity)


def size(account: Account, market: Market, price: int, quantity: int) -> None:
    if not 0 < quantity <= MAX_QUANTITY:
        raise Why.QUANTITY_OUT_OF_RANGE(quantity=quantity, most=MAX_QUANTITY)
    caps = account.terms
    if caps.max_quantity is not None and quantity > caps.max_quantity:
        raise Why.OVER_QUANTITY_CAP(quantity=quantity, most=caps.max_quantity)
    if caps.max_value is not None and (value := price * quantity * market.spec.multiplier) > caps.max_value:
        raise Why.OVER_VALUE_CAP(value=to_text(value), most=to_text(caps.max_value))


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
        raise Why.OUTSIDE_LIMITS(price=to_text(price), lower=to_text(market.lower), upper=to_text(market.upper))


def on_tick(market: Market, price: int) -> None:
    if price % market.tick_at(price):
        raise off_tick(to_text(price), market.tick_at(price))


def off_tick(price: str, tick: int) -> Refusal:
    return Why.OFF_TICK(price=price, tick=to_text(tick))
