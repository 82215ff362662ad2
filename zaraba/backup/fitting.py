"""Fitting a backup's values to the database that takes them.

SQLite enforces neither a text's length nor an integer's size, and stores NUL. PostgreSQL does the opposite, so its
column is widened where a value needs that, and a NUL becomes the replacement character.
"""

from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from django.db import connection, models

from exchange.engine.units import to_scaled
from exchange.models.fields import MAX_BIGINT, FigureField, stored_total

NUL, REPLACEMENT = "\0", "\ufffd"


def stored(field: Any, value: Any) -> Any:
    """What was stored once is taken as it is: a form's limits are for what people enter."""
    if value is None:
        return None
    if isinstance(field, FigureField):
        return stored_total(to_scaled(Decimal(value)))
    if connection.vendor != "sqlite":
        value = _without_nul(value)
    return field.get_db_prep_save(field.to_python(value), connection)


def _without_nul(value: Any) -> Any:
    if isinstance(value, str):
        return value.replace(NUL, REPLACEMENT)
    if isinstance(value, list):
        return [_without_nul(each) for each in value]
    if isinstance(value, dict):
        return {_without_nul(key): _without_nul(each) for key, each in value.items()}
    return value


def make_room(model: type[models.Model], fields: list[Any], rows: Iterable[list[Any]]) -> list[str]:
    """Call it before any table has rows. Returns what the operator should know."""
    if connection.vendor == "sqlite":
        return []
    wider: dict[str, str] = {}
    replaced: set[str] = set()
    for row in rows:
        for field, value in zip(fields, row, strict=True):
            if value is not None and (kind := _wider_type(field, value)):
                wider[field.column] = kind
            if _without_nul(value) != value:
                replaced.add(field.column)
    quote, table = connection.ops.quote_name, model._meta.db_table
    with connection.cursor() as cursor:
        for column, kind in wider.items():
            cursor.execute(f"ALTER TABLE {quote(table)} ALTER COLUMN {quote(column)} TYPE {kind}")
    return [f"PostgreSQL cannot store NUL, so it is U+FFFD in {table}.{column}" for column in sorted(replaced)]


def _wider_type(field: Any, value: Any) -> str | None:
    if isinstance(field, FigureField):
        return "numeric" if abs(to_scaled(Decimal(value))) > MAX_BIGINT else None
    if isinstance(field, models.CharField):
        return "text" if field.max_length and len(value) > field.max_length else None
    if isinstance(field, models.IntegerField):
        least, most = connection.ops.integer_field_range(field.get_internal_type())
        return None if least <= value <= most else "bigint"
    return None
