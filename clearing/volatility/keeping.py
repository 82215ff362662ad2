"""Storing months' smiles, and telling the engine."""

from collections.abc import Iterable
from datetime import date

from django.core.exceptions import ValidationError

from clearing.models import MonthSmile, SettlementPrice
from clearing.spots import Spots
from exchange.engine.commands import SetSmiles
from exchange.engine.rules import Underlying
from exchange.journal.layout import grouped
from exchange.models import Contract, Outbox
from exchange.rulebook.compiler import option_terms


def check_day(month: Contract, day: date, today: date) -> None:
    """`today` is the trading day under way."""
    if day > today:
        raise ValidationError({"trading_day": f"{day} is in the future: the trading day is {today}."})
    settled = SettlementPrice.objects.filter(contract__product=month.product).values_list("trading_day", flat=True)
    if (latest := settled.first()) and day < latest:
        raise ValidationError({"trading_day": f"Only the latest settlement, of {latest}, can be corrected."})


def complete(row: MonthSmile, spots: Spots) -> None:
    """Fill in what follows from the month and its underlying."""
    spot, terms = spots.plain(row.month), option_terms(spots.rulebook, row.month.product, spots.day)
    row.replaces = list(spot.underlying if spot else Underlying(0, volatility=terms.volatility if terms else 0))
    if terms and terms.future:
        row.dividend_percent = row.interest_percent


def store(rows: list[MonthSmile]) -> None:
    """Each takes the place of its month's row of that day."""
    MonthSmile.objects.bulk_create(
        rows,
        update_conflicts=True,
        unique_fields=["month", "trading_day"],
        update_fields=["source", "interest_percent", "dividend_percent", "calls", "puts", "replaces"],
    )


def announce(months: Iterable[str], by: str) -> None:
    for own in grouped(sorted(months), lambda month: month.partition("-")[0]).values():
        latest = {month: MonthSmile.objects.filter(month=month)[:2] for month in own}
        smiles = {month: tuple(row.scaled for row in reversed(rows)) for month, rows in latest.items()}
        Outbox.queue(SetSmiles(by, "", smiles))
