"""Posting to the ledger, and telling the engine in the same transaction."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from clearing.models import Balance, Entry
from exchange.engine.commands import Payment, Settle
from exchange.engine.units import to_scaled
from exchange.models import Outbox, RuleRow
from exchange.recording.reader import execute_many, insert_rows, stored_time

COLUMNS = ("time", "trading_day", "kind", "debit", "credit", "amount", "contract_id", "working", "rule", "outbox_id")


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
        cash: dict[str, int] = defaultdict(int)
        variation: dict[str, int] = defaultdict(int)
        for line in self._lines:
            for totals in (cash, variation) if line.kind in Entry.VARIATION else (cash,):
                totals[line.debit] -= line.amount
                totals[line.credit] += line.amount
        if left := sum(amount for account, amount in variation.items() if account.startswith("@")):
            raise Unbalanced(f"Winners and losers differ by {left} ten-thousandths of a yen")
        payments = tuple(
            Payment(code, cash[code], variation[code]) for code in sorted(cash) if not code.startswith("@")
        )
        outbox_id = None
        if not engine_knows and (payments or self.references or self.calls):
            outbox_id = Outbox.queue(Settle(payments, self.references, self.calls)).pk
        insert_rows(Entry, COLUMNS, [(stored_time(self.time_ms), *line, outbox_id) for line in self._lines])
        table = Balance._meta.db_table
        execute_many(
            f"INSERT INTO {table} (account, amount) VALUES (%s, %s) "
            f"ON CONFLICT (account) DO UPDATE SET amount = {table}.amount + excluded.amount",
            list(cash.items()),
        )
