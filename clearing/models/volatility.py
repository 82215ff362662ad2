"""What option values go by."""

from decimal import Decimal
from functools import cached_property

from django.core.exceptions import ValidationError
from django.db import models

from clearing.models.prices import RATE_BOUNDS
from exchange.engine.black import MAX_VOLATILITY
from exchange.engine.rules import Underlying
from exchange.engine.smiles import NO_VOLATILITY, Points, Smile
from exchange.engine.units import MAX_PRICE, parse_scaled, to_scaled, to_text
from exchange.files.cells import LONGEST_FIGURE, tidy
from exchange.models import Contract, Product
from exchange.models.fields import FigureField
from exchange.models.records import journalled
from exchange.models.rows import check_notation

MOST_STRIKES = 2_000
_POINTS = "Each strike with its volatility in percent, such as: 25000 54.2; 30000 41.5"


def parse_points(text: str) -> Points:
    points: dict[int, int] = {}
    # Folding a run of accents takes the square of its length.
    words = text.replace(";", " ").replace("；", " ").split()
    if overlong := next((word for word in words if len(word) > LONGEST_FIGURE), None):
        raise ValueError(f"'{overlong[:40]}' is not a strike and a volatility from 1 to 1,000%, such as '25000 54.2'")
    for part in filter(None, (part.strip() for part in tidy(text).replace("\n", ";").split(";"))):
        figures = [parse_scaled(word) for word in part.replace(",", "").removesuffix("%").split()]
        strike, volatility = figures if len(figures) == 2 else (None, None)
        if not (strike and volatility and 0 < strike <= MAX_PRICE and NO_VOLATILITY <= volatility <= MAX_VOLATILITY):
            raise ValueError(f"'{part[:40]}' is not a strike and a volatility from 1 to 1,000%, such as '25000 54.2'")
        if points.setdefault(strike, volatility) != volatility:
            raise ValueError(f"The strike {to_text(strike)} has two volatilities")
    if len(points) > MOST_STRIKES:
        raise ValueError(f"There are {len(points):,} strikes, and the limit is {MOST_STRIKES:,}")
    return tuple(sorted(points.items()))


def write_points(points: Points) -> str:
    return "; ".join(f"{to_text(strike)} {to_text(volatility)}" for strike, volatility in points)


class MonthSmile(models.Model):
    """A month of options' rates and volatilities. They hold from their trading day until the next row."""

    class Source(models.TextChoices):
        FILE = "file", "JPX's file"
        STAFF = "staff", "staff"
        MARKET = "market", "the day's trades and quotes"

    month = journalled(Contract, db_index=True)
    trading_day = models.DateField()
    source = models.CharField(max_length=8, choices=Source.choices, default=Source.STAFF, editable=False)
    interest_percent = FigureField(default=0, validators=RATE_BOUNDS, help_text="A year.")
    dividend_percent = FigureField(
        default=0, validators=RATE_BOUNDS, help_text="A year. For options on a future it is the interest rate."
    )
    calls = models.TextField(blank=True, help_text=_POINTS)
    puts = models.TextField(blank=True, help_text="The same. A side that is left empty takes the other's.")
    replaces = models.JSONField(
        default=list, editable=False, help_text="The underlying's own figures at the time, in ten-thousandths."
    )

    class Meta:
        verbose_name = "month's option volatilities"
        verbose_name_plural = "option volatilities"
        unique_together = [("month", "trading_day")]
        ordering = ["-trading_day", "month"]

    def __str__(self) -> str:
        return f"{self.month_id} {self.trading_day}"

    @cached_property
    def scaled(self) -> Smile:
        return Smile(
            day=self.trading_day,
            replaces=Underlying(*self.replaces),
            interest=to_scaled(Decimal(self.interest_percent)),
            dividend=to_scaled(Decimal(self.dividend_percent)),
            calls=parse_points(self.calls),
            puts=parse_points(self.puts),
            lists_strikes=self.source == self.Source.FILE,
        )

    def clean(self) -> None:
        for side in ("calls", "puts"):
            check_notation(side, parse_points, getattr(self, side))
        if self.month_id and (self.month.trade_type != Product.TradeType.OPTION or self.month.series):
            raise ValidationError({"month": f"{self.month_id} is not a month of options, such as 225OP-202609."})


class ClosingMarket(models.Model):
    """A product's series as a day ended. It is kept, since a cancelled trade changes what is taken from it."""

    product = models.CharField(max_length=12)
    trading_day = models.DateField()
    series = models.JSONField(help_text="By symbol: the bid, the offer, and the underlying at its trades.")

    class Meta:
        unique_together = [("product", "trading_day")]

    def __str__(self) -> str:
        return f"{self.product} {self.trading_day}"
