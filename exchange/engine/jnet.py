"""J-NET. A report is an order that is held off the book until its counterparty reports the same trade."""

from exchange.engine.book import Order
from exchange.engine.commands import Instructions, NewOrder
from exchange.engine.execution import trade
from exchange.engine.markets import Market
from exchange.engine.reasons import Reason, Refusal
from exchange.engine.rules import width_of
from exchange.engine.state import State
from exchange.engine.units import to_text
from exchange.engine.vocabulary import HaltCause, TradeKind, Unit


def check(state: State, market: Market, request: NewOrder, extra: Instructions) -> int:
    """Refuse a report outside the rules. Returns its price."""
    rule, price, reference = market.product.terms.jnet, request.price, market.reference or 0
    if rule is None or market.legs:
        raise Refusal(Reason.JNET_NOT_ALLOWED, f"{market.symbol} has no J-NET trading")
    if market.halt in (HaltCause.STATIC, HaltCause.STAFF):
        raise Refusal(Reason.TRADING_HALTED, f"{market.symbol} is halted, and so is its J-NET trading")
    if price is None or request.condition or extra != Instructions(extra.effect, counterparty=extra.counterparty):
        raise Refusal(
            Reason.INVALID_REQUEST, "A J-NET report has a price, a quantity and a counterparty, and no condition"
        )
    if not any(account.terms.participant == extra.counterparty for account in state.accounts.values()):
        raise Refusal(Reason.INVALID_REQUEST, f"There is no participant {extra.counterparty}")
    if price % (tick := rule.tick or market.tick_at(price)):
        raise Refusal(Reason.OFF_TICK, f"Price {to_text(price)} is not a multiple of the tick, {to_text(tick)}")
    width = width_of(rule.band_percent, Unit.PERCENT, market.percent_of, tick)
    if not max(reference - width, 1) <= price <= reference + width:
        band = f"{to_text(max(reference - width, tick))} to {to_text(reference + width)}"
        raise Refusal(Reason.OUTSIDE_PRICE_LIMITS, f"Price {to_text(price)} is outside the J-NET band, {band}")
    return price


def _parties(order: Order) -> tuple[str, str | None]:
    extra = order.request.instructions
    return order.holding.account.terms.participant, extra.counterparty if extra else None


def report(state: State, order: Order) -> None:
    """Trade with the oldest report that agrees, or wait for one until the session ends."""
    market = order.holding.market
    for other in market.reports.values():
        agrees = (other.price, other.quantity, _parties(other)[::-1]) == (order.price, order.quantity, _parties(order))
        if agrees and other.side is not order.side:
            buy, sell = (order, other) if order.side.buys else (other, order)
            trade(state, buy, sell, order.price or 0, None, TradeKind.JNET)
            return
    market.reports[order.id] = order
