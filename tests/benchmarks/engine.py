"""The engine with every check on, beside two bare matchers. All build their orders inside the timing."""

import logging
from collections import Counter
from functools import partial

import liquibook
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
from tests.benchmarks.timing import in_turns, ratio
from tests.support.floor import GOLD, moment_ms, shipped_rules

ROUNDS = 11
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


class Fills(liquibook.OrderListener):
    def __init__(self, fills):
        super().__init__()
        self.fills = fills

    def on_fill(self, order, other, quantity, price):
        self.fills.append((price, quantity))

    def ignore(self, *event):
        pass

    on_accept = on_reject = on_cancel = on_cancel_reject = on_replace = on_replace_reject = ignore


def in_cpp(rows, fills=None):
    """It is given no listener while it is timed, so no event reaches Python."""
    book, orders = liquibook.DepthOrderBook(), {}
    if fills is not None:
        book.set_order_listener(listener := Fills(fills))
        orders[None] = listener

    def work():
        for action, _, key, buying, price, quantity, fak in rows:
            if action == "new":
                order = liquibook.SimpleOrder(buying, price, quantity)
                orders[key] = order, quantity
                book.add(order, liquibook.oc_immediate_or_cancel if fak else liquibook.oc_no_conditions)
            elif action == "cancel":
                book.cancel(orders[key][0])
            else:
                order, total = orders[key]
                orders[key] = order, quantity or total
                book.replace(order, (quantity or total) - total, price)
                order.replace((quantity or total) - total, price or order.price())

    return work


def run():
    logging.disable(logging.INFO)
    name, rows = flow.load()
    our_fills, their_fills = [], []
    ours(rows, fills=our_fills)()
    theirs(rows, their_fills)()
    if our_fills != their_fills:
        raise SystemExit("The two engines give different fills")
    in_cpp(rows, cpp_fills := [])()
    unlike = (Counter(our_fills) - Counter(cpp_fills)).total()
    rulebook = Rulebook.shipped()
    gold_only = compile_rules(rulebook, to_datetime(START_MS).date(), [rulebook.get(Product, "GLD")])
    sides = partial(ours, rows), partial(theirs, rows), partial(in_cpp, rows), partial(ours, rows, gold_only)
    our_s, their_s, cpp_s, alone_s = in_turns(ROUNDS, *sides)
    yield "engine_commands_per_s", len(rows) / min(our_s), f"{name}: {len(rows):,} commands, {len(our_fills):,} fills"
    yield "pyorderbook_commands_per_s", len(rows) / min(their_s), "the same flow and fills"
    yield "engine_vs_pyorderbook", ratio(their_s, our_s), "reach 2.0"
    yield "liquibook_commands_per_s", len(rows) / min(cpp_s), f"the same flow; {unlike} of its fills differ"
    yield "engine_vs_liquibook", ratio(cpp_s, our_s), "the aim is 1.0"
    yield "idle_contracts_cost", ratio(our_s, alone_s), "time with every product listed over time with gold alone"
