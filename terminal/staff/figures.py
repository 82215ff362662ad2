"""Figures on staff's pages: thousands grouped, and aligned on the right.

The admin's templates pass every list and form through here, so an admin class needs to do nothing.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple

from django.contrib.admin.helpers import AdminReadonlyField, InlineAdminFormSet
from django.contrib.admin.utils import lookup_field
from django.core.exceptions import FieldDoesNotExist, ObjectDoesNotExist
from django.db import models
from django.utils.formats import localize
from django.utils.html import format_html, format_html_join, strip_tags
from django.utils.safestring import mark_safe
from django.utils.timezone import localtime

from exchange.admin.records import CANCELLED
from exchange.models.fields import FigureField
from marketmaker.notation import grouped_tiers

NUMBER = re.compile(r"[-+]?(0|[1-9][0-9,]*)(\.[0-9]+)?(E[-+][0-9]{1,2})?")
CELL = re.compile(r'(<t[dh] class="[^"]*)(">(?:<a [^>]*>)?)(.*?)((?:</a>)?</t[dh]>)', re.DOTALL)
TRUTH = re.compile(r'<img src="[^"]*" alt="(True|False)">')
IDENTIFIERS = ("pk", "id", "trade", "sequence", "place", "loss_cut", "status")
"""Whole numbers that name something, and count nothing."""
LONGEST_UNBROKEN = 24


def grouped(value: Any) -> Any:
    """Anything but a number is left as it is."""
    return f"{Decimal(value):,f}" if isinstance(value, int | Decimal) and not isinstance(value, bool) else value


def _regrouped(text: str) -> str:
    """A product of figures has trailing zeros that say nothing. Text that is already worded is left alone."""
    if not NUMBER.fullmatch(text) or "," in text or text.startswith("+"):
        return text
    whole, _, fraction = grouped(Decimal(text)).partition(".")
    return f"{whole}.{fraction.rstrip('0')}".removesuffix(".")


def _in_words(name: Any, text: str) -> str:
    """Django shows "no" as a red cross, which reads as a fault, or as "cancelled" beside a trade that stands."""
    found = TRUTH.fullmatch(text)
    if not found:
        return text
    if found[1] == "False":
        return mark_safe('<span class="quiet">No</span>')
    return CANCELLED if name == "cancelled" else "Yes"


def holds_figures(model: type[models.Model], name: Any) -> bool | None:
    """None for a column that is worked out, of which only its values can tell."""
    try:
        field = model._meta.get_field(name)
    except FieldDoesNotExist:
        return False if name in IDENTIFIERS else None
    if isinstance(field, models.IntegerField):
        return not (field.primary_key or field.choices or name in IDENTIFIERS)
    return isinstance(field, FigureField | models.DecimalField)


def holds_tiers(model: type[models.Model], name: Any) -> bool:
    return name in getattr(model, "tier_fields", ())


def _all_numbers(texts: Iterable[str], empty: str) -> bool:
    given = [text for text in texts if text != empty]
    return bool(given) and all(map(NUMBER.fullmatch, given))


def wrapping_of(text: str) -> str:
    """A code stays on one line, and long text may break anywhere, so that a table fits its page."""
    if len(text) > LONGEST_UNBROKEN:
        return "prose"
    return "nowrap" if text.isascii() and " " not in text else ""


def align_list(listing: Any, headers: list[dict[str, Any]], rows: list[list[str]]) -> None:
    """Reworks the cells that Django has rendered for a list, in place."""
    for place, (name, header) in enumerate(zip(listing.list_display, headers, strict=True)):
        cells = [(row, found) for row in rows if (found := CELL.fullmatch(row[place]))]
        is_figure = holds_figures(listing.model, name)
        if is_figure is None:
            is_figure = _all_numbers((found[3] for _, found in cells), listing.model_admin.get_empty_value_display())
        if is_figure:
            header["class_attrib"] = mark_safe(header["class_attrib"].replace('class="', 'class="figure '))
        for row, found in cells:
            tag, opening, text, closing = found.groups()
            text = _regrouped(text) if is_figure else _in_words(name, text)
            if holds_tiers(listing.model, name):
                text = grouped_tiers(text)
            kind = "figure" if is_figure else wrapping_of(strip_tags(text))
            row[place] = mark_safe(f"{tag} {kind}{opening}{text}{closing}")


def _value_of(field: AdminReadonlyField) -> Any:
    """Django would print a worked-out time in UTC, and a mapping as JSON."""
    try:
        return lookup_field(field.field["field"], field.form.instance, field.model_admin)[2]
    except (AttributeError, ValueError, ObjectDoesNotExist):
        return None


class AlignedForm:
    """Stands in for an admin form or inline, and for each of its parts, down to a read-only field."""

    def __init__(self, part: Any) -> None:
        self._part = part

    def __getattr__(self, name: str) -> Any:
        return getattr(self._part, name)

    def __iter__(self) -> Iterator["AlignedForm"]:
        return map(AlignedForm, self._part)

    def contents(self) -> str:
        field: AdminReadonlyField = self._part
        text = field.contents()
        value = _value_of(field)
        if isinstance(value, datetime):
            return localize(localtime(value))
        if value and isinstance(value, dict):
            return format_html_join(mark_safe("<br>"), "{}: {}", ((key, grouped(each)) for key, each in value.items()))
        if holds_tiers(type(field.form.instance), field.field["name"]):
            return mark_safe(grouped_tiers(text))
        is_figure = holds_figures(type(field.form.instance), field.field["name"])
        if is_figure or (is_figure is None and NUMBER.fullmatch(text)):
            return format_html('<span class="figure">{}</span>', _regrouped(text))
        return _in_words(field.field["name"], text)

    def fields(self) -> Any:
        if not isinstance(self._part, InlineAdminFormSet):
            return self._part.fields
        # An inline's heading takes its class from the name.
        return [
            {**each, "name": f"{each['name']} figure"} if holds_figures(self._part.opts.model, each["name"]) else each
            for each in self._part.fields()
        ]


class Cell(NamedTuple):
    text: Any
    kind: str


def align_table(columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> tuple[list[Cell], list[list[Cell]]]:
    """For a table of plain values. A column that has a number in it is one of figures."""
    texts = [["–" if value is None else grouped(value) for value in row] for row in rows]
    figures = {place for row in texts for place, text in enumerate(row) if NUMBER.fullmatch(str(text))}

    def cell(place: int, text: Any) -> Cell:
        return Cell(text, "figure" if place in figures else wrapping_of(strip_tags(str(text))))

    headings = [Cell(name, "figure" if place in figures else "") for place, name in enumerate(columns)]
    return headings, [[cell(place, text) for place, text in enumerate(row)] for row in texts]
