"""The engine with every check on, beside pyorderbook's bare matching. Both build their orders inside the timing."""

import logging

import pyorderbook

from exchange.engine.commands import AmendOrder, CancelOrder, NewOrder, Payment, SetAccounts, SetReferences, Settle
from exchange.engine.events import Traded
from exchange.engine.machine import apply
from exchange.engine.state import State
from exchange.engine.units import SCALE, to_datetime
from exchange.engine.vocabulary import Condition, Side
from exchange.models import Product
from exchange.rulebook.book import Rulebook
from exchange.rulebook.compiler import compile_rules
from tests.benchmarks import flow
from tests.benchmarks.accounts import checked_account
from tests.benchmarks.timing import best_of
from tests.support.floor import GOLD, moment_ms, shipped_rules

ROUNDS = 15
FUNDS = 5 * 10**10 * SCALE
"""An account's cash: about three times the margin of the largest one."""
START_MS = moment_ms("09:00")


def opening_commands(rows, rules=None):
    codes = sorted({row[1] for row in rows})
    return [
        rules or shipped_rules(to_datetime(START_MS).date()),
        SetAccounts(tuple(map(checked_account, codes))),
        SetReferences("", "", {GOLD: flow.REFERENCE * SCALE}),
        Settle(tuple(Payment(code, FUNDS) for code in codes)),
    ]


def ours(rows, rules=None, fills=None, opening=None):
    state = State()
    for command in opening or opening_commands(rows, rules):
        apply(state, command, START_MS)

    def work():
        buy, sell, gfd, kill, time_ms = Side.BUY, Side.SELL, Condition.GFD, Condition.FAK, START_MS
        for action, account, key, buying, price, quantity, fak in rows:
            if action == "new":
                command = NewOrder(
                    account, key, GOLD, buy if buying else sell, price * SCALE, quantity, kill if fak else gfd
                )
            elif action == "cancel":
                command = CancelOrder(account, key)
            else:
                command = AmendOrder(account, key, price * SCALE or None, quantity or None)
            time_ms += 1
            events = apply(state, command, time_ms)
            if fills is not None:
                fills.extend((event.price // SCALE, event.quantity) for event in events if type(event) is Traded)

    return work


def theirs(rows, fills=None):
    """pyorderbook has no amend and no FAK, so they are made of its match and cancel."""
    book, orders = pyorderbook.Book(), {}

    def work():
        for action, _, key, buying, price, quantity, fak in rows:
            if action == "new":
                order = orders[key] = (pyorderbook.bid if buying else pyorderbook.ask)(GOLD, price, quantity)
            else:
                old = orders[key]
                if not old.quantity:
                    continue
                if action == "cancel":
                    book.cancel(old)
                    continue
                total = quantity or old.original_quantity
                left = total - old.original_quantity + old.quantity
                if price in (0, old.price) and total <= old.original_quantity:
                    old.quantity, old.original_quantity = left, total
                    continue
                book.cancel(old)
                order = orders[key] = pyorderbook.Order(old.side, GOLD, price or old.price, left)
                order.original_quantity = total
            trades = book.match(order).trades
            if fak and order.quantity:
                book.cancel(order)
            if fills is not None:
                fills.extend((int(trade.fill_price), trade.fill_quantity) for trade in trades)

    return work


def run():
    logging.disable(logging.INFO)
    name, rows = flow.load()
    our_fills, their_fills = [], []
    ours(rows, fills=our_fills)()
    theirs(rows, their_fills)()
    if our_fills != their_fills:
        raise SystemExit("The two engines give different fills")
    rulebook = Rulebook.shipped()
    gold_only = compile_rules(rulebook, to_datetime(START_MS).date(), [rulebook.get(Product, "GLD")])
    our_s, their_s, alone_s = best_of(ROUNDS, lambda: ours(rows), lambda: theirs(rows), lambda: ours(rows, gold_only))
    yield "engine_commands_per_s", len(rows) / our_s, f"{name}: {len(rows):,} commands, {len(our_fills):,} fills"
    yield "pyorderbook_commands_per_s", len(rows) / their_s, "the same flow and fills"
    yield "engine_vs_pyorderbook", their_s / our_s, "reach 2.0"
    yield "idle_contracts_cost", our_s / alone_s, "time with every product listed over time with gold alone"
