"""Watches each command that a worker runs, and each stop that it sets off, and notes the rules that are broken."""

import traceback
from collections import Counter, defaultdict
from contextlib import contextmanager
from unittest.mock import patch

from exchange.engine import commands, events, triggers
from exchange.engine.brackets import exits
from exchange.engine.machine import apply
from exchange.engine.units import to_text
from exchange.journal import worker
from tests.simulation import held_orders
from tests.simulation.model import Working
from tests.simulation.requests import ROUNDING, Figures, Request, is_barred, kind_of


class Referee:
    def __init__(self):
        self.faults = []
        """Each is the rule's name, and what was seen."""
        self.counts = Counter()
        self.trades = []
        self._dearest = defaultdict(dict)
        self._taken = Counter()
        self._figures = {}
        self._state = self._request = None

    @contextmanager
    def watching(self):
        fire, stop, send = triggers.fire, triggers._stop, exits.send

        def fire_after_judging(state):
            if state is self._state:
                self._judge()
            fire(state)

        def judged_stop(state, order):
            if state is self._state:
                self._note_events(state)
                self._request = Request(state, "stop", order.request, self._count(state), len(state.events))
            stop(state, order)
            if state is self._state:
                self._judge()

        def judged_exit(state, order):
            """As a request for an order that was not there before."""
            if state is self._state:
                self._note_events(state)
                with held_orders.left_out(order):
                    before = self._count(state)
                own = [at for at, event in enumerate(state.events) if getattr(event, "order_id", 0) == order.id]
                self._request = Request(state, "exit", order.request, before, own[-1])
            send(state, order)
            if state is self._state:
                self._judge()

        with (
            patch.object(exits, "send", judged_exit),
            patch.object(worker, "apply", self._apply),
            patch.object(triggers, "fire", fire_after_judging),
            patch.object(triggers, "_stop", judged_stop),
        ):
            yield self

    def _apply(self, state, command, time_ms):
        """The worker turns an exception into a refusal, so it is noted here."""
        try:
            before = self._figures.get(state) or self._count(state)
            self._state, self._noted = state, 0
            if kind := kind_of(command):
                self._request = Request(state, kind, command, before)
            levels = held_orders.levels(state)
            caused = apply(state, command, time_ms)
            self.faults += [*held_orders.trailing_faults(state, levels), *held_orders.bracket_faults(state)]
            self.counts["trailing move"] += sum(order.stop not in (None, stop) for order, stop in levels.items())
            self._judge()
            self._note_events(state)
            self._note_command(state, command)
            after = self._figures[state] = self._count(state)
            self.faults += [*_closing_faults(state, before, after), *self._standing_faults(state, after)]
            return caused
        except Exception as error:
            self.faults.append((f"raised {type(error).__name__}", traceback.format_exc()))
            raise
        finally:
            self._state = self._request = None

    def _count(self, state):
        return {code: Figures.of(state, account, self._dearest[code]) for code, account in state.accounts.items()}

    def _judge(self):
        request, self._request = self._request, None
        if request:
            self._note_events(request.state)
            refused = any(isinstance(event, events.Rejected) for event in request.events)
            self.counts[f"{request.kind} refused" if refused else request.kind] += 1
            self.faults += request.faults(self._dearest)

    def _note_events(self, state):
        for event in state.events[self._noted :]:
            match event:
                case events.Traded():
                    self.trades += [event] if "/" not in event.symbol else []
                    self._note_lots(event.symbol, event.buy_account, event.sell_account, event.quantity, event.price)
                    self.counts[f"{event.kind} trade"] += 1
                case events.Accepted(user="liquidation"):
                    self.counts["liquidating order"] += 1
                case events.PositionMoved(command=move):
                    buyer, seller = (move.taker, move.giver) if move.lots > 0 else (move.giver, move.taker)
                    self._note_lots(move.symbol, buyer, seller, abs(move.lots), move.price)
                    self.counts["cancellation"] += move.kind == "cancellation"
                case events.Rejected(code="correction_outdated"):
                    self.counts["correction overtaken"] += 1
                case events.Exercised():
                    for code, lots in event.lots.items():
                        self._taken[code, event.future, (lots > 0) == event.call] += abs(lots)
                        self._taken[code, event.symbol, lots < 0] += abs(lots)
                case events.AllDaysEnded() | events.ContractClosed() | events.Halted() | events.LossCutClosed():
                    self.counts[type(event).__name__] += 1
        self._noted = len(state.events)

    def _note_lots(self, symbol, buyer, seller, lots, price):
        self._taken[buyer, symbol, True] += lots
        self._taken[seller, symbol, False] += lots
        self._dearest[buyer][symbol] = max(self._dearest[buyer].get(symbol, 0), price)

    def _note_command(self, state, command):
        if isinstance(command, commands.Settle):
            for code in state.accounts:
                self._dearest[code] |= command.references

    def _standing_faults(self, state, figures):
        nets = Counter()
        for code, (portfolio, engine, model_free) in figures.items():
            account = state.accounts[code]
            nets.update(portfolio.nets)
            if engine.free > model_free + ROUNDING:
                free = f"{to_text(engine.free)} free by the engine, and {to_text(model_free)} by the model"
                yield "too much counted as free", f"{code} has {free}"
            sums = getattr(account, "sums", None)
            if sums and sums.version == state.version:
                running = sums.free(), sums.profit, sums.required
                if running != (engine.free, engine.profit, engine.required):
                    yield "running sums differ", f"{code} has free, profit and required {running}, against {engine}"
            if getattr(account, "slack_version", None) == state.version and account.slack > max(engine.free, 0):
                yield "slack exceeds free margin", f"{code} has {account.slack}, against {engine}"
            for buys, held in ((True, portfolio.longs), (False, portfolio.shorts)):
                for symbol, lots in held.items():
                    if lots > (taken := self._taken[code, symbol, buys]):
                        yield "lots from nowhere", f"{code} holds {lots} of {symbol}, and only ever took {taken}"
            for order in portfolio.orders:
                if is_barred(state, account, state.markets[order.symbol]):
                    yield "order works under a ban", f"{code} has {order}"
        if any(nets.values()):
            yield "longs differ from shorts", str(nets)


def _closing_faults(state, before, after):
    """Follows the command's fills lot by lot."""
    for code, figures in after.items():
        for order in figures.portfolio.orders:
            if order.closes and order.lots > figures.portfolio.closable(order.symbol, order.buys):
                yield "closing order outlasts its position", f"{code} has {order}"
    trades = [event for event in state.events if isinstance(event, events.Traded) and "/" not in event.symbol]
    if not trades:
        return
    portfolios = {code: figures.portfolio for code, figures in before.items()}
    held = {code: {True: each.longs.copy(), False: each.shorts.copy()} for code, each in portfolios.items()}
    for trade in trades:
        sides = [
            (trade.buy_account, trade.buy_client_order_id, True, trade.buy_opens),
            (trade.sell_account, trade.sell_client_order_id, False, trade.sell_opens),
        ]
        for code, key, buys, _ in sides:
            order = state.accounts[code].orders.get(key)
            if order and Working.of(order).closes and trade.quantity > held[code][not buys][trade.symbol]:
                yield "closing order opened", f"{key} traded {trade.quantity} of {trade.symbol}"
        for code, _, buys, opens in sides:
            closed = 0 if opens else min(trade.quantity, held[code][not buys][trade.symbol])
            held[code][not buys][trade.symbol] -= closed
            held[code][buys][trade.symbol] += trade.quantity - closed
    for code, sides in held.items():
        if (sides[True], sides[False]) != (after[code].portfolio.longs, after[code].portfolio.shorts):
            yield "gross lots differ from the fills", f"{code} should have {sides}"
