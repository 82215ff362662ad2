"""Clearing's part of the rulebook."""

from decimal import Decimal

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator
from django.db import models

from exchange.engine.commands import CASH
from exchange.engine.vocabulary import Capacity
from exchange.models import DatedRow, Product, RuleRow
from exchange.models.fields import FigureField, choices_of, code_validator, not_negative, positive
from exchange.models.products import ProductRow

SUBJECT = "Rulebook: clearing"


def percent_field(**options: object) -> FigureField:
    return FigureField(validators=[not_negative, MaxValueValidator(100)], **options)  # type: ignore[arg-type]


class MarginRate(ProductRow):
    subject, data_file = SUBJECT, "margin_rates"

    per_lot = FigureField(
        validators=[positive, MaxValueValidator(10**10)],
        help_text="JPY that one lot loses in the worst scenario. For electricity: for each delivered hour.",
    )
    spread_percent = percent_field(help_text="The share of it that a lot pays when one in another month offsets it.")
    near_percent = percent_field(
        null=True, blank=True, help_text="The share of it that a close near the market may lose. Empty for 20."
    )
    for_multiplier = models.PositiveIntegerField(
        null=True,
        blank=True,
        validators=[positive, MaxValueValidator(10**7)],
        help_text="The size of that lot: others pay in proportion. Empty for the contract terms' on this row's date.",
    )


class PositionLimit(DatedRow):
    key_fields = ("product", "capacity", "effective_from")
    subject, data_file = SUBJECT, "position_limits"

    product = models.ForeignKey(Product, models.PROTECT)
    capacity = models.CharField(max_length=11, choices=choices_of(Capacity), default=Capacity.CUSTOMER.value)
    total = models.PositiveIntegerField(null=True, blank=True, help_text="Lots on each side. Empty for no limit.")
    expiry_month = models.PositiveIntegerField(null=True, blank=True, help_text="For a contract that ends this month.")
    month_before = models.PositiveIntegerField(null=True, blank=True, help_text="For one that ends next month.")
    report_from = models.PositiveIntegerField(
        null=True, blank=True, validators=[positive], help_text="Lots on one side that make a large position."
    )

    class Meta:
        ordering = ["product", "capacity", "effective_from"]
        unique_together = [("product", "capacity", "effective_from")]

    def clean(self) -> None:
        for field in ("expiry_month", "month_before"):
            if getattr(self, field) is not None and (self.total is None or getattr(self, field) > self.total):
                raise ValidationError({field: "A month's limit needs a total limit at least as large."})


class LossCutRate(ProductRow):
    subject, data_file = SUBJECT, "loss_cut_rates"

    percent = FigureField(
        null=True, blank=True, validators=[positive, MaxValueValidator(99)], help_text="Empty ends new contracts."
    )


class FeeRate(ProductRow):
    subject, data_file = SUBJECT, "fee_rates"

    trading = FigureField(validators=[not_negative, MaxValueValidator(10**6)], help_text="JPY a lot.")
    clearing = FigureField(validators=[not_negative, MaxValueValidator(10**6)], help_text="JPY a lot.")
    trading_bp = percent_field(
        null=True, blank=True, help_text="Basis points of a lot's value, if that is more than the above."
    )
    most_trading = FigureField(null=True, blank=True, validators=[positive], help_text="The cap on that, JPY a lot.")
    clearing_bp = percent_field(null=True, blank=True)

    def per_lot(self, value: Decimal) -> tuple[Decimal, Decimal]:
        """The trading and the clearing fee of one lot of this value."""
        trading = max(self.trading, round(value * (self.trading_bp or 0) / 10_000, 4))
        clearing = max(self.clearing, round(value * (self.clearing_bp or 0) / 10_000, 4))
        return min(trading, self.most_trading or trading), clearing


class SettlementRule(ProductRow):
    """How the daily settlement price is found. With nothing to go on, it is the previous one."""

    class Method(models.TextChoices):
        LAST_TRADE = "last_trade", "the last trade"
        COMMODITY = "commodity", "the last trade; on the last trading day, the day session's average"
        INDEX = "index", "the last trade from a set time, else the theoretical price"
        ROLLING = "rolling", "the theoretical spot price, from the other product's 2nd and 6th months"

    subject, data_file = SUBJECT, "settlement_rules"

    method = models.CharField(max_length=12, choices=Method.choices)
    trades_from = models.TimeField(null=True, blank=True, help_text="For the index method.")
    follows = models.ForeignKey(
        Product,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        help_text="A mini takes this product's price where it has the month. Rolling spot is worked out from it.",
    )

    def clean(self) -> None:
        if (self.method == self.Method.INDEX) != (self.trades_from is not None):
            raise ValidationError({"trades_from": "The index method needs this time, and only it has one."})
        if self.method == self.Method.ROLLING and not self.follows_id:
            raise ValidationError({"follows": "Rolling spot needs the product that it is worked out from."})
        chained = SettlementRule.objects.filter(product=self.follows_id or "", follows__isnull=False).exists()
        if self.follows_id and (self.follows_id == self.product_id or chained):
            raise ValidationError({"follows": "Choose a product that has prices of its own."})


class Security(RuleRow):
    """What may be pledged as margin instead of cash."""

    subject, data_file = SUBJECT, "securities"

    code = models.CharField(max_length=16, primary_key=True, validators=[code_validator])
    name = models.CharField(max_length=100)
    price = FigureField(validators=[positive, MaxValueValidator(10**9)], help_text="JPY a unit.")
    assessment_percent = percent_field(help_text="The share of its price that counts as margin.")
    accepted = models.BooleanField(
        default=True, help_text="If not, none is taken, and what is held counts for nothing."
    )

    class Meta:
        verbose_name = "collateral security"
        verbose_name_plural = "collateral securities"
        ordering = ["code"]

    def clean(self) -> None:
        if self.code == CASH:
            raise ValidationError({"code": f"{CASH} is the code of cash."})


class FarPrice(RuleRow):
    """How far from the last a price that staff enter may be, before they are asked a second time."""

    ALL_ELSE, PREMIUMS = "*", "premiums"
    WITHOUT_A_ROW = Decimal(10)

    key_fields = ("scope",)
    subject, data_file = SUBJECT, "far_prices"

    scope = models.CharField(
        max_length=40,
        unique=True,
        help_text="An underlying's code, a group of products, “premiums” for option series, or * for all else.",
    )
    percent = FigureField(
        validators=[positive, MaxValueValidator(500)], help_text="By which the higher price may exceed the lower."
    )

    class Meta:
        verbose_name = "far-price threshold"
        ordering = ["scope"]

    def clean(self) -> None:
        named = Product.objects.filter(models.Q(underlying=self.scope) | models.Q(group=self.scope))
        if self.scope not in (self.ALL_ELSE, self.PREMIUMS) and not named.exists():
            raise ValidationError({"scope": f"No product has the underlying or the group {self.scope}."})


class Due(models.TextChoices):
    CORRECTION = "correction", "correction of the proprietary or customer flag"
    POSITION_STATEMENT = "position_statement", "open-position statement"
    GIVE_UP = "give_up", "give-up"
    TAKE_UP = "take_up", "take-up"
    MARGIN_CALL = "margin_call", "margin call"


class Deadline(DatedRow):
    key_fields = ("kind", "effective_from")
    subject, data_file = SUBJECT, "deadlines"

    kind = models.CharField(max_length=20, choices=Due.choices)
    time = models.TimeField()
    business_days_after = models.PositiveSmallIntegerField(
        default=0, validators=[MaxValueValidator(10)], help_text="Counted from the trading day."
    )

    class Meta:
        ordering = ["kind", "effective_from"]
        unique_together = [("kind", "effective_from")]
