"""Rule sets, products, and how their contracts are sized and listed."""

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator
from django.db import models

from exchange.engine.vocabulary import IMMEDIATE, Condition, Offer
from exchange.models.calendar import Schedule
from exchange.models.fields import FigureField, choices_of, code_validator, positive
from exchange.models.rows import DatedRow, RuleRow, check_notation
from exchange.notation.months import parse_months
from exchange.notation.steps import CALENDARS, parse_steps

SUBJECT = "Rulebook: products and listing"


class RuleSet(RuleRow):
    """An exchange whose rules the venue runs."""

    subject, data_file = SUBJECT, "rule_sets"

    code = models.CharField(max_length=16, primary_key=True, validators=[code_validator])
    name = models.CharField(max_length=100)

    class Meta:
        ordering = ["code"]


def parse_conditions(text: str) -> tuple[Condition, ...]:
    words = text.upper().replace(",", " ").split()
    if unknown := [word for word in words if word not in Condition.__members__]:
        raise ValueError(f"'{unknown[0]}' is not one of {', '.join(Condition)}")
    return tuple(map(Condition, words))


class OrderRule(DatedRow):
    key_fields = ("rule_set", "effective_from")
    subject, data_file = SUBJECT, "order_rules"

    rule_set = models.ForeignKey(RuleSet, models.PROTECT)
    conditions = models.CharField(max_length=64, help_text=f"Any of {' '.join(Condition)}.")
    default_condition = models.CharField(max_length=3, choices=choices_of(Condition))
    market_orders = models.BooleanField(default=True)
    max_validity_days = models.PositiveIntegerField(
        validators=[MaxValueValidator(3650)], help_text="How far ahead a GTD order's date may lie."
    )

    class Meta:
        ordering = ["rule_set", "effective_from"]
        unique_together = [("rule_set", "effective_from")]

    def clean(self) -> None:
        check_notation("conditions", parse_conditions, self.conditions)
        if self.default_condition in (*IMMEDIATE, Condition.GTD):
            raise ValidationError({"default_condition": "The default must rest without a date: GFD, GTC or FAS."})
        if self.default_condition and self.default_condition not in parse_conditions(self.conditions):
            raise ValidationError({"default_condition": "The default must be one of the conditions."})


class Product(RuleRow):
    class TradeType(models.TextChoices):
        PHYSICAL = "physically_delivered_future", "physically delivered future"
        CASH = "cash_settled_future", "cash-settled future"
        ROLLING = "rolling_spot_future", "rolling spot future"
        OPTION = "option", "option"

    subject, data_file = SUBJECT, "products"

    code = models.CharField(max_length=12, primary_key=True, validators=[code_validator])
    name = models.CharField(max_length=100)
    name_ja = models.CharField("Japanese name", max_length=100, blank=True)
    rule_set = models.ForeignKey(RuleSet, models.PROTECT)
    group = models.CharField(max_length=40, help_text="The heading that the terminal lists it under.")
    trade_type = models.CharField(max_length=32, choices=TradeType.choices)
    underlying = models.CharField(
        max_length=12, validators=[code_validator], help_text="Products on one underlying halt together."
    )
    schedule = models.ForeignKey(Schedule, models.PROTECT)
    position = models.PositiveIntegerField(default=1000, help_text="Its place in lists.")
    offer = models.CharField(max_length=7, choices=choices_of(Offer), default=Offer.OFFERED.value, editable=False)

    class Meta:
        ordering = ["position", "code"]


class ProductRow(DatedRow):
    key_fields = ("product", "effective_from")

    product = models.ForeignKey(Product, models.PROTECT)

    class Meta:
        abstract = True
        ordering = ["product", "effective_from"]
        unique_together = [("product", "effective_from")]


class ContractTerms(ProductRow):
    subject, data_file = SUBJECT, "contract_terms"

    unit = models.CharField(max_length=60, help_text="The contract unit in words, such as 1 kg.")
    quoted_in = models.CharField(max_length=40, help_text="What a price means, such as JPY per g.")
    multiplier = models.PositiveIntegerField(
        validators=[positive, MaxValueValidator(10**7)],
        help_text="JPY per point of price. A contract that has taken an order keeps the multiplier it had.",
    )
    tick = FigureField(validators=[positive], help_text="Resting orders that are off a new tick expire.")
    market_orders = models.BooleanField(default=True, help_text="Where the rule set allows them.")
    hours_a_day = models.PositiveSmallIntegerField(
        null=True,
        blank=True,
        validators=[positive, MaxValueValidator(24)],
        help_text="For electricity: the multiplier counts for each delivered hour.",
    )
    delivery_days = models.CharField(
        max_length=8, blank=True, choices=list(CALENDARS.items()), help_text="For electricity. Empty for every day."
    )

    class Meta(ProductRow.Meta):
        verbose_name_plural = "contract terms"

    def clean(self) -> None:
        if self.delivery_days and not self.hours_a_day:
            raise ValidationError({"hours_a_day": "Delivery days need the hours delivered on each."})


class ExpiryRule(RuleRow):
    """A way to work out a contract's last trading day, or another of its days."""

    subject, data_file = SUBJECT, "expiry_rules"

    code = models.CharField(max_length=16, primary_key=True, validators=[code_validator])
    name = models.CharField(max_length=150)
    steps = models.CharField(
        max_length=250,
        help_text="Steps from the 1st of the contract month (weekly: its Friday), joined by semicolons: "
        "1 month before; day 15; last day; 2nd Friday; 30 days before; earlier if closed; "
        "later if closed in JP and US; 3 business days before; earlier if the last business day; "
        "last trading day of GLD.",
    )
    december_steps = models.CharField(max_length=250, blank=True, help_text="Where December contracts differ.")

    class Meta:
        ordering = ["code"]

    def __str__(self) -> str:
        return f"{self.code}: {self.name}"

    def clean(self) -> None:
        check_notation("steps", parse_steps, self.steps)
        check_notation("december_steps", parse_steps, self.december_steps)


class ListingRule(ProductRow):
    subject, data_file = SUBJECT, "listing_rules"

    months = models.CharField(
        max_length=100,
        help_text="For example: 6 even; 16 Jun/Dec + 3 Mar/Sep + 3 other; 2 monthly then 3 quarterly; 5 weekly; "
        "rolling; none; 3 second-Fridays + 4 other-Fridays + 4 Wednesdays.",
    )
    expiry_rule = models.ForeignKey(ExpiryRule, models.PROTECT, null=True, blank=True)
    waits_for = models.ForeignKey(
        Product,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        help_text="A new month lists only once this product has it.",
    )
    past_months_are_extra = models.BooleanField(
        default=False, help_text="A contract that trades on after its month is over does not count toward the number."
    )
    flexible = models.BooleanField(default=False, help_text="Whether staff may list flexible months.")

    def clean(self) -> None:
        check_notation("months", parse_months, self.months)
        pattern = parse_months(self.months or "none")
        if bool(pattern.groups or pattern.weeks or pattern.days) != bool(self.expiry_rule_id):
            raise ValidationError({"expiry_rule": "Months and weeks need an expiry rule, and only they have one."})


class LastTradingDay(RuleRow):
    """Replaces the rule for one contract."""

    key_fields = ("symbol",)
    subject, data_file = SUBJECT, "last_trading_days"

    symbol = models.CharField(max_length=32, unique=True)
    date = models.DateField()

    class Meta:
        verbose_name = "last trading day override"
        ordering = ["symbol"]


class FlexibleMonth(RuleRow):
    """A contract that staff list on request. Its symbol names its SQ day, as in 225-20260820."""

    key_fields = ("product", "sq_day")
    subject, data_file = SUBJECT, "flexible_months"

    product = models.ForeignKey(Product, models.PROTECT)
    sq_day = models.DateField("SQ day", help_text="It trades up to the business day before.")
    listed_from = models.DateField(help_text="Its first trading day.")

    class Meta:
        ordering = ["product", "sq_day"]
        unique_together = [("product", "sq_day")]

    def clean(self) -> None:
        if self.listed_from and self.sq_day and self.listed_from >= self.sq_day:
            raise ValidationError({"listed_from": "It must list before its SQ day."})
