"""The command itself. Its cancellations and orders depend on checks, so a follower takes them from the journal."""

from exchange.engine import execution, guards, instructions, orders, verdicts
from exchange.engine.accounts import Account, Holding
from exchange.engine.commands import Liquidate, NewOrder
from exchange.engine.events import Accepted, Cancelled, Liquidated, Unclosed
from exchange.engine.liquidation.plan import Package, Planner, hedges, times
from exchange.engine.liquidation.reach import Reaches, closing_order
from exchange.engine.margin import bookings, closes
from exchange.engine.margin.bookings import Booking
from exchange.engine.matching import place
from exchange.engine.reasons import Refusal
from exchange.engine.state import State
from exchange.engine.units import NEVER_MS
from exchange.engine.vocabulary import Cause, Condition, Obstacle

MOST_ORDERS = 100
"""In one command, which every other waits for. The next try goes on from there."""
MOST_ROUNDS = 8


def liquidate(state: State, command: Liquidate) -> None:
    account = guards.known_account(state, command.account)
    if state.deciding:
        state.events.append(Liquidator(state, account, command).run())
    else:
        _follow(state, account, command)


def _follow(state: State, account: Account, command: Liquidate) -> None:
    while True:
        if cancelled := verdicts.upcoming(state, Cancelled):
            execution.cancel(state, account.orders[cancelled.client_order_id], Cause.LIQUIDATION, command.by)
        elif accepted := verdicts.upcoming(state, Accepted):
            holding = account.holdings[accepted.symbol]
            _send(state, holding, closing_order(state, holding, accepted.price or 0, accepted.quantity))
        else:
            break
    if report := verdicts.upcoming(state, Liquidated):
        state.events.append(report)


def _send(state: State, holding: Holding, request: NewOrder) -> None:
    place(state, holding.market, orders.accept(state, holding, request, Condition.FAK))


class Liquidator:
    def __init__(self, state: State, account: Account, command: Liquidate) -> None:
        self.state, self.account, self.command = state, account, command
        self.planner, self.reaches = Planner(state, account, command.elsewhere), Reaches(state)
        self.cancelled = self.sent = 0

    def run(self) -> Liquidated:
        """An account whose call has ended while the command was on its way is left alone."""
        before = {holding: holding.position for holding in self._held()}
        if self.account.under_call:
            self._cancel_orders(closing=False)
        if self.account.under_call and self.command.trades and self.planner.need():
            self._cancel_orders(closing=True)
            for _ in range(MOST_ROUNDS):
                if not (self.planner.need() and self._close_some()):
                    break
        closed = {each.market.symbol: each.position - lots for each, lots in before.items() if each.position != lots}
        left = [self._unclosed(holding) for holding in self._held()]
        report = self.command, self.planner.funds(), self.cancelled, closed, left
        return Liquidated(self.state.now_ms, *report, self._next_chance(left))

    def _held(self) -> list[Holding]:
        return [holding for _, holding in sorted(self.account.holdings.items()) if holding.position]

    def _cancel_orders(self, *, closing: bool) -> None:
        """The account's own closing orders stay wherever they are the only way out."""
        for order in execution.oldest_first(self.account.open_orders()):
            if not self.account.open_order(order.request.client_order_id):
                continue
            if closed := closes.closed_by(order, order.remaining, afresh=True):
                tradable = closing and all(self._reaches(each.holding) for each in closed)
                if not tradable:
                    continue
            execution.cancel(self.state, order, Cause.LIQUIDATION, self.command.by)
            self.cancelled += 1

    def _reaches(self, holding: Holding) -> bool:
        return bool(holding.position and self.reaches.of(holding).lots)

    def _close_some(self) -> bool:
        """Legs go together only where none helps alone."""
        open_to_trade = [holding for holding in self._held() if self._reaches(holding)]
        return self._close_each([{holding: 1} for holding in open_to_trade]) or self._close_each(
            list(hedges(open_to_trade))
        )

    def _close_each(self, packages: list[Package]) -> bool:
        sent = self.sent
        for package in self.planner.ranked(packages):
            while self.sent < MOST_ORDERS and self._close(package):
                pass
        return self.sent > sent

    def _close(self, package: Package) -> bool:
        """As many as cure the shortfall at today's values, and as the books hold. Fills may then call for more."""
        if any(abs(holding.position) < lots for holding, lots in package.items()) or self.planner.relief(package) <= 0:
            return False
        reaches = {holding: self.reaches.of(holding, inside_limits=len(package) > 1) for holding in package}
        most = min(reaches[holding].lots // lots for holding, lots in package.items())
        if not most:
            return False
        legs = times(package, self.planner.count(package, most))
        prices = {holding: reach.price for holding, reach in reaches.items()}
        if not self._passes_gate(legs, prices):
            return False
        for holding, lots in legs.items():
            _send(self.state, holding, closing_order(self.state, holding, prices[holding], lots))
            self.sent += 1
        return True

    def _passes_gate(self, legs: Package, prices: dict[Holding, int]) -> bool:
        """A hedge's legs pass it as one, since either alone would raise the margin."""
        try:
            if len(legs) == 1:
                [(holding, lots)] = legs.items()
                request = closing_order(self.state, holding, prices[holding], lots)
                instructions.check_lots(self.state, holding, request, request.price, lots)
            else:
                together = (
                    Booking(each.market, -lots if each.position > 0 else lots, prices[each])
                    for each, lots in legs.items()
                )
                bookings.check(self.state, self.account, *together)
        except Refusal:
            return False
        return True

    def _unclosed(self, holding: Holding) -> Unclosed:
        obstacle = self.reaches.of(holding).obstacle
        if obstacle is None:
            obstacle = Obstacle.NEXT_TRY if self.planner.relief({holding: 1}) > 0 else Obstacle.NO_RELIEF
        return Unclosed(holding.market.symbol, holding.position, obstacle)

    def _next_chance(self, left: list[Unclosed]) -> int:
        def chance(each: Unclosed) -> int:
            if each.obstacle is Obstacle.CLOSED:
                return self.state.markets[each.symbol].product.due_ms
            return NEVER_MS if each.obstacle is Obstacle.EXPIRED else self.state.now_ms

        return min(map(chance, left), default=NEVER_MS)
