"""Exact figures in any database."""

from decimal import Decimal
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.core.validators import RegexValidator
from django.db import models

from exchange.engine.units import to_decimal, to_scaled
from exchange.files import cells
from exchange.refusals import Unreadable, invalid

MAX_FIGURE = Decimal(10**14)
code_validator = RegexValidator(r"^[A-Z0-9]+\Z", "Use capital letters and digits only.")
name_validator = RegexValidator(r"^[A-Za-z0-9][A-Za-z0-9_.-]*\Z", "Use letters, digits, '-', '_' and '.' only.")


class FigureInput(forms.DecimalField):
    """Takes 21,795, full-width digits and stray spaces."""

    widget = forms.TextInput(attrs={"inputmode": "decimal"})

    def to_python(self, value: Any) -> Any:
        if value is None or not str(value).strip():
            return None
        try:
            return cells.number(str(value))
        except ValueError:
            raise invalid(Unreadable.NOT_A_NUMBER(text=value)) from None


class FigureField(models.Field):
    """A Decimal of up to four places, stored as whole ten-thousandths. SQLite would store a decimal as a float."""

    def get_internal_type(self) -> str:
        return "BigIntegerField"

    def from_db_value(self, value: Any, expression: Any, connection: Any) -> Decimal | None:
        return None if value is None else to_decimal(int(value))

    def get_prep_value(self, value: Any) -> int | None:
        return None if value is None else to_scaled(Decimal(value))

    def to_python(self, value: Any) -> Decimal | None:
        figure = FigureInput().to_python(value)
        if figure is None:
            return None
        if abs(figure) > MAX_FIGURE:
            raise invalid(Unreadable.FIGURE_TOO_LARGE(figure=f"{figure:f}", most=MAX_FIGURE))
        try:
            return to_decimal(to_scaled(figure))
        except ValueError:
            raise invalid(Unreadable.FIGURE_TOO_FINE(figure=figure)) from None

    def formfield(self, *args: Any, **kwargs: Any) -> forms.Field | None:
        return super().formfield(**{"form_class": FigureInput, **kwargs})


def positive(value: Decimal | int) -> None:
    if value <= 0:
        raise ValidationError("Must be more than zero.")


def not_negative(value: Decimal | int) -> None:
    if value < 0:
        raise ValidationError("Must not be negative.")


def choices_of(words: Any) -> list[tuple[str, str]]:
    """Choices from one of the engine's enums."""
    return [(word.value, word.value if word.value.isupper() else word.value.replace("_", " ")) for word in words]
