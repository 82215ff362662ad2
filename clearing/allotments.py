"""Each partition's share of an account's cash. The shares always add up to the account's balance."""

import uuid
from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from django.conf import settings
from django.db import IntegrityError, connection, models, transaction

from clearing.funding import MAX_AMOUNT
from clearing.models import Allotment, Balance
from clearing.refusals import Objection
from exchange.engine.commands import Allot, DeliveryMargin, Payment, Settle
from exchange.engine.rules import Underlying
from exchange.engine.units import to_scaled
from exchange.journal.codec import decode_command
from exchange.journal.layout import MAIN, Homes
from exchange.models import Outbox
from exchange.models.fields import stored_total
from exchange.recording.reader import execute_many

ACCOUNTS_A_QUERY = 500


def ask(by: str, account: str, source: str, target: str, amount: Decimal, key: str | None = None) -> Outbox:
    """The source's engine has the last word. The same `key` again returns the first request."""
    if unknown := [name for name in (source, target) if name not in settings.PARTITIONS]:
        known = ", ".join(settings.PARTITIONS)
        raise Objection.UNKNOWN_PARTITION(partition=unknown[0], known=known)
    if source == target:
        raise Objection.SAME_PARTITION()
    if not 1 <= amount <= MAX_AMOUNT or amount % 1:
        raise Objection.ALLOTMENT_OUT_OF_RANGE(most=MAX_AMOUNT)
    command = Allot(by, "", account, source, target, to_scaled(amount))
    mark = uuid.uuid5(uuid.NAMESPACE_OID, f"allotment {account} {key}") if key else uuid.uuid4()
    try:
        with transaction.atomic():
            return Outbox.queue_for(source, command, mark)
    except IntegrityError:
        first = Outbox.objects.get(key=mark)
    if decode_command(first.payload) != command:
        raise Objection.ALLOTMENT_ID_TAKEN(id=key)
    return first


def complete(command: Allot) -> None:
    """The source has let the cash go, so at no instant do two partitions count it."""
    if command.source != MAIN:
        add_amounts(Allotment, ["account", "partition"], [(command.account, command.source, -command.amount)])
    shares = Shares()
    shares.pay(command.target, command.account, command.amount)
    shares.settle(lambda scope: [], {}, {})


class Shares:
    """Payments on their way to the partitions' engines."""

    def __init__(self) -> None:
        self._cash: dict[tuple[str, str], int] = defaultdict(int)
        self._variation: dict[tuple[str, str], int] = defaultdict(int)
        self.underlyings: dict[str, dict[str, Underlying]] = defaultdict(dict)
        self.deliveries: dict[str, list[DeliveryMargin]] = defaultdict(list)
        """What goes to each partition in the same step as its payments."""

    def pay(self, partition: str, account: str, cash: int, variation: int = 0) -> None:
        self._cash[partition, account] += cash
        self._variation[partition, account] += variation

    def settle(self, homes: Homes, references: dict[str, int], calls: dict[str, bool]) -> None:
        """Call it once the balances are up to date."""
        if len(settings.PARTITIONS) > 1:
            accounts = sorted({account for _, account in self._cash})
            for start in range(0, len(accounts), ACCOUNTS_A_QUERY):
                self._cover_debts(accounts[start : start + ACCOUNTS_A_QUERY])
            allotted = [(account, name, cash) for (name, account), cash in self._cash.items() if name != MAIN]
            add_amounts(Allotment, ["account", "partition"], allotted)
        for partition in settings.PARTITIONS:
            payments = tuple(
                Payment(key[1], cash, self._variation[key])
                for key, cash in sorted(self._cash.items())
                if key[0] == partition and (cash or self._variation[key])
            )
            own = {symbol: price for symbol, price in references.items() if partition in homes(symbol)}
            command = Settle(payments, own, calls, self.underlyings[partition], tuple(self.deliveries[partition]))
            if command != Settle():
                Outbox.queue_for(partition, command)

    def _cover_debts(self, accounts: list[str]) -> None:
        """A share that a loss takes below zero is made up from the others, which would else exceed the account."""
        held = {(row.partition, row.account): row.amount for row in Allotment.objects.filter(account__in=accounts)}
        for account, balance in Balance.objects.filter(account__in=accounts).values_list("account", "amount"):
            shares = {
                name: to_scaled(held.get((name, account), Decimal(0))) + self._cash.get((name, account), 0)
                for name in settings.PARTITIONS
                if name != MAIN
            }
            shares = {MAIN: to_scaled(balance) - sum(shares.values()), **shares}
            for debtor in shares:
                for payer in shares:
                    if (amount := min(-shares[debtor], shares[payer])) > 0:
                        for name, change in ((debtor, amount), (payer, -amount)):
                            shares[name] += change
                            self.pay(name, account, change)


def add_amounts(model: type[models.Model], key: list[str], rows: Sequence[Sequence[Any]]) -> None:
    """Each row is a key and then the scaled amount to add to it."""
    table, names = model._meta.db_table, ", ".join(f'"{name}"' for name in key)
    total = f"{table}.amount + excluded.amount"
    if connection.vendor == "sqlite":
        total = f"add_totals({table}.amount, excluded.amount)"
    execute_many(
        f"INSERT INTO {table} ({names}, amount) VALUES ({'%s, ' * len(key)}%s) "
        f"ON CONFLICT ({names}) DO UPDATE SET amount = {total}",
        [(*row[:-1], stored_total(row[-1])) for row in rows],
    )
