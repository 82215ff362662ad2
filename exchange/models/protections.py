"""Price limits and circuit breakers."""

from decimal import Decimal
from itertools import pairwise
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator
from django.db import models

from exchange.engine.vocabulary import Unit
from exchange.models.fields import FigureField, choices_of, positive
from exchange.models.products import ProductRow

SUBJECT = "Rulebook: limits and breakers"
MAX_WIDTH = 10**9
_WIDTH: list[Any] = [positive, MaxValueValidator(MAX_WIDTH)]
_HALT: list[Any] = [positive, MaxValueValidator(86_400)]


class PriceLimit(ProductRow):
    subject, data_file = SUBJECT, "price_limits"

    unit = models.CharField(max_length=8, choices=choices_of(Unit), default=Unit.PERCENT.value)
    normal = FigureField(validators=_WIDTH, help_text="Resting orders outside new limits expire.")
    first_widening = FigureField(null=True, blank=True, validators=_WIDTH)
    second_widening = FigureField(null=True, blank=True, validators=_WIDTH)
    further_step = FigureField(null=True, blank=True, validators=_WIDTH, help_text="Added at each later widening.")

    @property
    def stages(self) -> list[Decimal]:
        return [width for width in (self.normal, self.first_widening, self.second_widening) if width is not None]

    def clean(self) -> None:
        if self.second_widening and not self.first_widening:
            raise ValidationError({"first_widening": "A second widening needs a first."})
        for field, (before, after) in zip(("first_widening", "second_widening"), pairwise(self.stages), strict=False):
            if after <= before:
                raise ValidationError({field: f"Must be wider than the stage before it, {before}."})
        if self.unit == Unit.PERCENT and self.stages and self.stages[-1] > 100:
            raise ValidationError({"unit": f"A limit of {self.stages[-1]} percent is more than the whole price."})


class DynamicBreaker(ProductRow):
    subject, data_file = SUBJECT, "dynamic_breakers"

    active = models.BooleanField(default=True)
    unit = models.CharField(max_length=8, choices=choices_of(Unit), default=Unit.PERCENT.value)
    opening = FigureField(validators=_WIDTH)
    regular = FigureField(validators=_WIDTH)
    closing = FigureField(validators=_WIDTH)
    halt_s = models.PositiveIntegerField("halt, seconds", default=30, validators=_HALT)
    holiday_halt_s = models.PositiveIntegerField("halt on holidays, seconds", default=60, validators=_HALT)


class StaticBreaker(ProductRow):
    """Stands on the product whose lead contract halts the whole underlying."""

    class Lead(models.TextChoices):
        FARTHEST = "farthest", "the farthest month"
        NEAREST_QUARTERLY = "nearest_quarterly", "the nearest quarterly month"

    subject, data_file = SUBJECT, "static_breakers"

    active = models.BooleanField(default=True)
    lead_contract = models.CharField(max_length=20, choices=Lead.choices)
    halt_s = models.PositiveIntegerField("halt, seconds", default=600, validators=_HALT)
    quiet_s = models.PositiveIntegerField(
        "no trigger before the pre-close, seconds", default=1200, validators=[MaxValueValidator(86_400)]
    )
