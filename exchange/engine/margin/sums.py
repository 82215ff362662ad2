"""An account's margin as running sums, so that an order costs the same however much else the account holds.

They give the same figures as `risk.standing`. Only an engine that decides keeps them, and no snapshot has them.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from operator import add

from exchange.engine.accounts import Account, Holding
from exchange.engine.black import SCENARIOS
from exchange.engine.book import Order
from exchange.engine.margin import stakes, valuation
from exchange.engine.margin.stakes import built_in
from exchange.engine.state import State
from exchange.engine.units import SCALE

_WHOLE = 100 * SCALE


@dataclass(slots=True, eq=False)
class Month:
    fall: int = 0
    rise: int = 0
    held: int = 0


@dataclass(slots=True, eq=False)
class Group:
    """One underlying. The names are those of `scenarios.py`."""

    months: dict[str, Month] = field(default_factory=dict)
    fall: int = 0
    rise: int = 0
    gross: int = 0
    """The sum over the months of each one's worse side."""
    outcomes: list[tuple[int, int]] | None = None
    """Beside options: the net and gross if no order, every buy or every sell fills, where more lots then offset."""
    losses: list[int] = field(default_factory=list)
    value: int = 0
    percents: dict[int, int] = field(default_factory=dict)
    """How many holdings at stake have each spread rate."""
    percent: int = 0
    charge: int = 0

    def recharge(self) -> int:
        """Returns the change."""
        charge = self._charge(self.fall, self.rise, self.gross)
        if self.losses:
            if self.outcomes is None:
                self.outcomes = self._outcomes()
            for net, gross in self.outcomes:
                charge = max(charge, self._charge(net, -net, gross))
        before, self.charge = self.charge, charge if charge > 0 else 0
        return self.charge - before

    def _outcomes(self) -> list[tuple[int, int]]:
        months = [(each.held, each.fall, -each.rise) for each in self.months.values() if each.fall or each.rise]
        if len(months) < 2:
            return []
        offset = self.gross - max(self.fall, self.rise)
        totals = ((sum(nets), sum(map(abs, nets))) for nets in zip(*months, strict=True))
        return [(net, gross) for net, gross in totals if gross - abs(net) > offset]

    def _charge(self, fall: int, rise: int, gross: int) -> int:
        scan = fall if fall > rise else rise
        charge = (gross - scan) // 2 * self.percent // _WHOLE - self.value
        if self.losses and (fall or rise):
            moves = fall, fall * 2 // 3, fall // 3, 0, rise // 3, rise * 2 // 3, rise
            scan = max(map(add, moves + moves, self.losses))
        elif self.losses:
            scan = max(self.losses)
        return charge + scan if scan > 0 else charge

    def note_rate(self, percent: int, holdings: int) -> None:
        self.percents[percent] = self.percents.get(percent, 0) + holdings
        self.percent = max((rate for rate, count in self.percents.items() if count), default=0)


_BY_SHIFT = sorted(range(len(SCENARIOS)), key=lambda index: SCENARIOS[index][::-1])
"""The order of a group's `losses`: all the price moves with volatility down, then all with it up."""


@dataclass(slots=True, eq=False)
class Share:
    """What one holding has added to the sums."""

    holding: Holding
    stale: dict[Share, None]
    group: Group
    month: Month
    risks: list[int]
    most_gain: int
    """For an option: what one long lot loses in each scenario, and the most that it gains in any."""
    valued: bool = False
    low: int = 0
    high: int = 0
    priced_in: int = 0
    profit: int = 0
    set_aside: int = 0
    fall: int = 0
    rise: int = 0
    held: int = 0
    lots: int = 0
    price: int = 0
    """For an option: the fewest lots that it may be left with, and what each counts at."""

    def note(self, order: Order, lots: int) -> None:
        """An order of the holding works `lots` more."""
        self.stale[self] = None
        holding = self.holding
        if order.id not in holding.conditional:
            self.priced_in += lots * built_in(holding.market, order.side.buys, order.price, self.low, self.high)

    def revalue(self) -> None:
        self.valued = False
        self.stale[self] = None


class Sums:
    __slots__ = ("account", "checks", "collateral", "groups", "profit", "required", "stale", "state", "version")

    def __init__(self, state: State, account: Account) -> None:
        self.state, self.account, self.version = state, account, state.version
        self.collateral = sum(units * state.securities.get(code, 0) for code, units in account.securities.items())
        self.profit, self.required = -account.paid_out, sum(account.deliveries.values())
        self.groups: dict[str, Group] = {}
        self.stale: dict[Share, None] = {}
        """The shares to count again. Taking from a set that once was large costs its whole size."""
        self.checks = 0
        account.sums = self
        for holding in account.holdings.values():
            holding.share = None
            if holding.position or holding.buying or holding.selling or holding.loss_cuts:
                self.add(holding)
            else:
                self.profit += holding.flow * holding.market.spec.multiplier

    def add(self, holding: Holding, *, flow_counted: bool = False) -> Share:
        market = holding.market
        group = self.groups.setdefault(market.product.rules.underlying, Group())
        month = group.months.setdefault(market.spec.month, Month())
        losses = stakes.option_risks(market)
        risks = [losses[at] for at in _BY_SHIFT if losses]
        share = holding.share = Share(holding, self.stale, group, month, risks, -min([0, *risks]))
        share.profit = holding.flow * market.spec.multiplier if flow_counted else 0
        self.stale[share] = None
        return share

    def discard(self) -> None:
        self.account.sums = None
        for holding in self.account.holdings.values():
            holding.share = None

    def forget(self, holding: Holding) -> None:
        """Drop the holding that a refused first order would have made."""
        self.free()
        for market in valuation.priced_by(self.state, holding.market):
            market.watchers.discard(holding)
        if holding.market.series and (future := valuation.lead_future(self.state, holding.market)):
            future.option_watchers.discard(holding)

    def free(self) -> int:
        stale = self.stale
        while stale:
            self.count(stale.popitem()[0])
        profit = self.profit
        return self.account.cash + self.collateral + (profit if profit < 0 else 0) - self.required

    def value(self, share: Share) -> None:
        holding, market = share.holding, share.holding.market
        share.low, share.high = valuation.worth(self.state, market)
        share.priced_in, share.valued = stakes.priced_in(holding, share.low, share.high), True
        for source in valuation.priced_by(self.state, market):
            source.watchers.add(holding)
        if market.series and (future := valuation.lead_future(self.state, market)):
            future.option_watchers.add(holding)
            future.watched_drift = future.drift

    def count(self, share: Share) -> None:
        """Bring the sums up to date with one holding."""
        if not share.valued:
            self.value(share)
        holding = share.holding
        market, position, buying, selling = holding.market, holding.position, holding.buying, holding.selling
        profit, points, multiplier = holding.flow, share.priced_in, market.spec.multiplier
        if position and not market.series:
            profit += position * (share.low if position > 0 else share.high)
        if holding.conditional or holding.loss_cuts:
            position, buying, selling, more = stakes.stake(holding, share.low, share.high)
            points += more
        profit, set_aside = profit * multiplier, points * multiplier
        if market.legs:
            set_aside += (buying + selling) * market.margin * market.product.risk.spread_percent // _WHOLE
        else:
            self.place(share, position, buying, selling)
        self.profit += profit - share.profit
        self.required += set_aside - share.set_aside
        share.profit, share.set_aside = profit, set_aside

    def place(self, share: Share, position: int, buying: int, selling: int) -> None:
        """Put these lots in the holding's place in its underlying's scenarios."""
        market, group = share.holding.market, share.group
        if market.series:
            self._place_option(share, position - selling)
            return
        fall, rise = (position + buying) * market.margin, (selling - position) * market.margin
        more_fall, more_rise = fall - share.fall, rise - share.rise
        if more_held := position * market.margin - share.held:
            share.held += more_held
            share.month.held += more_held
        elif not (more_fall or more_rise):
            return
        if not (fall or rise) or not (share.fall or share.rise):
            group.note_rate(market.product.risk.spread_percent, 1 if fall or rise else -1)
        share.fall, share.rise, month = fall, rise, share.month
        fall, rise = month.fall, month.rise
        before = fall if fall > rise else rise
        fall = month.fall = fall + more_fall
        rise = month.rise = rise + more_rise
        group.gross += (fall if fall > rise else rise) - before
        group.fall += more_fall
        group.rise += more_rise
        group.outcomes = None
        self.required += group.recharge()

    def _place_option(self, share: Share, lots: int) -> None:
        market, group, old_lots = share.holding.market, share.group, share.lots
        price = stakes.option_price(share.holding, lots, share.low, share.high) * market.spec.multiplier
        old_price, share.lots, share.price = share.price, lots, price
        if lots == old_lots and (price == old_price or not lots):
            return
        if not (lots and old_lots):
            group.note_rate(market.product.risk.spread_percent, 1 if lots else -1)
        group.losses = [
            total + lots * (risk if risk < price else price) - old_lots * (risk if risk < old_price else old_price)
            for total, risk in zip(group.losses or [0] * len(SCENARIOS), share.risks, strict=True)
        ]
        group.value += lots * price - old_lots * old_price
        self.required += group.recharge()


def sums_of(state: State, account: Account) -> Sums:
    sums = account.sums
    return sums if sums is not None and sums.version == state.version else Sums(state, account)
