"""Options, calendar spreads and J-NET."""

from itertools import pairwise

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator
from django.db import models

from exchange.engine.vocabulary import Style
from exchange.models.fields import FigureField, choices_of, not_negative, positive
from exchange.models.products import SUBJECT, Product, ProductRow
from exchange.models.rows import check_notation
from exchange.notation.bands import parse_bands

_COUNT = [MaxValueValidator(500)]


class OptionRule(ProductRow):
    subject, data_file = SUBJECT, "option_rules"

    style = models.CharField(max_length=8, choices=choices_of(Style), help_text="What exercise gives.")
    ticks = models.CharField(max_length=150, help_text="By premium, such as: 1 up to 300; 5")
    strike_steps = models.CharField(max_length=150, help_text="By the strike, such as: 25 under 500; 50")
    strikes_each_way = models.PositiveSmallIntegerField(validators=_COUNT)
    near_months = models.PositiveSmallIntegerField(
        default=0, help_text="How many of the nearest also have finer strikes."
    )
    near_step = FigureField(null=True, blank=True, validators=[positive])
    near_each_way = models.PositiveSmallIntegerField(default=0, validators=_COUNT)
    limits = models.CharField(
        max_length=150, blank=True, help_text="By premium: replaces the price limit's normal width."
    )
    breaker_ranges = models.CharField(
        max_length=150, blank=True, help_text="By premium: replaces the dynamic breaker's."
    )
    future = models.ForeignKey(Product, models.PROTECT, null=True, blank=True, related_name="+")
    volatility_percent = FigureField(
        validators=[positive, MaxValueValidator(500)], help_text="Where the underlying's price has none."
    )
    volatility_shift = FigureField(
        validators=[not_negative, MaxValueValidator(500)], help_text="In margin's scenarios."
    )
    wide_step = FigureField(null=True, blank=True, validators=[positive], help_text="Of coarser strikes, further out.")
    wide_each_way = models.PositiveSmallIntegerField(null=True, blank=True, validators=_COUNT)
    counts_to_last_day = models.BooleanField(
        "counts days to the last trading day", default=False, help_text="If not, to the SQ day."
    )
    rounds_up = models.BooleanField(
        default=False, help_text="A theoretical settlement price goes up to a tick. If not, to the nearest."
    )

    def clean(self) -> None:
        for field in ("ticks", "strike_steps", "limits", "breaker_ranges"):
            check_notation(field, parse_bands, getattr(self, field))
        for (bound, fine), (_, coarse) in pairwise(parse_bands(self.ticks)):
            if coarse % fine or bound % coarse:
                raise ValidationError(
                    {"ticks": "Each tick must be a multiple of the one before, and start 'up to' a multiple of itself."}
                )
        if self.product_id and self.product.trade_type != Product.TradeType.OPTION:
            raise ValidationError({"product": "Its type of trade is not option."})
        if (self.style == Style.FUTURE) != bool(self.future_id):
            raise ValidationError({"future": "An option on a future names it, and no other does."})
        if self.near_months and not self.near_step:
            raise ValidationError({"near_step": "The nearest months need their step."})
        if bool(self.wide_step) != bool(self.wide_each_way):
            raise ValidationError({"wide_step": "Coarser strikes need both their step and how many each way."})


class StrategyRule(ProductRow):
    subject, data_file = SUBJECT, "strategy_rules"

    spread_buys = models.CharField(
        max_length=4,
        blank=True,
        choices=[("far", "the far month"), ("near", "the near month")],
        help_text="Empty for no calendar spreads.",
    )
    jnet_band_percent = FigureField(
        "J-NET band, percent",
        null=True,
        blank=True,
        validators=[positive, MaxValueValidator(100)],
        help_text="Empty for no J-NET.",
    )
    jnet_tick = FigureField(
        "J-NET tick", null=True, blank=True, validators=[positive], help_text="Empty for the contract's own."
    )
    spread_tick = FigureField(null=True, blank=True, validators=[positive], help_text="Empty for the contract's own.")
    spread_auction = models.BooleanField(
        "spreads have an opening auction", default=False, help_text="If not, they take orders only after the open."
    )

    class Meta(ProductRow.Meta):
        verbose_name = "spread and J-NET rule"
