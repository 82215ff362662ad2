"""The ledger. An entry moves one amount from one ledger account to another, so the books always balance."""

from decimal import Decimal
from typing import Any

from django.db import connections, models

from exchange.models import Contract
from exchange.models.fields import TotalField
from exchange.models.records import journalled

BANK = "@bank"
"""The world outside. Its balance is minus all the cash that the venue holds."""
CLEARING_HOUSE = "@clearing"
"""Stands between winners and losers, and is back at zero after each run."""
FEES = "@fees"


class Entry(models.Model):
    class Kind(models.TextChoices):
        DEPOSIT = "deposit"
        WITHDRAWAL = "withdrawal"
        CARRIED = "variation_carried", "Variation on the carried position"
        TRADED = "variation_traded", "Variation on the day's trades"
        REPRICED = "variation_corrected", "Correction of a settlement price"
        FINAL = "final_settlement", "Final settlement"
        PREMIUM = "premium", "Option premium"
        EXERCISE = "exercise", "Exercise or assignment"
        TRUE_UP = "true_up", "Difference from a provisional final price"
        FINAL_CORRECTED = "final_corrected", "Correction of a final price"
        CORRECTING = "correcting_entry", "Correcting entry"
        TRADING_FEE = "trading_fee", "Trading fee"
        CLEARING_FEE = "clearing_fee", "Clearing fee"
        LOSS_CUT = "loss_cut_excess", "Loss beyond a loss-cut deposit"
        DELIVERY = "delivery_payment", "Delivery payment"
        INCENTIVE = "incentive", "Market-maker incentive"

    VARIATION = (Kind.CARRIED, Kind.TRADED, Kind.REPRICED, Kind.FINAL, Kind.PREMIUM, Kind.EXERCISE)

    time = models.DateTimeField()
    trading_day = models.DateField()
    kind = models.CharField(max_length=24, choices=Kind.choices)
    debit = models.CharField("paid by", max_length=32)
    credit = models.CharField("paid to", max_length=32)
    amount = TotalField()
    contract = journalled(Contract, null=True)
    working = models.TextField(help_text="The arithmetic.")
    rule = models.CharField(max_length=80, blank=True, help_text="The rulebook row that it follows.")

    class Meta:
        verbose_name = "ledger entry"
        verbose_name_plural = "ledger"
        ordering = ["-id"]
        indexes = [
            *(models.Index(fields=["trading_day", side]) for side in ("debit", "credit")),
            models.Index(
                fields=["kind"],
                condition=models.Q(kind="final_corrected") | models.Q(kind="true_up"),
                name="final_corrections",
            ),
        ]
        constraints = [models.CheckConstraint(condition=models.Q(amount__gt=0), name="entry_amount_is_positive")]

    def __str__(self) -> str:
        return f"{self.debit} pays {self.credit} JPY {self.amount:,}"

    def amount_for(self, account: str) -> Decimal:
        """What that account receives, or if negative pays."""
        return self.amount if self.credit == account else -self.amount


class Balance(models.Model):
    """Credits less debits, kept in step with the entries."""

    account = models.CharField(max_length=32, primary_key=True)
    amount = TotalField()

    class Meta:
        ordering = ["account"]

    def __str__(self) -> str:
        return self.account


class Allotment(models.Model):
    """The part of an account's cash that backs its orders in one partition. What is not allotted is in `main`."""

    account = models.CharField(max_length=32)
    partition = models.CharField(max_length=32)
    amount = TotalField()

    class Meta:
        ordering = ["account", "partition"]
        constraints = [models.UniqueConstraint(fields=["account", "partition"], name="one_allotment_each")]

    def __str__(self) -> str:
        return f"{self.account} in {self.partition}"


class EndedDay(models.Model):
    """A partition's latest end of a trading day. The accounts' day closes when the last partition has ended it."""

    partition = models.CharField(max_length=32, primary_key=True)
    next_trading_day = models.DateField()

    def __str__(self) -> str:
        return f"{self.partition} is in {self.next_trading_day}"


def forbid_changes(using: str, **signal: Any) -> None:
    """Have the database itself refuse to change or delete an entry."""
    connection, table = connections[using], Entry._meta.db_table
    message = "The ledger is append-only: correct an entry with a new one"
    if table not in connection.introspection.table_names():
        return
    with connection.cursor() as cursor:
        if connection.vendor == "sqlite":
            for change in ("UPDATE", "DELETE"):
                cursor.execute(
                    f"CREATE TRIGGER IF NOT EXISTS ledger_no_{change} BEFORE {change} ON {table} "
                    f"BEGIN SELECT RAISE(ABORT, '{message}'); END"
                )
        else:
            cursor.execute(
                "CREATE OR REPLACE FUNCTION ledger_refuse() RETURNS trigger LANGUAGE plpgsql AS "
                f"$$ BEGIN RAISE integrity_constraint_violation USING MESSAGE = '{message}'; END $$"
            )
            cursor.execute(
                f"CREATE OR REPLACE TRIGGER ledger_no_change BEFORE UPDATE OR DELETE ON {table} "
                "FOR EACH ROW EXECUTE FUNCTION ledger_refuse()"
            )
