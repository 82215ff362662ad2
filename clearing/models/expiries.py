"""Contracts on their way to final settlement, and deliveries."""

from decimal import Decimal

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator
from django.db import models
from simple_history.models import HistoricalRecords

from exchange.engine.sentences import counted
from exchange.models import Account, Contract
from exchange.models.fields import FigureField, TotalField, positive
from exchange.models.records import journalled


class Expiry(models.Model):
    contract = models.OneToOneField(Contract, models.PROTECT, primary_key=True, editable=False)
    initial_day = models.DateField("initial SQ day", editable=False)

    halted_from = models.DateField(
        null=True, blank=True, help_text="Declares a contingency: the market failed from this day."
    )
    halted_to = models.DateField(null=True, blank=True, help_text="Its last day. Empty for one day.")
    late = models.BooleanField(default=False, help_text="Trading resumed, but the SQ was not ready by 16:00.")
    waived = models.BooleanField("no postponement", default=False, help_text="Settle on what there is.")
    staff_price = FigureField(
        null=True, blank=True, validators=[positive, MaxValueValidator(10**9)], help_text="Instead of the method's."
    )
    why = models.CharField(max_length=300, blank=True)

    price = FigureField(null=True, editable=False)
    provisional = models.BooleanField(default=False, editable=False)
    sq_day = models.DateField("SQ day", null=True, editable=False)
    working = models.TextField(editable=False)
    confirmed_by = models.CharField(max_length=150, editable=False)
    payment_day = models.DateField("final settlement day", null=True, editable=False)
    sent = models.BooleanField(default=False, editable=False)
    closed_on = models.DateField(null=True, editable=False)
    closed_at = FigureField(null=True, editable=False)
    paid_price = FigureField(
        null=True, editable=False, help_text="The closing price, plus every difference paid since."
    )
    history = HistoricalRecords()

    class Meta:
        verbose_name_plural = "expiries"
        ordering = ["-initial_day", "contract"]

    def __str__(self) -> str:
        return self.contract_id

    @property
    def declared(self) -> bool:
        return bool(self.halted_from or self.late)

    @property
    def is_final(self) -> bool:
        return self.sent and not self.provisional

    def clean(self) -> None:
        if self.halted_to and not (self.halted_from and 0 <= (self.halted_to - self.halted_from).days <= 366):
            raise ValidationError({"halted_to": "A halt needs a first day, at most a year before its last."})
        if (self.declared or self.waived or self.staff_price) and not self.why:
            raise ValidationError({"why": "Say why."})


class PriceFile(models.Model):
    expiry = models.ForeignKey(Expiry, models.CASCADE, related_name="files")
    name = models.CharField(max_length=255)
    data = models.BinaryField()

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.name


class Delivery(models.Model):
    class Status(models.TextChoices):
        NOTICE = "notice", "Notice: the seller is to tender"
        TENDERED = "tendered", "Tendered: the buyer is to confirm receipt"
        RECEIVED = "received", "Received: paid at the close of the delivery day"
        DEFAULT = "default", "In default: paid as soon as the buyer has the cash"
        SETTLED = "settled", "Settled"
        ENDED = "ended", "Ended by staff, with no payment"

    DONE = (Status.SETTLED, Status.ENDED)

    contract = journalled(Contract)
    seller = journalled(Account, db_index=True)
    buyer = journalled(Account, db_index=True)
    lots = models.BigIntegerField()
    price = FigureField("delivery price")
    first_day = models.DateField()
    last_day = models.DateField()
    day = models.DateField("delivery day", null=True)
    point = models.CharField("delivery point", max_length=300, blank=True)
    grade = models.CharField(max_length=60, default="Standard")
    differential = FigureField(default=0)
    status = models.CharField(max_length=8, choices=Status.choices, default=Status.NOTICE)
    reserved = TotalField(default=0, help_text="The buyer's cash that the engine has been told to keep for it.")
    reserve_stands = models.BooleanField(default=False, help_text="Whether the engine has done so.")
    ended_by = models.CharField(max_length=150, blank=True, default="")
    why = models.CharField("why it was ended", max_length=300, blank=True, default="")

    class Meta:
        verbose_name_plural = "deliveries"
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"Delivery {self.pk}: {counted(self.lots)} of {self.contract_id}"

    @property
    def payment(self) -> Decimal:
        return (self.price + self.differential) * self.contract.multiplier * self.lots
