"""The rows that ship with the venue, one CSV file a table in each app's `rulebook/data` folder."""

import hashlib
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from django.apps import apps
from django.core.exceptions import ValidationError
from django.db import models, transaction
from simple_history.utils import bulk_create_with_history

from exchange.files.cells import tidy
from exchange.files.tables import Row, read_table
from exchange.models import RuleRow, ShippedRow
from exchange.models.fields import FigureField
from exchange.models.rows import announce_rules

R = TypeVar("R", bound=RuleRow)
REASON = "Loaded from the shipped rulebook"


def tables() -> list[type[RuleRow]]:
    return [model for model in apps.get_models() if issubclass(model, RuleRow)]


def read_cell(field: models.Field, row: Row, *, in_percent: bool = False) -> Any:
    """A cell as its field's type. An empty one is None, or "" for text."""
    column = field.name
    if in_percent and (text := tidy(row.text(column))).endswith("%") and text[:-1].strip():
        row = Row(row.table, row.line, row.values | {column: text[:-1].rstrip()})
    if isinstance(field, models.CharField) and field.choices:
        word = row.word(column)
        return next((value for value, _ in field.flatchoices if value.lower() == word.lower()), word)
    if isinstance(field, models.CharField):
        return row.text(column) if column in ("source", "note") or column.startswith("name") else row.word(column)
    if not row.text(column):
        return False if isinstance(field, models.BooleanField) else None
    if isinstance(field, FigureField):
        try:
            return field.to_python(row.number(column))
        except ValidationError as error:
            raise row.error(f"{column} {error.messages[0]}") from None
    if isinstance(field, models.BooleanField):
        return row.truth(column)
    if isinstance(field, models.IntegerField):
        return row.whole_number(column)
    if isinstance(field, models.DateField):
        return row.day(column)
    return row.time_of_day(column) if isinstance(field, models.TimeField) else row.word(column)


@cache
def _shipped_values(model: type[RuleRow]) -> list[dict[str, Any]]:
    path = Path(apps.get_app_config(model._meta.app_label).path, "rulebook", "data", f"{model.data_file}.csv")
    if not path.exists():
        return []
    fields = model.columns()
    table = read_table(path.name, path.read_bytes(), [field.name for field in fields])
    return [{field.attname: read_cell(field, row) for field in fields} for row in table]


def shipped_rows(model: type[R]) -> list[R]:
    """Unsaved rows. No database is touched, so follow their links by id only."""
    return [model(**values) for values in _shipped_values(model)]


@transaction.atomic
def load_shipped() -> int:
    """Add new shipped rows and update those that staff never edited. Returns how many rows changed."""
    marks = {(mark.table, mark.key): mark for mark in ShippedRow.objects.all()}
    changed = sum(_load(model, marks) for model in tables())
    if changed:
        announce_rules()
    return changed


def _load(model: type[RuleRow], marks: dict[tuple[str, str], ShippedRow]) -> int:
    stored = {row.key: row for row in model._default_manager.all()}
    new_rows, new_marks, updated = [], [], 0
    for row in shipped_rows(model):
        table, key, digest = model._meta.label_lower, " ".join(map(str, row.key)), _digest(row)
        mark, current = marks.get((table, key)), stored.get(row.key)
        if mark is None:
            new_marks.append(ShippedRow(table=table, key=key, digest=digest))
            new_rows += [row] if current is None else []
        elif mark.digest != digest and current is not None and _digest(current) == mark.digest:
            for field in model.columns():
                setattr(current, field.attname, field.value_from_object(row))
            mark.digest = digest
            current._change_reason = REASON  # type: ignore[attr-defined]
            current.save()
            mark.save()
            updated += 1
    ShippedRow.objects.bulk_create(new_marks)
    if new_rows:
        bulk_create_with_history(new_rows, model, default_change_reason=REASON)
    return len(new_rows) + updated


def _digest(row: RuleRow) -> str:
    """Empty figures are left out, so that a column added by a later release does not read as an edit."""
    values = {field.name: field.value_from_object(row) for field in row.columns()}
    spelled = sorted((name, str(value)) for name, value in values.items() if value)
    return hashlib.sha256(repr(spelled).encode()).hexdigest()
