"""Exact figures in any database."""

from decimal import Decimal
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.core.validators import RegexValidator
from django.db import connection, models
from django.db.backends.signals import connection_created
from django.db.models.lookups import In
from django.dispatch import receiver

from exchange.engine.units import to_decimal, to_scaled
from exchange.files import cells
from exchange.refusals import Unreadable, invalid

MAX_FIGURE = Decimal(10**14)
"""The most that anybody may enter."""
MAX_BIGINT = 2**63 - 1
code_validator = RegexValidator(r"^[A-Z0-9]+\Z", "Use capital letters and digits only.")
name_validator = RegexValidator(r"^[A-Za-z0-9][A-Za-z0-9_.-]*\Z", "Use letters, digits, '-', '_' and '.' only.")


@models.AutoField.register_lookup
@models.BigAutoField.register_lookup
class AmongKeys(In):
    """A key too large for a database is no row's. Django sees to that for one key, and not for a list of them."""

    def get_prep_lookup(self) -> Any:
        keys = super().get_prep_lookup()
        if not isinstance(keys, list):
            return keys
        return [key for key in keys if not isinstance(key, int) or abs(key) <= MAX_BIGINT]


class FigureInput(forms.DecimalField):
    """Takes 21,795, full-width digits and stray spaces."""

    widget = forms.TextInput(attrs={"inputmode": "decimal"})

    def prepare_value(self, value: Any) -> Any:
        """A stored figure is shown grouped, so that its zeros can be counted. What was typed stays as typed."""
        return f"{value:,f}" if isinstance(value, Decimal) else value

    def to_python(self, value: Any) -> Any:
        if value is None or not str(value).strip():
            return None
        if len(str(value).strip()) > cells.LONGEST_FIGURE:
            raise invalid(Unreadable.NUMBER_TOO_LONG(most=cells.LONGEST_FIGURE))
        try:
            return cells.number(str(value))
        except ValueError:
            raise invalid(Unreadable.NOT_A_NUMBER(text=str(value).strip())) from None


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


class TotalField(FigureField):
    """A sum or a product of figures, which may outgrow 64 bits. SQL must do no arithmetic on it: see `stored_total`."""

    def db_type(self, connection: Any) -> str | None:
        return super().db_type(connection) if connection.vendor == "sqlite" else "numeric"

    def get_db_prep_value(self, value: Any, connection: Any, prepared: bool = False) -> int | bytes | None:
        scaled = super().get_db_prep_value(value, connection, prepared)
        return None if scaled is None else stored_total(scaled)


def stored_total(scaled: int) -> int | bytes:
    """SQLite makes a float of a longer integer, even of one given as text, but leaves its digits alone in a blob."""
    return scaled if abs(scaled) <= MAX_BIGINT or connection.vendor != "sqlite" else b"%d" % scaled


@receiver(connection_created)
def _teach_addition(connection: Any, **signal: Any) -> None:
    if connection.vendor == "sqlite":
        connection.connection.create_function("add_totals", 2, lambda old, new: stored_total(int(old) + int(new)))


def sums_by(rows: models.QuerySet[Any], key: str, column: str) -> dict[Any, Decimal]:
    """Exact sums of positive figures. SQLite's own stop at 64 bits, so each figure is summed in two halves."""
    half, figure = 2**32, models.ExpressionWrapper(models.F(column), models.BigIntegerField())
    halves = {"high": models.Sum((figure - figure % half) / half), "low": models.Sum(figure % half)}
    rows, largest = rows.order_by(), to_decimal(MAX_BIGINT)
    usual = rows.filter(**{f"{column}__lte": largest}).values_list(key).annotate(**halves)
    sums = {name: high * half + low for name, high, low in usual}
    for name, amount in rows.filter(**{f"{column}__gt": largest}).values_list(key, column):
        sums[name] = sums.get(name, 0) + to_scaled(amount)
    return {name: to_decimal(scaled) for name, scaled in sums.items()}


def positive(value: Decimal | int) -> None:
    if value <= 0:
        raise ValidationError("Must be more than zero.")


def not_negative(value: Decimal | int) -> None:
    if value < 0:
        raise ValidationError("Must not be negative.")


def choices_of(words: Any) -> list[tuple[str, str]]:
    """Choices from one of the engine's enums."""
    return [(word.value, word.value if word.value.isupper() else word.value.replace("_", " ")) for word in words]
