"""An engine with makers watched over it.

A verdict depends on the engine's state and the rules alone, so a meter started on any state goes on exactly as
one that had run all along. Verdicts are brought up to date just before time moves, and at every deadline on the way.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from functools import lru_cache
from itertools import takewhile
from typing import Any

from clearing.models import FeeRate
from exchange.engine import events as ev
from exchange.engine.commands import Command, OrderCommand, Tick
from exchange.engine.machine import apply, follow
from exchange.engine.state import State
from exchange.engine.units import NEVER_MS, to_datetime, to_decimal, to_scaled
from exchange.engine.verdicts import Verdict
from exchange.engine.vocabulary import Capacity, Status, TradeKind
from exchange.rulebook.days import Calendar
from marketmaker.meter.issues import expiry_of
from marketmaker.meter.tally import Counted, Dealt
from marketmaker.meter.watch import Watch
from marketmaker.models import Incentive

NIGHT_ENDS = timedelta(hours=7)
_KEEP_PLANS = frozenset({Tick, *OrderCommand.__subclasses__()})
_CHANGES = frozenset({ev.Amended, ev.Triggered})
_COMINGS_AND_GOINGS = frozenset({ev.Accepted, ev.Cancelled, ev.Expired})
_REPLANNING = frozenset({ev.Halted, ev.Resumed, ev.PhaseChanged})
_OPEN = Status.OPEN


@lru_cache(maxsize=4)
def measured_date(time_ms: int) -> date:
    """The date on which the sessions around this time started."""
    return (to_datetime(time_ms) - NIGHT_ENDS).date()


def _related_scope(month: str) -> str:
    """A flexible month, which is named for a day, earns nothing in a related product either."""
    return "" if expiry_of(month.partition("-")[2]) else Incentive.Months.ALL.value


class Meter:
    def __init__(self, state: State, calendar: Calendar, watches: Iterable[Watch]) -> None:
        self.state, self.calendar, self.watches = state, calendar, list(watches)
        self.counted: list[Counted] | None = None
        """Given a list, it notes there each trade that it counts."""
        self.fee_rates = calendar.rulebook
        """A reader renews it at every step, as the clearing house does for the fees that it charges."""
        self._of: dict[str, list[Watch]] = defaultdict(list)
        self._following: dict[str, list[Watch]] = {}
        self._touched: set[tuple[str, str]] = set()
        self._moved: set[str] = set()
        self._stale, self._due_ms = True, NEVER_MS
        for watch in self.watches:
            for code in watch.accounts:
                self._of[code].append(watch)
                for order in state.accounts[code].orders.values() if code in state.accounts else ():
                    if order.status is _OPEN:
                        watch.resting[order.request.symbol][order.id] = order
        self.judge()

    def apply(self, command: Command, time_ms: int, verdict: Verdict | None = None) -> list[ev.Event]:
        """The same events as the engine's own `apply` or, given the journal's verdict, its `follow`."""
        state = self.state
        earlier = self._advance(time_ms, verdict) if time_ms > state.now_ms else None
        if verdict is None:
            events = apply(state, command, time_ms)
        else:
            events = follow(state, command, time_ms, verdict[len(earlier) :] if earlier else verdict)
        self._note(events)
        if type(command) not in _KEEP_PLANS:
            self._stale = True
        return earlier + events if earlier else events

    def _advance(self, time_ms: int, verdict: Verdict | None) -> list[ev.Event]:
        state, events = self.state, list[ev.Event]()
        self.judge()
        while state.now_ms < (due_ms := min(state.due_ms, self._due_ms)) <= time_ms:
            if verdict is None:
                passed = apply(state, Tick(), due_ms)
            else:
                ahead = takewhile(lambda event: type(event) is not ev.Rejected, verdict[len(events) :])
                passed = follow(state, Tick(), due_ms, list(ahead))
            self._note(passed)
            events += passed
            self._stale = True
            self.judge()
        return events

    def _note(self, events: list[Any]) -> None:
        """A watch holds the engine's own orders, so a change to one only marks its issue to be judged again."""
        for event in events:
            kind = type(event)
            if kind in _CHANGES:
                if event.account in self._of:
                    self._touched.add((event.account, event.symbol))
            elif kind in _COMINGS_AND_GOINGS:
                if event.account in self._of:
                    self._touch(event.account, event.client_order_id, event.order_id, event.symbol)
            elif kind is ev.Traded:
                self._trade(event)
            elif kind in _REPLANNING:
                self._stale = True

    def _touch(self, account: str, key: str, order_id: int, symbol: str) -> None:
        order = self.state.accounts[account].orders.get(key)
        self._touched.add((account, symbol))
        for watch in self._of[account]:
            if order is not None and order.id == order_id and order.status is _OPEN:
                watch.resting[symbol][order_id] = order
            else:
                watch.resting[symbol].pop(order_id, None)

    def _trade(self, trade: ev.Traded) -> None:
        if self._following:
            self._moved.add(trade.symbol.partition("-")[0])
        for bought, account, key, order_id in (
            (True, trade.buy_account, trade.buy_client_order_id, trade.buy_order_id),
            (False, trade.sell_account, trade.sell_client_order_id, trade.sell_order_id),
        ):
            if account in self._of:
                if trade.kind is not TradeKind.SPREAD_LEG:
                    self._touch(account, key, order_id, trade.symbol)
                self._count_side(trade, account, bought)

    def _count_side(self, trade: ev.Traded, account: str, bought: bool) -> None:
        day, with_itself = measured_date(trade.time_ms), self.are_one(trade.buy_account, trade.sell_account)
        terms = trade.symbol, trade.kind, trade.session, day, trade.price, trade.trading_day
        for watch, dealt in self._dealt(account, *terms):
            if not with_itself:
                watch.tallies[day].lots[dealt] += trade.quantity
            if self.counted is not None:
                counted = Counted(watch.key, trade.trade_id, bought, day, str(dealt), trade.quantity, with_itself)
                self.counted.append(counted)

    def are_one(self, account: str, other: str) -> bool:
        """Whether two accounts are one participant's own business, or one final customer's."""
        if account == other or any(other in watch.accounts for watch in self._of.get(account, ())):
            return True
        if account not in self.state.accounts or other not in self.state.accounts:
            return False
        one, two = self.state.accounts[account].terms, self.state.accounts[other].terms
        return one.participant == two.participant and one.capacity == two.capacity == Capacity.PROPRIETARY

    def count(
        self, account: str, symbol: str, kind: TradeKind, session: str, time_ms: int, price: int, lots: int
    ) -> None:
        """Add lots to a maker's volume, or take them out, by the months that are eligible now."""
        day, trading_day = measured_date(time_ms), self.state.markets[symbol].product.trading_day
        for watch, dealt in self._dealt(account, symbol, kind, session, day, price, trading_day):
            watch.tallies[day].lots[dealt] += lots

    def _dealt(
        self, account: str, symbol: str, kind: TradeKind, session: str, day: date, price: int, trading_day: date
    ) -> Iterator[tuple[Watch, Dealt]]:
        """What one side of a trade is to each of its maker's programmes."""
        market = self.state.markets[symbol]
        product, month = market.product.rules.code, market.series.month_symbol if market.series else symbol
        rate = self.fee_rates.on(trading_day, FeeRate, product)
        value = price * market.spec.multiplier
        fee = to_scaled(rate.per_lot(to_decimal(value))[0]) * (2 if market.legs else 1) if rate else 0
        off_auction, leg = kind in (TradeKind.JNET, TradeKind.STOP_LOSS), kind is TradeKind.SPREAD_LEG
        premium = value if market.series else 0
        for watch in self._of.get(account, ()):
            own = product == watch.programme.product_id
            if (own or (product in watch.related and not market.legs)) and watch.covers(day):
                months = watch.scopes_of(month) if own else _related_scope(month)
                yield watch, Dealt(product, session, off_auction, months, premium, leg, fee, month, account)

    def judge(self) -> None:
        state = self.state
        if self._stale:
            self._stale, self._following = False, {}
            for watch in self.watches:
                watch.plan(state, self.calendar)
                if watch.follows:
                    self._following.setdefault(watch.follows, []).append(watch)
            self._due_ms = min((watch.due_ms for watch in self.watches), default=NEVER_MS)
        else:
            for product in self._moved:
                for watch in self._following.get(product, ()):
                    watch.follow_money(state)
            for account, symbol in self._touched:
                for watch in self._of[account]:
                    watch.judge(state, symbol)
        self._touched.clear()
        self._moved.clear()

    def settle(self) -> None:
        """Bring every tally up to the engine's time."""
        self.judge()
        for watch in self.watches:
            watch.settle(self.state.now_ms)
