"""The order flow that the benchmarks run: CME's where ZARABA_MARKET_DATA has it, else a seeded one of the same mix."""

import csv
import os
import zlib
from pathlib import Path
from random import Random

from exchange.engine.commands import AmendOrder, CancelOrder, NewOrder
from exchange.engine.units import SCALE
from exchange.engine.vocabulary import Condition, Side
from tests.support.floor import GOLD

REFERENCE = 19200


def load():
    """A name, and rows of (action, account, order, buying, price, quantity, fak)."""
    path = Path(os.environ.get("ZARABA_MARKET_DATA", "/nonexistent"), "flow/cme-orders.csv")
    if not path.exists():
        return "seeded flow", seeded(65_000)
    with path.open() as file:
        rows = [row for row in csv.DictReader(file) if row["action"] != "reference"]
    return "CME flow", [
        (
            *(row["action"], row["account"], row["order"], row["side"] == "buy"),
            *(int(row["price"] or 0), int(row["quantity"] or 0), row["condition"] == "FAK"),
        )
        for row in rows
    ]


def seeded(count, accounts=20):
    random, rows, live = Random(1), [], []
    for number in range(count):
        roll, buying = random.random(), random.random() < 0.5
        away = (-1 if buying else 1) * (1 + int(random.expovariate(0.15)))
        if roll < 0.35 and live:
            rows.append(("cancel", *live.pop(-random.randint(1, min(len(live), 200))), False, 0, 0, False))
        elif roll < 0.40:
            rows.append(
                ("new", "T0", str(number), buying, REFERENCE + (3 if buying else -3), random.randint(1, 15), True)
            )
        else:
            live.append((f"T{random.randrange(accounts)}", str(number)))
            rows.append(("new", *live[-1], buying, REFERENCE + away, random.randint(1, 10), False))
    return rows


def commands(rows, accounts=None):
    """With `accounts`, the flow's own are shared out among those."""

    def command(action, account, key, buying, price, quantity, fak):
        account = accounts[zlib.crc32(account.encode()) % len(accounts)] if accounts else account
        if action == "new":
            side, condition = Side.BUY if buying else Side.SELL, Condition.FAK if fak else Condition.GFD
            return NewOrder(account, key, GOLD, side, price * SCALE, quantity, condition)
        return (
            CancelOrder(account, key)
            if action == "cancel"
            else AmendOrder(account, key, price * SCALE or None, quantity or None)
        )

    return [command(*row) for row in rows]
