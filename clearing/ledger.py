"""Posting to the ledger, and telling the engine in the same transaction."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from clearing.allotments import Shares, add_amounts
from clearing.models import Balance, Entry
from exchange.engine.units import to_scaled
from exchange.journal.layout import MAIN
from exchange.models import Partition, RuleRow
from exchange.recording.reader import insert_rows, stored_time

COLUMNS = ("time", "trading_day", "kind", "debit", "credit", "amount", "contract_id", "working", "rule")


class Unbalanced(Exception):
    """Money would appear or vanish. Nothing is posted."""


class _Line(NamedTuple):
    day: date
    kind: str
    debit: str
    credit: str
    amount: int
    symbol: str | None
    working: str
    rule: str


def rule_of(row: RuleRow | None) -> str:
    return f"{row._meta.label_lower}/{row.pk}" if row else ""


class Posting:
    """Entries that belong together, with the prices and margin calls that go to the engine beside them."""

    def __init__(self, time_ms: int) -> None:
        self.time_ms = time_ms
        self.references: dict[str, int] = {}
        self.calls: dict[str, bool] = {}
        self._lines: list[_Line] = []

    def pay(
        self,
        day: date,
        kind: Entry.Kind,
        payer: str,
        payee: str,
        amount: Decimal,
        working: str,
        symbol: str | None = None,
        rule: str = "",
    ) -> None:
        """A negative amount goes the other way, and zero is no entry."""
        if scaled := to_scaled(amount):
            debit, credit = (payer, payee) if scaled > 0 else (payee, payer)
            self._lines.append(_Line(day, kind.value, debit, credit, abs(scaled), symbol, working, rule))

    def post(self, *, engine_knows: bool = False) -> None:
        """A line is paid in the partition of its contract, and with none in `main`."""
        homes = Partition.homes()
        cash: dict[str, int] = defaultdict(int)
        variation, shares = 0, Shares()
        for line in self._lines:
            partition = next(iter(homes(line.symbol or "")), MAIN)
            for account, amount in ((line.debit, -line.amount), (line.credit, line.amount)):
                cash[account] += amount
                profit = amount if line.kind in Entry.VARIATION else 0
                if account.startswith("@"):
                    variation += profit
                else:
                    shares.pay(partition, account, 0 if engine_knows else amount, profit)
        if variation:
            raise Unbalanced(f"Winners and losers differ by {variation} ten-thousandths of a yen")
        insert_rows(Entry, COLUMNS, [(stored_time(self.time_ms), *line) for line in self._lines])
        add_amounts(Balance, ["account"], list(cash.items()))
        shares.settle(homes, self.references, self.calls)
