"""Statements, margin calls and collateral."""

from decimal import Decimal

from django.db import models
from simple_history.models import HistoricalRecords

from exchange.models import Account
from exchange.models.fields import TotalField
from exchange.models.records import journalled


class Pledge(models.Model):
    account = journalled(Account)
    security = models.CharField(max_length=16)
    units = models.BigIntegerField(default=0)

    class Meta:
        verbose_name = "pledged security"
        verbose_name_plural = "pledged securities"
        unique_together = [("account", "security")]
        ordering = ["account", "security"]

    def __str__(self) -> str:
        return f"{self.account_id} {self.security}"


class Statement(models.Model):
    """An account as a trading day left it. Its lines are that day's ledger entries."""

    account = journalled(Account, db_index=True)
    trading_day = models.DateField()
    cash = TotalField()
    collateral = TotalField()
    required = TotalField("margin required")
    workings = models.JSONField(help_text="Each part of the margin and collateral: name, arithmetic, amount, rule.")

    class Meta:
        unique_together = [("trading_day", "account")]
        ordering = ["-trading_day", "account"]

    def __str__(self) -> str:
        return f"{self.account_id} {self.trading_day}"

    @property
    def excess(self) -> Decimal:
        return self.cash + self.collateral - self.required


class MarginCall(models.Model):
    account = journalled(Account, db_index=True)
    trading_day = models.DateField()
    required = TotalField("margin required")
    amount = TotalField(help_text="What is still to be paid in.")
    deadline = models.DateTimeField()
    met = models.DateTimeField(null=True, blank=True)
    for_deliveries = TotalField(default=0, editable=False, help_text="The margin that deliveries keep.")
    history = HistoricalRecords()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.account_id} {self.trading_day}"
