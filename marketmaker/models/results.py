"""What the meter found, and what it pays."""

from decimal import Decimal
from fractions import Fraction

from django.conf import settings
from django.db import models

from exchange.models import Trade
from exchange.models.fields import TotalField
from marketmaker.models.designations import SUBJECT, Designation
from marketmaker.notices import Standing


class MeasuredDay(models.Model):
    """One row a maker and day, however many orders it sent."""

    subject = SUBJECT

    designation = models.ForeignKey(Designation, models.PROTECT, related_name="days")
    date = models.DateField(db_index=True)
    holiday = models.BooleanField(default=False)
    met_ms = models.TextField(default="0", help_text="A fraction, since options average over their issues.")
    due_ms = models.BigIntegerField(default=0)
    exempt_ms = models.BigIntegerField(default=0)
    reasons = models.JSONField(default=dict)
    timeline = models.JSONField(default=dict)
    lots = models.JSONField(default=dict)
    excused = models.BooleanField(default=False, help_text="Staff have taken it out of the month's rate.")

    class Meta:
        ordering = ["-date", "designation_id"]
        unique_together = [("designation", "date")]

    def __str__(self) -> str:
        return f"{self.designation} on {self.date}"

    @property
    def rate(self) -> Fraction | None:
        return 100 * Fraction(self.met_ms) / self.due_ms if self.due_ms and not self.excused else None


class CountedTrade(models.Model):
    """One side of a trade as it went into a maker's day, so that a cancellation takes out exactly that."""

    subject = SUBJECT

    designation = models.ForeignKey(Designation, models.PROTECT, related_name="+")
    trade = models.ForeignKey(Trade, models.DO_NOTHING, db_constraint=False, related_name="+")
    bought = models.BooleanField()
    date = models.DateField()
    dealt = models.TextField(help_text="Its key among the day's lots.")
    lots = models.BigIntegerField()
    with_itself = models.BooleanField("self-trade", default=False, help_text="Then it is in no day's lots.")

    class Meta:
        verbose_name = "maker's trade"
        verbose_name_plural = "makers' trades"
        ordering = ["-trade_id", "id"]
        indexes = [models.Index(fields=["date"], condition=models.Q(with_itself=True), name="self_trades_by_date")]

    def __str__(self) -> str:
        return f"Trade {self.trade_id} for {self.designation}"


class LiveStatus(models.Model):
    """The verdict that has stood since the meter last wrote."""

    designation = models.OneToOneField(Designation, models.CASCADE, primary_key=True, related_name="live")
    since_ms = models.BigIntegerField()
    until_ms = models.BigIntegerField(help_text="When the timetable changes it, if no order does first.")
    verdict = models.JSONField()

    def __str__(self) -> str:
        return str(self.designation)


class MonthlyStatement(models.Model):
    subject = SUBJECT

    designation = models.ForeignKey(Designation, models.PROTECT, related_name="statements")
    month = models.DateField()
    approved_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="+")
    posted_on = models.DateField(null=True, blank=True, help_text="The trading day of its ledger entries.")

    class Meta:
        verbose_name = "incentive statement"
        ordering = ["-month", "designation_id"]
        unique_together = [("designation", "month")]

    def __str__(self) -> str:
        return f"{self.designation}, {self.month:%Y-%m}"

    @property
    def status(self) -> str:
        if self.posted_on:
            return Standing.INCENTIVES_PAID(day=self.posted_on)
        return "Approved" if self.approved_by_id else "Awaits approval"

    @property
    def total(self) -> Decimal:
        return sum((line.amount for line in self.lines.all()), Decimal(0)).normalize() + 0


class StatementLine(models.Model):
    statement = models.ForeignKey(MonthlyStatement, models.CASCADE, related_name="lines")
    period = models.CharField(max_length=24, default="Weekdays", editable=False)
    name = models.CharField(max_length=100)
    working = models.TextField()
    amount = TotalField()
    rule = models.CharField(max_length=80, blank=True, editable=False)
    manual = models.BooleanField(default=True, editable=False)
    outstanding = models.BooleanField(default=False, editable=False, help_text="Added after approval, and not posted.")

    class Meta:
        ordering = ["manual", "id"]

    def __str__(self) -> str:
        return self.name
