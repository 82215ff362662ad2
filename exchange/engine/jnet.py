"""J-NET. A report is an order that is held off the book until its counterparty reports the same trade."""

from exchange.engine.book import Order
from exchange.engine.commands import Instructions, NewOrder
from exchange.engine.execution import trade
from exchange.engine.markets import Market
from exchange.engine.refusals import Why
from exchange.engine.rules import width_of
from exchange.engine.state import State
from exchange.engine.units import to_text
from exchange.engine.vocabulary import HaltCause, TradeKind, Unit


def check(state: State, market: Market, request: NewOrder, extra: Instructions) -> int:
    """Refuse a report outside the rules. Returns its price."""
    rule, price, reference = market.product.terms.jnet, request.price, market.reference or 0
    if rule is None or market.legs:
        raise Why.NO_JNET(symbol=market.symbol)
    if market.halt in (HaltCause.STATIC, HaltCause.STAFF):
        raise Why.JNET_HALTED(symbol=market.symbol)
    if price is None or request.condition or extra != Instructions(extra.effect, counterparty=extra.counterparty):
        raise Why.JNET_MALFORMED()
    if not any(account.terms.participant == extra.counterparty for account in state.accounts.values()):
        raise Why.NO_SUCH_PARTICIPANT(participant=extra.counterparty)
    if price % (tick := rule.tick or market.tick_at(price)):
        raise Why.OFF_TICK(price=to_text(price), tick=to_text(tick))
    width = width_of(rule.band_percent, Unit.PERCENT, market.percent_of, tick)
    if not max(reference - width, 1) <= price <= reference + width:
        lower, upper = to_text(max(reference - width, tick)), to_text(reference + width)
        raise Why.OUTSIDE_JNET_BAND(price=to_text(price), lower=lower, upper=upper)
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
