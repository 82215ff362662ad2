"""Settlement prices and what goes into them."""

from django.conf import settings
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from exchange.models import Contract
from exchange.models.fields import FigureField, positive
from exchange.models.records import journalled

_RATE = [MinValueValidator(-100), MaxValueValidator(100)]


class SettlementPrice(models.Model):
    contract = journalled(Contract, db_index=True)
    trading_day = models.DateField()
    price = FigureField()
    working = models.TextField()
    reference = FigureField(null=True, help_text="The engine's reference price as the day ended.")
    open_interest = models.BigIntegerField(default=0)

    class Meta:
        unique_together = [("trading_day", "contract")]
        ordering = ["-trading_day", "contract"]

    def __str__(self) -> str:
        return f"{self.contract_id} {self.trading_day}"


class PriceOverride(models.Model):
    """Staff's settlement price. Of several for one contract and day, the latest counts."""

    contract = models.ForeignKey(Contract, models.PROTECT)
    trading_day = models.DateField(db_index=True)
    price = FigureField(validators=[positive, MaxValueValidator(10**9)])
    why = models.CharField(max_length=300)
    by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, editable=False)

    class Meta:
        verbose_name = "settlement price override"
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.contract_id} {self.trading_day}"


class UnderlyingPrice(models.Model):
    """An index's close, for theoretical prices."""

    underlying = models.CharField(max_length=12)
    date = models.DateField()
    price = FigureField(validators=[positive, MaxValueValidator(10**9)])
    interest_percent = FigureField(default=0, validators=_RATE, help_text="A year.")
    dividend_percent = FigureField(default=0, validators=_RATE, help_text="A year.")

    class Meta:
        unique_together = [("underlying", "date")]
        ordering = ["-date", "underlying"]

    def __str__(self) -> str:
        return f"{self.underlying} {self.date}"
