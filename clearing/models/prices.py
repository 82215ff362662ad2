"""Settlement prices and what goes into them."""

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from exchange.connection import venue_now
from exchange.engine.rules import Underlying
from exchange.engine.units import to_scaled
from exchange.models import Contract, Product
from exchange.models.fields import FigureField, positive
from exchange.models.records import journalled

MOST_RATE_PERCENT = 100
RATE_BOUNDS = [MinValueValidator(-MOST_RATE_PERCENT), MaxValueValidator(MOST_RATE_PERCENT)]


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
    """An index's or a share's latest price on a date, for strikes and theoretical prices."""

    underlying = models.CharField(max_length=12)
    date = models.DateField()
    price = FigureField(validators=[positive, MaxValueValidator(10**9)])
    interest_percent = FigureField(default=0, validators=RATE_BOUNDS, help_text="A year.")
    dividend_percent = FigureField(default=0, validators=RATE_BOUNDS, help_text="A year.")
    volatility_percent = FigureField(
        null=True, blank=True, validators=[positive, MaxValueValidator(500)], help_text="Empty for the option rule's."
    )

    class Meta:
        unique_together = [("underlying", "date")]
        ordering = ["-date", "underlying"]

    def __str__(self) -> str:
        return f"{self.underlying} {self.date}"

    @property
    def scaled(self) -> Underlying:
        figures = self.price, self.interest_percent, self.dividend_percent, self.volatility_percent or 0
        return Underlying(*map(to_scaled, figures))

    def clean(self) -> None:
        if not Product.objects.filter(underlying=self.underlying).exists():
            raise ValidationError({"underlying": f"No product has the underlying {self.underlying}."})
        if self.date and self.date > (today := venue_now().date()):
            raise ValidationError({"date": f"{self.date} is in the future: today is {today}."})
