"""What staff do to put their own mistakes right, each with who and why."""

from django.core.validators import MaxValueValidator
from django.db import models

from clearing.models.expiries import Expiry
from clearing.models.requests import user_field
from exchange.models import Outbox
from exchange.models.fields import FigureField, positive


class FinalPriceCorrection(models.Model):
    expiry = models.ForeignKey(Expiry, models.PROTECT, related_name="corrections")
    time = models.DateTimeField()
    before = FigureField()
    price = FigureField()
    why = models.CharField(max_length=300)
    by = models.CharField(max_length=150)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.expiry_id} from {self.before:,} to {self.price:,}"


class CorrectingEntry(models.Model):
    debit = models.CharField("paid by", max_length=32, help_text="An account's code, @fees or @bank.")
    credit = models.CharField("paid to", max_length=32, help_text="The same. @bank is the world outside the venue.")
    amount = FigureField(validators=[positive, MaxValueValidator(10**13)], help_text="JPY.")
    why = models.CharField(max_length=300, help_text="Both accounts read this, in a notice and on their statements.")
    by = user_field()
    outbox = models.OneToOneField(Outbox, models.PROTECT, null=True, editable=False, related_name="+")
    posted_on = models.DateField(null=True, editable=False, help_text="The trading day whose statement has it.")

    class Meta:
        verbose_name_plural = "correcting entries"
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.debit} pays {self.credit} JPY {self.amount:,}"
