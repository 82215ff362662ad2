"""Position limits. They count one side's open lots, and all that working orders could add to them."""

from datetime import date

from exchange.engine.accounts import Holding
from exchange.engine.commands import PLAIN
from exchange.engine.markets import Market
from exchange.engine.refusals import Why
from exchange.engine.rules import PositionLimit
from exchange.engine.vocabulary import Effect


def spread_lots(holding: Holding, buys: bool) -> int:
    """The lots that the account's working spreads would buy, or sell, of this contract."""
    market, lots = holding.market, 0
    for spread in market.spreads:
        if (working := holding.account.holdings.get(spread.symbol)) and spread.legs:
            lots += working.buying if (spread.legs[0] is market) == buys else working.selling
    return lots


def _reach(holding: Holding, buys: bool, more: int = 0, opens: bool = False) -> int:
    if buys:
        held, opposite, working = holding.long, holding.short, holding.buying
    else:
        held, opposite, working = holding.short, holding.long, holding.selling
    opening, closing = more if opens else 0, 0
    for order in holding.instructed.values() if opposite else ():
        if order.side.buys == buys:
            opening += order.remaining if order.opens_gross else 0
            closing += order.remaining if (order.request.instructions or PLAIN).effect is Effect.CLOSE else 0
    either = working + more + spread_lots(holding, buys) - opening - max(closing - opposite, 0)
    return held + opening + max(either - opposite, 0)


def limit_of(holding: Holding) -> PositionLimit | None:
    terms = holding.account.terms
    return holding.market.product.risk.limits.get(terms.capacity) if terms.margined else None


def check(holding: Holding, buys: bool, lots: int, opens: bool, *, ignoring: int = 0) -> None:
    """Refuse `lots` more that would take it over a limit. `ignoring` is how many of its working lots do not count."""
    account, market, limit = holding.account, holding.market, limit_of(holding)
    if limit is None:
        return
    here = _reach(holding, buys, lots - ignoring, opens)
    if here <= _reach(holding, buys, -ignoring):
        return
    total = here
    for each in market.product.markets:
        if each is not market and not each.legs and (each.spreads or each.symbol in account.holdings):
            total += _reach(account.holdings.get(each.symbol) or Holding(account=account, market=each), buys)
    for what, count, most in (
        (market.product.rules.code, total, limit.total),
        (market.symbol, here, _for_month(limit, market)),
    ):
        if most is not None and count > most:
            raise (Why.OVER_LONG_LIMIT if buys else Why.OVER_SHORT_LIMIT)(lots=count, scope=what, most=most)


def _for_month(limit: PositionLimit, market: Market) -> int | None:
    last, today = market.spec.last_day or date.max, market.product.trading_day
    months_left = 12 * (last.year - today.year) + last.month - today.month
    return limit.expiry_month if months_left == 0 else limit.month_before if months_left == 1 else None
