"""An engine with makers watched over it.

A verdict depends on the engine's state and the rules alone, so a meter started on any state goes on exactly as
one that had run all along. Verdicts are brought up to date just before time moves, and at every deadline on the way.
"""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, timedelta
from functools import lru_cache
from itertools import takewhile
from typing import Any

from exchange.engine import events as ev
from exchange.engine.commands import Command, OrderCommand, Tick
from exchange.engine.machine import apply, follow
from exchange.engine.state import State
from exchange.engine.units import NEVER_MS, to_datetime
from exchange.engine.verdicts import Verdict
from exchange.engine.vocabulary import Status, TradeKind
from exchange.rulebook.days import Calendar
from marketmaker.meter.tally import Dealt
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


class Meter:
    def __init__(self, state: State, calendar: Calendar, watches: Iterable[Watch]) -> None:
        self.state, self.calendar, self.watches = state, calendar, list(watches)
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
        for account, key, order_id in (
            (trade.buy_account, trade.buy_client_order_id, trade.buy_order_id),
            (trade.sell_account, trade.sell_client_order_id, trade.sell_order_id),
        ):
            if account in self._of:
                if trade.kind is not TradeKind.SPREAD_LEG:
                    self._touch(account, key, order_id, trade.symbol)
                self.count(account, trade.symbol, trade.kind, trade.session, trade.time_ms, trade.price, trade.quantity)

    def count(
        self, account: str, symbol: str, kind: TradeKind, session: str, time_ms: int, price: int, lots: int
    ) -> None:
        """Add one side of a trade to its maker's volume or, with negative lots, take it back."""
        market, day = self.state.markets[symbol], measured_date(time_ms)
        product = market.product.rules.code
        for watch in self._of.get(account, ()):
            own = product == watch.programme.product_id
            if (own or (product in watch.related and not market.legs)) and watch.covers(day):
                months = Incentive.Months.ALL.value
                if own and kind is not TradeKind.SPREAD_LEG:
                    months = watch.scopes_of(market.series.month_symbol if market.series else symbol)
                premium = price * market.spec.multiplier if market.series else 0
                off_auction = kind in (TradeKind.JNET, TradeKind.STOP_LOSS)
                watch.tallies[day].lots[Dealt(product, session, off_auction, months, premium)] += lots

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
