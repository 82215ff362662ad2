"""Holds one request against the gate's rules, at the prices that stood before it."""

from collections import Counter
from contextlib import contextmanager
from itertools import chain
from typing import NamedTuple

from exchange.engine import commands, events, risk
from exchange.engine.guards import known_market
from exchange.engine.reasons import Reason
from exchange.engine.units import SCALE, to_text
from exchange.engine.vocabulary import Capacity, Effect, MoveKind, Side, Status
from tests.simulation import model
from tests.simulation.model import Portfolio, Working

ROUNDING = SCALE
"""A yen."""
BY_THE_GATE = Reason.INSUFFICIENT_MARGIN, Reason.MARGIN_CALL, Reason.POSITION_LIMIT


class Figures(NamedTuple):
    portfolio: Portfolio
    engine: risk.Standing
    model_free: int

    @classmethod
    def of(cls, state, account, dearest):
        portfolio = Portfolio.of(state, account, dearest)
        return cls(portfolio, risk.standing(state, account), model.free(state, portfolio))


class Deal(NamedTuple):
    """What a request has booked for an account, or left working. A sale has negative lots."""

    symbol: str
    lots: int
    price: int | None
    opens: bool = False
    stop: int | None = None


def kind_of(command):
    """The request's name, or None for what does not pass the gate."""
    match command:
        case commands.NewOrder(instructions=commands.Instructions(counterparty=str())):
            return "J-NET report"
        case commands.NewOrder():
            return "spread" if "/" in command.symbol else "option order" if "OP-" in command.symbol else "order"
        case commands.MoveAsset() if command.amount > 0:
            return "deposit"
        case commands.MovePosition():
            return None if command.kind is MoveKind.CANCELLATION else command.kind.value
    return {
        "AmendOrder": "amendment",
        "MassQuote": "quote",
        "Exercise": "exercise",
        "OffsetPosition": "position statement",
        "MoveAsset": "withdrawal",
        "Allot": "allotment",
        "Liquidate": "liquidation",
    }.get(type(command).__name__)


class Request:
    def __init__(self, state, kind, command, before, first_event=0):
        self.state, self.kind, self.command, self.before, self.first_event = state, kind, command, before, first_event
        self.askers = [command.giver, command.taker] if hasattr(command, "giver") else [command.account]
        self.prices = {market: (market.mark, market.last) for market in state.markets.values()}

    @property
    def events(self):
        return self.state.events[self.first_event :]

    @contextmanager
    def at_old_prices(self):
        markets = self.state.markets.values()
        now = [(market.mark, market.last) for market in markets]
        for market in markets:
            market.mark, market.last = self.prices.get(market, (market.reference or 0, None))
        try:
            yield
        finally:
            for market, prices in zip(markets, now, strict=True):
                market.mark, market.last = prices

    def faults(self, dearest):
        trades = [event for event in self.events if isinstance(event, events.Traded)]
        touched = {*self.askers, *(code for trade in trades for code in (trade.buy_account, trade.sell_account))}
        with self.at_old_prices():
            if rejected := next((event for event in self.events if isinstance(event, events.Rejected)), None):
                yield from self._wrongly_refused(rejected)
                return
            for code in sorted(touched):
                after = Figures.of(self.state, self.state.accounts[code], dearest[code])
                orders = self._deals(code, trades) if code in self.askers else []
                # Each side of a quote is a request, and after a trade the rest have met other prices.
                if not (self.kind == "quote" and trades and len(orders) > 1):
                    yield from self._unfunded(code, after, orders, trades)
                yield from self._over_limit(code, after, orders)
                yield from self._barred(code, after)
                if self.kind == "liquidation" and orders:
                    yield from self._wrongly_liquidated(after, *orders)

    def _deals(self, code, trades):
        """A list of them for each order, or for the booking."""
        command = self.command
        if isinstance(command, commands.MovePosition):
            takes = code == command.taker
            opens = command.taker_opens if takes else command.giver_opens
            return [[Deal(command.symbol, command.lots if takes else -command.lots, command.price, opens)]]
        if isinstance(command, commands.Exercise):
            done = next(event for event in self.events if isinstance(event, events.Exercised))
            lots = command.lots if done.call else -command.lots
            return [[Deal(command.symbol, -command.lots, 0), Deal(done.future, lots, done.strike)]]
        found = []
        for event in self.events:
            is_entry = isinstance(event, events.Accepted | events.Amended | events.Triggered) and event.account == code
            if self.kind in ("stop", "exit"):
                is_entry = is_entry and event.client_order_id == command.client_order_id
            if is_entry and (self.kind in ("quote", "liquidation") or not found):
                order = self.state.accounts[code].orders[event.client_order_id]
                terms = Working.of(order)
                sign = 1 if terms.buys else -1
                deals = [
                    Deal(terms.symbol, sign * trade.quantity, trade.price, terms.opens)
                    for trade in trades
                    if trade.symbol == terms.symbol and order.id in (trade.buy_order_id, trade.sell_order_id)
                ]
                if order.status is Status.OPEN:
                    deals.append(Deal(terms.symbol, sign * terms.lots, terms.price, terms.opens, terms.stop))
                found.append(deals)
        # The legs of a hedge are liquidated as one.
        return [list(chain(*found))] if self.kind == "liquidation" else found

    def _wrongly_liquidated(self, after, deals):
        account, before = self.state.accounts[self.command.account], self.before[self.command.account]
        if deals and not account.under_call:
            yield "liquidated with no call", f"{account.terms.code} traded {deals}"
        if deals and not self._closed(account.terms.code, deals):
            yield "liquidation opened", f"{account.terms.code} traded {deals}"
        if deals and after.engine.required > before.engine.required + ROUNDING:
            yield "liquidation raised the requirement", f"{before.engine} became {after.engine}"

    def _unfunded(self, code, after, orders, trades):
        before = self.before[code]
        leeway = ROUNDING + self._unpaid_premium(code, trades, orders)
        by_engine = after.engine.free < min(before.engine.free, 0) - leeway
        by_model = after.model_free < min(before.model_free, before.engine.free, 0) - leeway
        if (by_engine or by_model) and not any(self._is_near_close(code, deals, after) for deals in orders):
            was, now = (before.engine.free, after.engine.free) if by_engine else (before.model_free, after.model_free)
            whose = "" if code in self.askers else "other side of "
            counted = "the engine's count" if by_engine else "the model"
            yield (
                f"unfunded {whose}{self.kind}",
                f"{code}'s free margin went from {to_text(was)} to {to_text(now)} by {counted}",
            )

    def _unpaid_premium(self, code, trades, orders):
        """An option sold above its worth is owed at that price, while the premium counts only once it is paid."""
        sales = [(trade.symbol, trade.quantity, trade.price) for trade in trades if trade.sell_account == code]
        if isinstance(self.command, commands.MovePosition):
            sales += [(deal.symbol, -deal.lots, deal.price) for deal in orders[0] if deal.lots < 0]
        # Its other offers count at that price too.
        offered = Counter()
        for order in self.before[code].portfolio.orders:
            offered[order.symbol] += 0 if order.buys else order.lots
        return sum(
            (lots + offered[symbol]) * max(price - model.worth(self.state, market)[1], 0) * market.spec.multiplier
            for symbol, lots, price in sales
            if (market := self.state.markets[symbol]).series
        )

    def _closed(self, code, deals):
        """The lots by contract, if they are all held."""
        legs = Counter()
        for deal in deals:
            for symbol, lots in model.legs_of(self.state, deal.symbol, deal.lots):
                legs[symbol] += lots
        portfolio = self.before[code].portfolio
        held = all(abs(lots) <= portfolio.closable(symbol, lots > 0) for symbol, lots in legs.items())
        return list(legs.items()) if held and not any(deal.opens for deal in deals) else []

    def _changes_in_margin(self, code, legs):
        """With the account's plain orders, with none, and with the stops and pairs that cover other lots too."""
        portfolio, closing = self.before[code].portfolio, {(symbol, lots > 0) for symbol, lots in legs}
        plain = [order for order in portfolio.orders if order.is_plain]
        others = [
            order._replace(stop=None, paired=False, closes=False)
            for order in portfolio.orders
            if not (order.is_plain or order.protected or (order.symbol, order.buys) in closing)
        ]
        return [
            model.required(self.state, each.after_closing(legs)) - model.required(self.state, each)
            for each in (portfolio._replace(orders=orders) for orders in (plain, [], plain + others))
        ]

    def _is_near_close(self, code, deals, after):
        if not (legs := self._closed(code, deals)):
            return False
        rises = min(self._changes_in_margin(code, legs)) > ROUNDING
        if rises and after.engine.required > self.before[code].engine.required:
            return False
        return sum(self._beyond_near(code, deal) for deal in deals) <= 0

    def _beyond_near(self, code, deal):
        """The market is at any of the contract's estimates, at the stop price, or at another's order on that side."""
        market, buys = self.state.markets[deal.symbol], deal.lots > 0
        if deal.price is None:
            return 0
        prices = [*model.worth(self.state, market), market.mark, *([deal.stop] if deal.stop else [])]
        prices += [
            order.price
            for other, figures in self.before.items()
            for order in figures.portfolio.orders
            if other != code and (order.symbol, order.buys, order.stop) == (deal.symbol, buys, None)
            if order.price is not None
        ]
        price = max(prices) if buys else min(prices)
        slack = model.near_band(market, price) + model.leeway(self.state, market)
        return (deal.lots * (deal.price - price) - abs(deal.lots) * slack) * market.spec.multiplier

    def _wrongly_refused(self, rejected):
        """A close near the market that lowers the requirement passes, whatever stops and pairs cover its lots."""
        order = self.command
        if self.kind not in ("order", "option order") or rejected.reason not in BY_THE_GATE or order.price is None:
            return
        extra, buys = order.instructions or commands.PLAIN, order.side is Side.BUY
        if extra.waits or extra.loss_cut or extra.effect is Effect.OPEN or order.symbol not in self.state.markets:
            return
        market, portfolio = self.state.markets[order.symbol], self.before[order.account].portfolio
        held, rivals, paired = portfolio.closable(order.symbol, buys), 0, 0
        for each in portfolio.orders:
            for symbol, lots in model.legs_of(self.state, each.symbol, each.lots if each.buys == buys else -each.lots):
                if symbol == order.symbol and lots > 0 and each.stop is None:
                    rivals += lots
                    paired += lots if each.paired else 0
        if order.quantity + rivals - min(paired, held) > held:
            return
        distance = max(abs(order.price - price) for price in (*model.worth(self.state, market), market.mark))
        if distance + model.leeway(self.state, market) > model.near_band(market, order.price) // 2:
            return
        legs = [(order.symbol, order.quantity if buys else -order.quantity)]
        if max(self._changes_in_margin(order.account, legs)) < 0:
            yield "near close refused", rejected.message

    def _over_limit(self, code, after, orders):
        """An order for lots that are held may pass beside a pair that covers them."""
        before, capacity = self.before[code].portfolio, self.state.accounts[code].terms.capacity
        if capacity is not Capacity.CUSTOMER:
            return
        if any(each.paired for each in before.orders) and any(self._closed(code, deals) for deals in orders):
            return
        for buys in (True, False):
            was, now = model.reach(self.state, before, buys), model.reach(self.state, after.portfolio, buys)
            for symbol in now - was:
                market = self.state.markets[symbol]
                if limit := market.product.risk.limits.get(capacity):
                    total = sum(now[each.symbol] for each in market.product.markets)
                    expires = f"{market.spec.last_day:%Y%m}" if market.spec.last_day else ""
                    in_month = limit.expiry_month if expires == f"{market.product.trading_day:%Y%m}" else None
                    if total > limit.total or (in_month is not None and now[symbol] > in_month):
                        yield f"over a limit by {self.kind}", f"{code} can reach {dict(now)}, and the limit is {limit}"

    def _barred(self, code, after):
        account, before = self.state.accounts[code], self.before[code].portfolio
        if code not in self.askers or self.kind == "position statement":
            return
        grown = (after.portfolio.longs - before.longs) + (after.portfolio.shorts - before.shorts)
        for symbol in grown:
            if is_barred(self.state, account, known_market(self.state, symbol)):
                yield f"ban broken by {self.kind}", f"{code} has more lots of {symbol}"


def is_barred(state, account, market):
    banned = any(not each.scopes.isdisjoint(state.banned_scopes) for each in (market, *(market.legs or ())))
    return account.terms.participant in state.suspended or (banned and account.terms.capacity is Capacity.PROPRIETARY)
