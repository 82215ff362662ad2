"""What every table of the rulebook shares."""

from collections.abc import Callable
from datetime import date
from typing import Any, ClassVar

from django.core.exceptions import ValidationError
from django.db import models, transaction
from simple_history.models import HistoricalRecords

from exchange.models.outbox import Outbox

SINCE_ALWAYS = date(2000, 1, 1)


class RuleRow(models.Model):
    class Basis(models.TextChoices):
        PUBLISHED = "published"
        ASSUMED = "assumed"

    key_fields: ClassVar[tuple[str, ...]] = ("code",)
    """What identifies a row in a file."""
    subject: ClassVar[str]
    """The heading that the table stands under in the admin."""
    data_file: ClassVar[str]

    source = models.CharField(max_length=200, help_text="The document that the figures come from.")
    basis = models.CharField(
        max_length=9,
        choices=Basis.choices,
        default=Basis.ASSUMED,
        help_text="Assumed if any figure in the row is not in its source.",
    )
    note = models.CharField(max_length=300, blank=True, help_text="For an assumed row: which figures are assumed.")
    history = HistoricalRecords(inherit=True)

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return " ".join(map(str, self.key))

    def save(self, *args: Any, **kwargs: Any) -> None:
        with transaction.atomic():
            super().save(*args, **kwargs)
            announce_rules()

    def check_change(self, today: date) -> None:
        """Raise a ValidationError if staff may not save the row on this day."""

    @property
    def key(self) -> tuple[Any, ...]:
        return tuple(self.serializable_value(name) for name in self.key_fields)

    @classmethod
    def columns(cls) -> list[models.Field]:
        """The fields in a file's order: key, figures, then source, basis and note. Only what staff may edit."""
        fields = {field.name: field for field in cls._meta.fields if field.name != "id" and field.editable}
        last = ["source", "basis", "note"]
        middle = [name for name in fields if name not in cls.key_fields and name not in last]
        return [fields[name] for name in (*cls.key_fields, *middle, *last)]


class DatedRow(RuleRow):
    """Holds from its date until the next row with the same owner. The owner is the key less the date."""

    effective_from = models.DateField(default=SINCE_ALWAYS, help_text="The first trading day that the row applies to.")

    class Meta:
        abstract = True

    @property
    def owner(self) -> tuple[Any, ...]:
        return self.key[:-1]


def announce_rules(**signal: Any) -> None:
    Outbox.objects.create(kind=Outbox.Kind.RULES)


def check_notation(field: str, parse: Callable[[str], object], text: str) -> None:
    try:
        if text and parse(text) == ():
            raise ValueError(f"'{text}' says nothing")
    except ValueError as error:
        raise ValidationError({field: f"{error}."}) from None


class ShippedRow(models.Model):
    """What the loader last wrote for a row. A row that differs from it, or is gone, has been edited by staff."""

    table = models.CharField(max_length=64)
    key = models.CharField(max_length=200)
    digest = models.CharField(max_length=64)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["table", "key"], name="one_digest_a_row")]

    def __str__(self) -> str:
        return f"{self.table} {self.key}"
