"""The programmes' part of the rulebook: what a maker must quote, and what it earns."""

from datetime import date
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, RegexValidator
from django.db import models, transaction

from exchange.connection import venue_now
from exchange.engine.units import SCALE
from exchange.models import DatedRow, Notice, Product, RuleRow
from exchange.models.fields import FigureField, positive
from exchange.models.rows import check_notation
from exchange.notation.steps import a_month_after
from exchange.rulebook.shipped import REASON
from marketmaker import notation
from marketmaker.notices import MakerNotice

SUBJECT = "Rulebook: market makers"
NEEDS = "Such as '1 of RSS3-PMM4 at 10': so many of these programmes, or of a family, at this rate."


def text(length: int, about: str, *, blank: bool = True) -> models.CharField:
    return models.CharField(max_length=length, blank=blank, help_text=about)


def check_needs(field: str, needs: str) -> None:
    check_notation(field, notation.parse_needs, needs)
    for name in notation.parse_needs(needs).names if needs else ():
        if not Programme.objects.filter(models.Q(code=name) | models.Q(family=name)).exists():
            raise ValidationError({field: f"There is no programme or family {name}."})


class Programme(RuleRow):
    class Role(models.TextChoices):
        PMM = "PMM", "primary market maker"
        LP = "LP", "liquidity provider"

    subject, data_file = SUBJECT, "programmes"

    code = models.CharField(
        max_length=32,
        primary_key=True,
        validators=[RegexValidator(r"^[A-Z0-9-]+\Z", "Use capital letters, digits and '-' only.")],
    )
    product = models.ForeignKey(Product, models.PROTECT)
    role = models.CharField(max_length=3, choices=Role.choices, default=Role.PMM)
    requirement_type = text(4, "Such as 1 or A.")
    choice = text(32, "Among a product's programmes with the same word here, a maker holds one type only.")
    customers_only = models.BooleanField(default=False)
    companions = text(200, f"Must be held too, and is part of the criterion. {NEEDS}")
    ranked_with = text(200, "Other programmes whose makers share its rankings.")
    family = text(32, "Programmes of one family share their extra user IDs.")
    extra_user_ids = models.PositiveIntegerField(default=0)

    class Meta:
        ordering = ["product", "-role", "code"]

    def clean(self) -> None:
        check_needs("companions", self.companions)
        for code in self.ranked_with.split():
            if not Programme.objects.filter(code=code).exists():
                raise ValidationError({"ranked_with": f"There is no programme {code}."})


class UserIdLimit(RuleRow):
    subject, data_file = SUBJECT, "user_id_limits"

    code = models.CharField(
        max_length=8,
        primary_key=True,
        validators=[RegexValidator(r"^[A-Z0-9-]+\Z", "Use capital letters, digits and '-' only.")],
        help_text="Of one of Osaka's partitions. They need not be this venue's.",
    )
    products = text(400, "Codes, parted by spaces. Empty for all that no other row names.")
    most = models.PositiveSmallIntegerField(validators=[positive], help_text="For a final investor, before extra IDs.")
    most_unregistered = models.PositiveSmallIntegerField(
        validators=[positive], help_text="For one that is not registered as a high-speed trader. It gets no extra IDs."
    )

    class Meta:
        verbose_name = "limit on user IDs"
        verbose_name_plural = "limits on user IDs"
        ordering = ["code"]

    def clean(self) -> None:
        others = UserIdLimit.objects.exclude(pk=self.pk)
        taken = {code: each.pk for each in others for code in each.products.split() or [""]}
        for code in self.products.split() or [""]:
            if code in taken:
                raise ValidationError({"products": f"Row {taken[code]} has {code or 'all other products'} already."})
            if code and not Product.objects.filter(code=code).exists():
                raise ValidationError({"products": f"There is no product {code}."})


class Terms(DatedRow):
    """Saving one tells every participant, unless a release is only correcting its own row."""

    subject = SUBJECT
    notice_of_change: MakerNotice

    programme = models.ForeignKey(Programme, models.PROTECT, related_name="+")
    minor = models.BooleanField(default=False, help_text="A minor change needs no month's notice.")

    class Meta:
        abstract = True

    def check_change(self, today: date) -> None:
        stored = type(self)._default_manager.filter(pk=self.pk).first()
        starts = min(self.effective_from, stored.effective_from if stored else date.max)
        if not self.minor and starts < (earliest := a_month_after(today)):
            message = (
                f"Terms change with a month's notice: add a row from {earliest} or later, or mark the change minor."
            )
            raise ValidationError({"effective_from": message})

    def save(self, *args: Any, **kwargs: Any) -> None:
        with transaction.atomic():
            super().save(*args, **kwargs)
            if not self.minor and getattr(self, "_change_reason", "") != REASON:
                now = venue_now()
                starts = max(self.effective_from, now.date())
                Notice.send(self.notice_of_change(programme=self.programme_id, day=starts), now)


class Requirement(Terms):
    notice_of_change = MakerNotice.REQUIREMENTS_CHANGE

    class Hours(models.TextChoices):
        DAY = "day"
        NIGHT = "night"
        WHOLE = "whole", "whole day"

    key_fields = ("programme", "effective_from")
    data_file = "requirements"

    hours = models.CharField(max_length=5, choices=Hours.choices, default=Hours.DAY)
    night_until = models.TimeField(null=True, blank=True, help_text="Where quoting ends before the night session does.")
    issues = text(80, "Month ranks, such as '5-6', '1 quarterly' or '1-4 spread'.", blank=False)
    roll = text(24, "When the next month joins: 'week', '5 business days' or '2 months' before the last trading day.")
    in_the_money = models.PositiveSmallIntegerField(null=True, blank=True, help_text="Strikes, for options.")
    out_of_the_money = models.PositiveSmallIntegerField(null=True, blank=True)
    money_from = models.ForeignKey(
        Product,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        help_text="The futures whose nearest month sets the money. Empty for the option's own underlying.",
    )
    spread = text(400, "By bid, as in '12 under 6000; 16'. Part months with '|'.", blank=False)
    spread_in_ticks = models.BooleanField(default=True, help_text="Otherwise in points.")
    quantity = text(80, "Lots on each side. Part months with '|'.", blank=False)
    lone_offer = models.BooleanField(default=False, help_text="An offer within the lowest spread needs no bid.")
    averaged = models.BooleanField(
        default=False, help_text="Average over the issues. Otherwise all must be met at once."
    )
    criterion = models.PositiveSmallIntegerField(validators=[MaxValueValidator(100)], help_text="The rate that earns.")
    fallback = models.ForeignKey(
        Programme, models.PROTECT, null=True, blank=True, related_name="+", help_text="Pays when the rate is missed."
    )
    adds_fallback = models.BooleanField(default=False, help_text="It pays when the rate is met, too.")

    class Meta:
        ordering = ["programme", "effective_from"]
        unique_together = [("programme", "effective_from")]

    def clean(self) -> None:
        check_notation("issues", notation.parse_issues, self.issues)
        check_notation("roll", notation.parse_roll, self.roll)
        check_notation("spread", notation.parse_by_month, self.spread)
        check_notation("quantity", notation.parse_quantities, self.quantity)
        if self.fallback and self.fallback.role != Programme.Role.LP:
            raise ValidationError({"fallback": "Choose a liquidity provider's programme."})


class Incentive(Terms):
    notice_of_change = MakerNotice.INCENTIVES_CHANGE

    class Pays(models.TextChoices):
        PER_LOT = "per_lot", "JPY a lot"
        BASIS_POINTS = "basis_points", "basis points of the premium"
        PERCENT = "percent", "percent of the trading fee"
        FIXED = "fixed", "JPY, fixed"
        USER_IDS = "user_ids", "JPY a user ID"

    class By(models.TextChoices):
        RATE = "rate"
        VOLUME = "volume"
        RANK = "rank"

    class Months(models.TextChoices):
        ALL = "all"
        ELIGIBLE = "eligible"
        NEAREST = "nearest"
        QUARTERLY = "nearest_quarterly"
        WEEKDAY = "same_weekday", "expiring on the weekday of the eligible ones"

    class Market(models.TextChoices):
        AUCTION = "auction"
        OFF_AUCTION = "off_auction", "off-auction"
        BOTH = "both"

    class CountsAs(models.TextChoices):
        DISCOUNT = "discount"
        REWARD = "reward"

    key_fields = ("programme", "name", "effective_from")
    data_file = "incentives"
    tier_fields = ("figure", "cap", "most_units", "holiday_figure", "holiday_cap", "rank_percent")

    name = text(60, "As it stands on a statement.", blank=False)
    pays = models.CharField(max_length=12, choices=Pays.choices, default=Pays.PER_LOT)
    figure = text(900, "One figure, or tiers such as '0 up to 20000; 140000 up to 30000; 210000'.", blank=False)
    tiers_by = models.CharField(max_length=6, choices=By.choices, blank=True)
    cap = text(200, "JPY a month. May have tiers.")
    cap_with = text(60, "The name of a line that counts toward the same cap.")
    most_a_lot = FigureField(null=True, blank=True, validators=[positive])
    most_units = text(200, "Lots or user IDs. May have tiers.")
    lots_up_to = text(60, "The name of a line whose lots this one cannot exceed.")
    product = models.ForeignKey(
        Product, models.PROTECT, null=True, blank=True, related_name="+", help_text="A related product that it pays on."
    )
    months = models.CharField(max_length=17, choices=Months.choices, default=Months.ALL)
    hours = models.CharField(max_length=5, choices=Requirement.Hours.choices, default=Requirement.Hours.WHOLE)
    market = models.CharField(max_length=11, choices=Market.choices, default=Market.AUCTION)
    ranked_by = models.CharField(max_length=6, choices=By.choices[:2], blank=True, help_text="The other breaks a tie.")
    rank_percent = text(200, "The share paid at each rank, such as '100 up to 5; 0'.")
    needs = text(200, NEEDS)
    weekdays_only = models.BooleanField(default=False)
    holiday_figure = text(900, "Where it differs.")
    holiday_cap = text(200, "Where it differs.")
    holiday_divisor = models.PositiveSmallIntegerField(
        null=True, blank=True, validators=[positive], help_text="Divides the volume tiers and the amounts on a holiday."
    )
    holiday_rounding = FigureField(
        null=True, blank=True, validators=[positive], help_text="To the nearest so many JPY."
    )
    ends = models.DateField(null=True, blank=True)
    counts_as = models.CharField(
        max_length=8,
        choices=CountsAs.choices,
        blank=True,
        help_text="A discount never exceeds the fee. If empty, what is paid by the lot is one, and the rest is not.",
    )
    outright_only = models.BooleanField(default=False, help_text="The legs of a spread earn nothing.")
    needs_alone = models.BooleanField(
        default=False, help_text="Paid whenever 'needs' holds, even if the programme's own criterion is missed."
    )

    class Meta:
        ordering = ["programme", "id"]
        unique_together = [("programme", "name", "effective_from")]

    @property
    def is_by_the_lot(self) -> bool:
        return self.pays not in (self.Pays.FIXED, self.Pays.USER_IDS)

    @property
    def is_discount(self) -> bool:
        return self.counts_as == self.CountsAs.DISCOUNT if self.counts_as else self.is_by_the_lot

    def clean(self) -> None:
        if self.needs_alone and not self.needs:
            raise ValidationError({"needs_alone": "Say under 'needs' what the line is paid for."})
        if self.pays == self.Pays.USER_IDS and self.is_discount:
            raise ValidationError({"counts_as": "User-ID fees are no discount on the trading fee."})
        for field in self.tier_fields:
            check_notation(field, notation.parse_tiers, getattr(self, field))
            if ";" in getattr(self, field) and field != "rank_percent" and not self.tiers_by:
                raise ValidationError({"tiers_by": "Say what the tiers go by."})
        if (self.rank_percent or self.tiers_by == self.By.RANK) and not self.ranked_by:
            raise ValidationError({"ranked_by": "Say what makers are ranked by."})
        shares = ["rank_percent", *(("figure", "holiday_figure") if self.pays == self.Pays.PERCENT else ())]
        for field in shares:
            if any(share > 100 * SCALE for _, share in notation.parse_tiers(getattr(self, field))):
                raise ValidationError({field: "A share is at most 100 percent."})
        if self.ends and self.effective_from and self.ends < self.effective_from:
            raise ValidationError({"ends": "It would end before it begins."})
        check_needs("needs", self.needs)
        others = Incentive.objects.filter(programme=self.programme_id, cap_with="", lots_up_to="").exclude(
            name=self.name
        )
        for field in ("cap_with", "lots_up_to"):
            if (name := getattr(self, field)) and not others.filter(name=name).exists():
                raise ValidationError({field: f"The programme has no line '{name}' that stands by itself."})
