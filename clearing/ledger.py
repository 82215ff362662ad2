"""Posting to the ledger, and telling the engine in the same transaction."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from clearing.allotments import Shares, add_amounts
from clearing.models import Balance, Entry
from exchange.engine.commands import DeliveryMargin
from exchange.engine.rules import Underlying
from exchange.engine.units import to_scaled
from exchange.journal.layout import MAIN
from exchange.models import Partition, Product, RuleRow
from exchange.models.fields import stored_total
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

    @property
    def sides(self) -> tuple[tuple[str, int], ...]:
        return (self.debit, -self.amount), (self.credit, self.amount)


def rule_of(row: RuleRow | None) -> str:
    return f"{row._meta.label_lower}/{row.pk}" if row else ""


class Posting:
    """Entries that belong together, with the prices and margin calls that go to the engine beside them."""

    def __init__(self, time_ms: int) -> None:
        self.time_ms = time_ms
        self.references: dict[str, int] = {}
        self.calls: dict[str, bool] = {}
        self.underlyings: dict[str, Underlying] = {}
        """By the code of a product of options."""
        self.deliveries: dict[tuple[str, str], int] = {}
        """The margin that an account keeps for a contract's deliveries from now on."""
        self._lines: list[_Line] = []
        self._written: list[_Line] = []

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

    @property
    def accounts(self) -> set[str]:
        """The trading accounts of the entries that have been written."""
        return {account for line in self._written for account, _ in line.sides if not account.startswith("@")}

    @contextmanager
    def part(self, today: date | None = None) -> Iterator["Posting"]:
        """Entries that are written as the block ends, and join these only if that succeeds.

        With `today`, those of an earlier day are dated today, and say which day they are for.
        """
        part = Posting(self.time_ms)
        yield part
        for index, line in enumerate(part._lines):
            if today and line.day < today:
                part._lines[index] = line._replace(day=today, working=f"For {line.day}: {line.working}")
        part._write()
        self._written += part._written
        self.references |= part.references
        self.calls |= part.calls
        self.underlyings |= part.underlyings
        self.deliveries |= part.deliveries

    def post(self, *, engine_knows: bool = False) -> None:
        """A line is paid in the partition of its contract, and with none in `main`."""
        self._write()
        homes, shares = Partition.homes(), Shares()
        for line in self._written:
            partition = next(iter(homes(line.symbol or "")), MAIN)
            for account, amount in line.sides:
                if not account.startswith("@"):
                    profit = amount if line.kind in Entry.VARIATION else 0
                    shares.pay(partition, account, 0 if engine_knows else amount, profit)
        named = Product.objects.filter(pk__in=self.underlyings) if self.underlyings else ()
        names = {product.code: product.underlying for product in named}
        for code, underlying in self.underlyings.items():
            for partition in homes(code):
                shares.underlyings[partition][names[code]] = underlying
        for (account, symbol), amount in self.deliveries.items():
            shares.deliveries[next(iter(homes(symbol)), MAIN)].append(DeliveryMargin(account, symbol, amount))
        shares.settle(homes, self.references, self.calls)

    def _write(self) -> None:
        cash: dict[str, int] = defaultdict(int)
        variation = 0
        for line in self._lines:
            for account, amount in line.sides:
                cash[account] += amount
                if account.startswith("@") and line.kind in Entry.VARIATION:
                    variation += amount
        if variation:
            raise Unbalanced(f"Winners and losers differ by {variation} ten-thousandths of a yen")
        time = stored_time(self.time_ms)
        rows = [
            (time, day, kind, debit, credit, stored_total(amount), *rest)
            for day, kind, debit, credit, amount, *rest in self._lines
        ]
        insert_rows(Entry, COLUMNS, rows)
        add_amounts(Balance, ["account"], list(cash.items()))
        self._written += self._lines
        self._lines = []
