"""A rulebook table to and from a file. Exports, imports and the shipped files share one layout."""

from collections.abc import Iterable
from datetime import date
from typing import Any

from django.db import models, transaction

from exchange.files.bodies import Line
from exchange.files.changes import Change, Problems
from exchange.files.decoding import FileError
from exchange.files.tables import Row, read_table
from exchange.models import RuleRow
from exchange.rulebook.book import Rulebook
from exchange.rulebook.columns import deciding_column, headings_of, is_percentage
from exchange.rulebook.shipped import read_cell
from exchange.rulebook.validation import check_against_rulebook

MAX_ROWS = 5_000


def export_rows(model: type[RuleRow], rows: Iterable[RuleRow]) -> tuple[list[str], list[list[Any]]]:
    fields = model.columns()
    return [field.name for field in fields], [[_shown(field, row) for field in fields] for row in rows]


def _shown(field: models.Field, row: RuleRow) -> Any:
    value = field.value_from_object(row)
    return ("yes" if value else "no") if isinstance(value, bool) else value


@transaction.atomic
def import_rows(model: type[RuleRow], name: str, data: bytes, today: date) -> list[Change]:
    """Add or update each row by its key: all of them, or none. A column that the file lacks is left as it is."""
    table = read_table(name, data, model.key_fields, headings_of(model))
    fields = {field.name: field for field in model.columns()}
    if unknown := [column for column in table.columns if column and column not in fields]:
        raise FileError(f"{name}: this table has no column {unknown[0]}. Its columns are {', '.join(fields)}")
    if len(table.rows) > MAX_ROWS:
        raise FileError(f"{name} has {len(table.rows):,} rows, and the limit is {MAX_ROWS:,}")
    before = Rulebook.stored()
    before.all(model)
    given = [fields[column] for column in table.columns if column]
    stored = {rule.key: rule for rule in model._default_manager.all()}
    lines: dict[tuple[Any, ...], Line] = {}
    saved: list[tuple[Row, RuleRow, Change]] = []
    problems = Problems()
    for row in table:
        with problems.of(row):
            key = tuple(read_cell(fields[column], row) for column in model.key_fields)
            if lines.setdefault(key, row.line) != row.line:
                raise row.error(f"the same row as on line {lines[key]}")
            rule = stored.get(key) or model()
            change = _fill(rule, row, given)
            if change.fields:
                rule.full_clean()
                rule.check_change(today)
                rule._change_reason = f"Imported from {name}"[:100]  # type: ignore[attr-defined]
                rule.save()
                saved.append((row, rule, change))
    problems.check()
    after = Rulebook.stored()
    # Rows that only work together, such as two sessions moved at once, are judged once all are in.
    for row, rule, _ in saved:
        with problems.of(row):
            check_against_rulebook(rule, today, before, after)
    problems.check()
    return [change for _, _, change in saved]


def _fill(rule: RuleRow, row: Row, given: list[models.Field]) -> Change:
    """A new row's change has the defaults that it takes, too."""
    new, fields = rule._state.adding, rule.columns()
    before = {field.name: None if new else _shown(field, rule) for field in fields}
    for field in sorted(given, key=lambda field: field.name != deciding_column(type(rule))):
        setattr(rule, field.attname, read_cell(field, row, in_percent=is_percentage(rule, field.name)))
    after = [(field.name, _shown(field, rule)) for field in fields]
    differences = [(name, before[name], value) for name, value in after if value != before[name]]
    return Change(row.line, str(rule), new, [each for each in differences if not new or each[2] != ""])
