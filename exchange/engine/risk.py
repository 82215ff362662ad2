"""Margin and position limits, checked in the same step as matching so that two orders never spend the same yen."""

from datetime import date
from typing import NamedTuple

from exchange.engine.accounts import Account, Holding
from exchange.engine.loss_cuts import deposit_left
from exchange.engine.markets import Market
from exchange.engine.reasons import Reason, Refusal
from exchange.engine.rules import PositionLimit
from exchange.engine.scenarios import Leg, charges
from exchange.engine.state import State
from exchange.engine.units import to_yen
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


def standing(state: State, account: Account) -> Standing:
    legs, deposits, profit = [], 0, -account.paid_out
    for holding in account.holdings.values():
        market = holding.market
        profit += holding.profit(market.mark) * market.spec.multiplier
        position, buying, selling = holding.position, holding.buying, holding.selling
        if holding.loss_cuts:
            position, buying, selling, deposit = _apart_from_loss_cuts(holding)
            deposits += deposit
        most_long, most_short = position + buying, selling - position
        if most_long > 0 or most_short > 0:
            product = market.product
            place = product.rules.underlying, market.spec.month
            legs.append(Leg(*place, market.margin, product.risk.spread_percent, most_long, most_short))
    collateral = sum(units * state.securities.get(code, 0) for code, units in account.securities.items())
    return Standing(account.cash, collateral, profit, deposits + sum(each.total for each in charges(legs).values()))


def _apart_from_loss_cuts(holding: Holding) -> tuple[int, int, int, int]:
    """The position and working buys and sells that need margin, and the deposits that stand in for the rest."""
    market, points = holding.market, 0
    protected, working = dict.fromkeys(Side, 0), {Side.BUY: holding.buying, Side.SELL: holding.selling}
    for cut in holding.loss_cuts:
        protected[cut.side] += cut.lots
        points += deposit_left(cut.side, cut.limit, cut.lots, cut.cost, market.mark)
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


def check_order(state: State, holding: Holding, buys: bool, lots: int, deposit: int | None = None) -> None:
    """Refuse `lots` more working lots unless they only reduce the position or the account can carry them.

    A loss-cut order brings the `deposit` that it needs in place of margin.
    """
    account = holding.account
    working = holding.buying if buys else holding.selling
    account.slack = 0
    if deposit is None and working + lots <= (-holding.position if buys else holding.position):
        return
    if account.under_call:
        raise under_call(account)
    before = standing(state, account)
    needed = deposit
    if needed is None:
        add_working(holding, buys, lots)
        needed = standing(state, account).required - before.required
        add_working(holding, buys, -lots)
    if needed > max(before.free, 0):
        raise shortfall("The order", needed, before.free)
    holdings = account.holdings.values()
    if deposit is None and not any(each.loss_cuts for each in holdings):
        at_risk = sum((abs(each.position) + each.buying + each.selling) * each.market.worst_case for each in holdings)
        account.slack = before.free - at_risk - lots * holding.market.worst_case


def under_call(account: Account) -> Refusal:
    return Refusal(Reason.MARGIN_CALL, f"Account {account.terms.code} is under a margin call and may only reduce")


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
    others = (account.holdings.get(each.symbol) for each in market.product.markets if each is not market)
    total = here + sum(reach(each) for each in others if each)
    for what, count, most in (
        (market.product.rules.code, total, limit.total),
        (market.symbol, here, _for_month(limit, market)),
    ):
        if most is not None and count > most:
            side = "long" if buys else "short"
            raise Refusal(
                Reason.POSITION_LIMIT, f"That could make {count:,} lots {side} in {what}, over the limit of {most:,}"
            )


def _for_month(limit: PositionLimit, market: Market) -> int | None:
    last, today = market.spec.last_day or date.max, market.product.trading_day
    months_left = 12 * (last.year - today.year) + last.month - today.month
    return limit.expiry_month if months_left == 0 else limit.month_before if months_left == 1 else None
