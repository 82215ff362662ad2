"""An account's margin, counted afresh from all that it holds. The checks that go by it are in `margin/`."""

from typing import NamedTuple

from exchange.engine.accounts import Account, Holding
from exchange.engine.margin import position_limits, stakes, valuation
from exchange.engine.reasons import Reason, Refusal
from exchange.engine.refusals import Why
from exchange.engine.scenarios import Leg, at_most, charges
from exchange.engine.state import State
from exchange.engine.units import SCALE, to_text, to_yen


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
    legs, held, set_aside, profit = [], [], sum(account.deliveries.values()), -account.paid_out
    for holding in _holdings(account, extra):
        market, multiplier = holding.market, holding.market.spec.multiplier
        profit += holding.flow * multiplier
        if not (holding.position or holding.buying or holding.selling or holding.loss_cuts):
            continue
        low, high = valuation.worth(state, market)
        position, buying, selling, points = stakes.stake(holding, low, high)
        set_aside += (points + stakes.priced_in(holding, low, high)) * multiplier
        product = market.product
        terms = product.rules.underlying, market.spec.month, market.margin, product.risk.spread_percent
        if market.legs:
            set_aside += (buying + selling) * market.margin * product.risk.spread_percent // (100 * SCALE)
        elif not market.series:
            profit += holding.position * (low if holding.position > 0 else high) * multiplier
            if position or buying or selling:
                legs.append(Leg(*terms, position + buying, selling - position))
                held.append(position)
        elif lots := position - selling:
            # Its value lowers the margin instead of being profit, so the worst case is that of the fewest lots.
            value = stakes.option_price(holding, lots, low, high) * multiplier
            legs.append(Leg(*terms, lots, -lots, at_most(stakes.option_risks(market), value), lots * value))
            held.append(lots)
    collateral = sum(units * state.securities.get(code, 0) for code, units in account.securities.items())
    return Standing(account.cash, collateral, profit, set_aside + _margin(legs, held))


def _margin(legs: list[Leg], held: list[int]) -> int:
    """Options can make the worst move another than that of the futures, and more lots may offset in it.

    So beside them it is no less than if no order filled, or every buy, or every sell.
    """
    outcomes = [charges(legs)]
    if any(leg.losses for leg in legs) and any(leg.most_long + leg.most_short for leg in legs):
        for nets in (held, [leg.most_long for leg in legs], [-leg.most_short for leg in legs]):
            filled = (leg._replace(most_long=net, most_short=-net) for leg, net in zip(legs, nets, strict=True))
            outcomes.append(charges(filled))
    return sum(max(each[underlying].total for each in outcomes) for underlying in outcomes[0])


def _holdings(account: Account, extra: Holding | None) -> list[Holding]:
    return [*account.holdings.values(), *([extra] if extra and extra.market.symbol not in account.holdings else [])]


def check_order(
    state: State, holding: Holding, buys: bool, lots: int, deposit: int | None = None, premium: int = 0
) -> None:
    """Refuse `lots` more working lots that raise the requirement beyond the funds. `margin.gate` also knows prices.

    A loss-cut order needs its `deposit` in place of margin, and a bid for an option its `premium` as well.
    """
    account, working = holding.account, holding.buying if buys else holding.selling
    before = standing(state, account)
    needed = deposit
    if needed is None:
        add_working(holding, buys, lots)
        needed = standing(state, account, holding).required - before.required
        add_working(holding, buys, -lots)
        if needed <= 0 and working + lots <= (-holding.position if buys else holding.position):
            return
        needed += premium
    if account.under_call:
        raise under_call(account)
    if needed > max(before.free, 0):
        raise Why.ORDER_UNFUNDED(needed=to_text(needed), free=to_text(max(before.free, 0)))


def under_call(account: Account) -> Refusal:
    return Why.UNDER_CALL(account=account.terms.code)


def shortfall(what: str, needed: int, free: int) -> Refusal:
    return Refusal(Reason.INSUFFICIENT_MARGIN, f"{what} needs {to_yen(needed)}, and {to_yen(max(free, 0))} is free")


def add_working(holding: Holding, buys: bool, lots: int) -> None:
    if buys:
        holding.buying += lots
    else:
        holding.selling += lots
    if holding.share is not None:
        holding.share.revalue()


def check_position_limit(holding: Holding, buys: bool, lots: int, opens: bool) -> None:
    position_limits.check(holding, buys, lots, opens)
