"""Every row of the rulebook that bears on one product, in force and to come, as cards that lead to their forms."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from itertools import groupby
from typing import Any, NamedTuple

from django.contrib import admin
from django.contrib.admin.utils import display_for_field
from django.db.models import Field, Model, Q
from django.http import HttpRequest
from django.utils.text import capfirst

from clearing.models import FarPrice
from exchange.connection import venue_now
from exchange.models import DatedRow, ExtraHours, LastTradingDay, OptionRule, Product, RuleRow, SpecialHours
from exchange.rulebook.shipped import tables
from exchange.site import subject_of
from marketmaker.notation import grouped_tiers
from terminal.staff.figures import grouped, holds_figures, holds_tiers
from terminal.staff.links import link, may_add, may_view, table_url

PROVENANCE = ("source", "basis", "note")
ONE_DAY = timedelta(1)


class Version(NamedTuple):
    row: RuleRow
    heading: str
    to_come: bool
    url: str
    editable: bool


class Value(NamedTuple):
    text: Any
    changed: bool


class Card(NamedTuple):
    """One rule: a column for the row in force and for each to come, and a line for each figure."""

    title: str
    shared: str
    versions: list[Version]
    lines: list[tuple[str, list[Value]]]
    successor_url: str

    @property
    def to_come(self) -> list[Version]:
        return [version for version in self.versions if version.to_come]


class Subject(NamedTuple):
    name: str
    cards: list[Card]
    additions: list[tuple[str, str]]
    """The label and URL of a form for each table that may take another rule."""


class Tie(NamedTuple):
    """How a table's rows belong to a product."""

    rows: Q
    initial: dict[str, Any]
    shared: str = ""


def _tie(model: type[RuleRow], product: Product) -> Tie | None:
    names = {field.name for field in model.columns()}
    if model is LastTradingDay:
        return Tie(Q(symbol__startswith=f"{product.code}-"), {"symbol": f"{product.code}-"})
    if model is Product or (model is OptionRule and product.trade_type != Product.TradeType.OPTION):
        return None
    if model is FarPrice:
        scopes = [product.underlying, product.group, FarPrice.ALL_ELSE]
        if product.trade_type == Product.TradeType.OPTION:
            scopes.append(FarPrice.PREMIUMS)
        return Tie(Q(scope__in=scopes), {"scope": product.underlying}, "Shared by every product in its scope")
    if "programme" in model.key_fields:
        return Tie(Q(programme__product=product), {})
    if "product" in names:
        return Tie(Q(product=product), {"product": product.code})
    for owner, words in (("schedule", "on schedule"), ("rule_set", "under rule set")):
        if owner in model.key_fields:
            code = product.serializable_value(owner)
            return Tie(Q((owner, code)), {owner: code}, f"Shared by every product {words} {code}")
    return None


def _rules(model: type[RuleRow], tie: Tie, day: date) -> Iterator[list[Any]]:
    """Each rule's rows, from the one in force. What is over is left to the table's own list."""
    rows = model._default_manager.filter(tie.rows)
    if not issubclass(model, DatedRow):
        # Tonight's hours belong to the next trading day.
        today = min(day, venue_now().date())
        last_day = next((name for name in ("closes_on", "date", "sq_day") if hasattr(model, name)), None)
        not_over = {f"{last_day}__gte": today} if last_day else {}
        yield from ([row] for row in rows.filter(**not_over))
        return
    in_order: list[Any] = sorted(rows, key=lambda row: row.key)
    for _, group in groupby(in_order, lambda row: row.owner):
        versions = list(group)
        begun = sum(row.effective_from <= day for row in versions)
        yield versions[max(begun - 1, 0) :]


def _shown(request: HttpRequest, row: RuleRow, field: Field) -> Any:
    value = getattr(row, field.name)
    if isinstance(value, Model) and may_view(request, type(value)):
        return link(value, table_url(type(value), "change", value.pk, back=request.path))
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is not None and holds_figures(type(row), field.name):
        return grouped(value)
    if value and holds_tiers(type(row), field.name):
        return grouped_tiers(value)
    return display_for_field(value, field, "–")


def _lines(request: HttpRequest, rows: list[RuleRow]) -> Iterator[tuple[str, list[Value]]]:
    model = type(rows[0])
    for field in model.columns():
        values = [field.value_from_object(row) for row in rows]
        if field.name in (*model.key_fields, *PROVENANCE, "product") or all(value in (None, "") for value in values):
            continue
        changes = [value != before for before, value in zip([values[0], *values], values, strict=False)]
        shown = [Value(_shown(request, row, field), changed) for row, changed in zip(rows, changes, strict=True)]
        yield capfirst(str(field.verbose_name)), shown


def _successor_url(request: HttpRequest, row: RuleRow, day: date) -> str:
    """The form for a new row, filled in from the latest. Its figures are assumed until staff say otherwise."""
    if not isinstance(row, DatedRow) or not may_add(request, type(row)):
        return ""
    values = {field.name: field.value_from_object(row) for field in row.columns() if field.name != "basis"}
    values = {name: grouped(value) if isinstance(value, Decimal) else value for name, value in values.items()}
    values["effective_from"] = min(max(day, row.effective_from), date.max - ONE_DAY) + ONE_DAY
    # In a URL, any text at all ticks a box.
    initial = {name: "" if value is None or value is False else value for name, value in values.items()}
    return table_url(type(row), "add", back=request.path, **initial)


def _first_day(row: RuleRow) -> date:
    if isinstance(row, SpecialHours | ExtraHours):
        return row.date
    return getattr(row, "effective_from", None) or getattr(row, "listed_from", date.min)


def _card(request: HttpRequest, rows: list[Any], tie: Tie, day: date) -> Card:
    model = type(rows[0])
    page = admin.site.get_model_admin(model)
    versions = []
    for row in rows:
        starts = _first_day(row)
        to_come = starts > day
        url = table_url(model, "change", row.pk, back=request.path)
        when = "On" if isinstance(row, SpecialHours | ExtraHours) else "From"
        heading = f"{when} {starts}" if to_come else "In force"
        versions.append(Version(row, heading, to_come, url, page.has_change_permission(request, row)))
    keys = [name for name in model.key_fields if name not in ("product", "schedule", "rule_set", "effective_from")]
    named = ", ".join(str(rows[0].serializable_value(name)) for name in keys)
    title = capfirst(str(model._meta.verbose_name)) + (f": {named}" if named else "")
    return Card(title, tie.shared, versions, list(_lines(request, rows)), _successor_url(request, rows[-1], day))


def rules_of(request: HttpRequest, product: Product, day: date) -> list[Subject]:
    subjects: dict[str, Subject] = {}
    for model in tables():
        tie = _tie(model, product)
        if tie is None or not may_view(request, model):
            continue
        name = capfirst(subject_of(admin.site.get_model_admin(model)).rpartition(": ")[2])
        subject = subjects.setdefault(name, Subject(name, [], []))
        cards = [_card(request, rows, tie, day) for rows in _rules(model, tie, day)]
        subject.cards.extend(cards)
        subject.cards.sort(key=lambda card: bool(card.shared))
        one_only = model.key_fields[1:] == ("effective_from",) and "programme" not in model.key_fields
        if may_add(request, model) and not (cards and one_only):
            url = table_url(model, "add", back=request.path, **tie.initial)
            subject.additions.append((str(model._meta.verbose_name), url))
    found = [subject for subject in subjects.values() if subject.cards or subject.additions]
    return sorted(found, key=lambda subject: subject.name != "Products and listing")
