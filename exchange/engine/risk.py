"""Margin and position limits, checked in the same step as matching so that two orders never spend the same yen."""

from datetime import date
from typing import NamedTuple

from exchange.engine.accounts import Account, Holding
from exchange.engine.loss_cuts import deposit_left
from exchange.engine.markets import Market
from exchange.engine.reasons import Reason, Refusal
from exchange.engine.refusals import Why
from exchange.engine.rules import PositionLimit, Underlying
from exchange.engine.scenarios import Leg, charges, option_losses
from exchange.engine.state import State
from exchange.engine.units import SCALE, to_text, to_yen
from exchange.engine.vocabulary import Side


class Standing(NamedTuple):
    cash: int
    collateral: int
    profit: int
    """Since the last settlement. A loss counts against margin at once; a gain counts when it is paid."""
    required: int

    @property
    def free(self) -> int:
        return self.cash + self.collateral + min(self.profit, 0) - self.required


def standing(state: State, account: Account, extra: Holding | None = None) -> Standing:
    """`extra` is a holding that the account's first order in that contract is about to add."""
    legs, set_aside, profit = [], 0, -account.paid_out
    for holding in _holdings(account, extra):
        market, position, buying, selling = holding.market, holding.position, holding.buying, holding.selling
        product, multiplier = market.product, market.spec.multiplier
        # An option's premium is paid in full, so its value lowers the margin instead of being profit.
        profit += holding.profit(0 if market.series else market.mark) * multiplier
        if holding.loss_cuts:
            position, buying, selling, deposit = _apart_from_loss_cuts(holding)
            set_aside += deposit
        if not (position or buying or selling):
            continue
        leg = Leg(
            product.rules.underlying,
            market.spec.month,
            market.margin,
            product.risk.spread_percent,
            position + buying,
            selling - position,
        )
        if market.legs:
            set_aside += max(buying, selling) * market.margin * leg.spread_percent // (100 * SCALE)
        elif market.series and (terms := product.terms.option):
            bids = (
                (order for order in market.orders() if order.holding is holding and order.side.buys) if buying else ()
            )
            set_aside += sum((order.price or market.upper) * order.remaining for order in bids) * multiplier
            base = market.base or Underlying(market.series.strike, 0, 0, terms.volatility)
            risks = option_losses(market.option, base, terms, market.margin, multiplier)
            legs.append(leg._replace(most_long=position, losses=risks, value=position * market.mark * multiplier))
        else:
            legs.append(leg)
    collateral = sum(units * state.securities.get(code, 0) for code, units in account.securities.items())
    return Standing(account.cash, collateral, profit, set_aside + sum(each.total for each in charges(legs).values()))


def _holdings(account: Account, extra: Holding | None) -> list[Holding]:
    return [*account.holdings.values(), *([extra] if extra and extra.market.symbol not in account.holdings else [])]


def _apart_from_loss_cuts(holding: Holding) -> tuple[int, int, int, int]:
    """The position and working buys and sells that need margin, and the deposits that stand in for the rest."""
    market, points = holding.market, 0
    protected, working = dict.fromkeys(Side, 0), {Side.BUY: holding.buying, Side.SELL: holding.selling}
    for cut in holding.loss_cuts:
        protected[cut.side] += cut.lots
        points += deposit_left(cut.side, cut.deposit, cut.lots, cut.cost, market.mark)
        if order := holding.instructed.get(cut.order_id):
            working[cut.side] -= order.remaining
            points += order.remaining * abs((order.price or 0) - cut.limit)
    buying, selling = max(working[Side.BUY] - protected[Side.SELL], 0), max(working[Side.SELL] - protected[Side.BUY], 0)
    return (
        holding.position - protected[Side.BUY] + protected[Side.SELL],
        buying,
        selling,
        points * market.spec.multiplier,
    )


def check_order(
    state: State, holding: Holding, buys: bool, lots: int, deposit: int | None = None, premium: int = 0
) -> None:
    """Refuse `lots` more working lots unless they only reduce the position or the account can carry them.

    A loss-cut order needs its `deposit` in place of margin, and a bid for an option its `premium` as well.
    """
    account, working = holding.account, holding.buying if buys else holding.selling
    slack, account.slack = account.slack - max(lots, 0) * holding.market.worst_case - max(premium, 0), 0
    if deposit is None and slack >= 0 and account.slack_version == state.version:
        account.slack = slack
        return
    if deposit is None and working + lots <= (-holding.position if buys else holding.position):
        return
    if account.under_call:
        raise under_call(account)
    before = standing(state, account)
    needed = deposit
    if needed is None:
        add_working(holding, buys, lots)
        needed = standing(state, account, holding).required - before.required + premium
        add_working(holding, buys, -lots)
    if needed > max(before.free, 0):
        raise Why.ORDER_UNFUNDED(needed=to_text(needed), free=to_text(max(before.free, 0)))
    holdings = account.holdings.values()
    if deposit is None and not any(each.loss_cuts for each in holdings):
        at_risk = sum((abs(each.position) + each.buying + each.selling) * each.market.worst_case for each in holdings)
        account.slack, account.slack_version = before.free - at_risk - lots * holding.market.worst_case, state.version


def under_call(account: Account) -> Refusal:
    return Why.UNDER_CALL(account=account.terms.code)


def shortfall(what: str, needed: int, free: int) -> Refusal:
    return Refusal(Reason.INSUFFICIENT_MARGIN, f"{what} needs {to_yen(needed)}, and {to_yen(max(free, 0))} is free")


def add_working(holding: Holding, buys: bool, lots: int) -> None:
    if buys:
        holding.buying += lots
    else:
        holding.selling += lots


def check_position_limit(holding: Holding, buys: bool, lots: int, opens: bool) -> None:
    """Limits count one side's open lots, and all that working orders could add to them."""
    account, market = holding.account, holding.market
    limit = market.product.risk.limits.get(account.terms.capacity)
    if limit is None or not account.terms.margined:
        return

    def reach(each: Holding, more: int = 0) -> int:
        held, opposite, working = (
            (each.long, each.short, each.buying) if buys else (each.short, each.long, each.selling)
        )
        return held + max(working + more - (0 if opens else opposite), 0)

    here = reach(holding, lots)
    if here == reach(holding):
        return
    others = (
        account.holdings.get(each.symbol) for each in market.product.markets if each is not market and not each.legs
    )
    total = here + sum(reach(each) for each in others if each)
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
