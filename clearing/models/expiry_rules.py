"""The rules by which contracts end: in cash, or by delivery."""

from zoneinfo import available_timezones

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from exchange.models import ExpiryRule, Product, RuleRow
from exchange.models.fields import FigureField, positive
from exchange.models.products import ProductRow

SUBJECT = "Rulebook: expiry"
MOST_LOTS_A_UNIT = 1_000


def day_rule(help_text: str, *, optional: bool = True) -> models.ForeignKey:
    return models.ForeignKey(
        ExpiryRule, models.PROTECT, null=optional, blank=optional, related_name="+", help_text=help_text
    )


class FinalRule(ProductRow):
    class Method(models.TextChoices):
        LARGE_OPENING = "large_opening", "the large contract's opening price"
        PUBLISHED = "published", "one published value, never postponed"
        PRICE_WEIGHTED = "price_weighted", "the SQ of a price-weighted index"
        CAP_WEIGHTED = "cap_weighted", "the SQ of a capitalisation-weighted index"
        FOREIGN = "foreign", "the home market's SQ"
        CHINA_50 = "china_50", "Hong Kong's closing value"
        VOLATILITY = "volatility", "the mean of 120 values from 9:00"
        TOTAL_RETURN = "total_return", "the total return index's closing value"
        PETROLEUM = "petroleum", "the closing value in the US"
        FUTURE = "future_settlement", "for an option: its future's settlement price"
        TONA = "tona", "100 less compounded TONA"
        MONTH_AVERAGE = "month_average", "the mean over the contract month"
        MID_MONTH_AVERAGE = "mid_month_average", "the mean from the 16th two months before to the next 15th"
        ELECTRICITY = "electricity", "the mean of an area's half-hour prices"

    subject, data_file = SUBJECT, "final_rules"

    method = models.CharField(max_length=20, choices=Method.choices)
    rounding = FigureField(null=True, blank=True, validators=[positive], help_text="Half up to this. Empty for 0.0001.")
    area = models.CharField(max_length=8, blank=True, choices=[("tokyo", "Tokyo"), ("kansai", "Kansai")])
    large = models.ForeignKey(Product, models.PROTECT, null=True, blank=True, related_name="+")
    value_day = day_rule("The day whose published value counts. Empty for the last trading day.")
    home_zone = models.CharField(
        "home market's time zone",
        max_length=40,
        blank=True,
        default="",
        help_text="Such as America/Chicago. A value is on time until its own day ends there.",
    )
    least_constituents = models.PositiveSmallIntegerField(
        "fewest constituents", null=True, blank=True, help_text="An SQ from fewer stocks comes with a warning."
    )

    class Meta(ProductRow.Meta):
        verbose_name = "final settlement rule"

    def clean(self) -> None:
        for field, method, given in (
            ("area", self.Method.ELECTRICITY, self.area),
            ("large", self.Method.LARGE_OPENING, self.large_id),
        ):
            if (self.method == method) != bool(given):
                raise ValidationError({field: f"“{method.label}” needs this, and no other method has it."})
        if self.home_zone and self.home_zone not in available_timezones():
            raise ValidationError({"home_zone": f"{self.home_zone} is not a time zone, such as America/Chicago."})


class DeliveryTerms(ProductRow):
    subject, data_file = SUBJECT, "delivery_terms"

    unit_lots = models.PositiveSmallIntegerField(default=1, validators=[positive], help_text="Lots in a delivery unit.")
    first_day = day_rule("The delivery day, or the first that the seller may name.", optional=False)
    last_day = day_rule("The last day that the seller may name.")
    points = models.CharField(max_length=300, help_text="The delivery points, joined by semicolons.")

    class Meta(ProductRow.Meta):
        verbose_name_plural = "delivery terms"

    def clean(self) -> None:
        if self.points and not self.point_names:
            raise ValidationError({"points": "Name at least one delivery point."})
        if self.unit_lots and self.unit_lots > MOST_LOTS_A_UNIT:
            raise ValidationError({"unit_lots": f"A delivery unit is at most {MOST_LOTS_A_UNIT:,} lots."})

    @property
    def point_names(self) -> list[str]:
        return [point.strip() for point in self.points.split(";") if point.strip()]


class StandardGrade(ProductRow):
    """What a physically delivered contract's price is for."""

    subject, data_file = SUBJECT, "standard_grades"

    name = models.CharField("grade", max_length=200, help_text="What is delivered with no differential.")
    name_ja = models.CharField("in Japanese", max_length=200, blank=True)

    def clean(self) -> None:
        if self.product_id and self.product.trade_type != Product.TradeType.PHYSICAL:
            raise ValidationError({"product": f"{self.product_id} is not physically delivered."})


class DeliveryGrade(RuleRow):
    """A grade that may be delivered instead of the standard one."""

    key_fields = ("product", "name")
    subject, data_file = SUBJECT, "delivery_grades"

    product = models.ForeignKey(Product, models.PROTECT)
    name = models.CharField(max_length=60)
    differential = FigureField(
        validators=[MinValueValidator(-(10**9)), MaxValueValidator(10**9)], help_text="Added to the delivery price."
    )

    class Meta:
        ordering = ["product", "name"]
        unique_together = [("product", "name")]
