"""An edit on trial, and what a check may find of it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import NamedTuple, TypeVar

from django.core.exceptions import ValidationError

from exchange.engine.units import to_decimal
from exchange.models import DatedRow, Product, RuleRow
from exchange.rulebook.book import Rulebook
from exchange.rulebook.days import Calendar
from exchange.trial.standing import Standing

R = TypeVar("R", bound=RuleRow)
NAMED = 6


class Effect(NamedTuple):
    kind: str
    """What staff confirm. The figures in the text move with the market."""
    text: str
    grave: bool = False
    """It changes the terms of a held contract, or the market's hours today."""


class Fault(NamedTuple):
    field: str
    text: str
    product: str = ""
    """Of several faults in one product only the first is told, since the rest mostly follow from it."""

    def __str__(self) -> str:
        return f"{self.product}: {self.text}." if self.product else f"{self.text}."


@dataclass
class Edit:
    before: Rulebook
    after: Rulebook
    rows: list[RuleRow]
    """All that it touches: as they were, and as they will be."""
    today: date
    products: list[Product] = field(default_factory=list)
    """Those that it may concern, as they will be."""
    venue: Standing = field(default_factory=Standing)

    @cached_property
    def calendars(self) -> tuple[Calendar, Calendar]:
        return Calendar(self.before), Calendar(self.after)

    @property
    def days(self) -> list[date]:
        """Today, and each later day from which one of its rows holds."""
        starts = (row.effective_from for row in self.rows if isinstance(row, DatedRow))
        return sorted({self.today, *(day for day in starts if day > self.today)})

    def rows_of(self, *tables: type[R]) -> list[R]:
        return [row for row in self.rows if isinstance(row, tables)]

    def when(self, day: date) -> str:
        return "Now" if day <= self.today else f"From {day}"

    def refuse_new(self, faults_in: Callable[[Rulebook], Iterable[Fault]]) -> None:
        """A fault that the rulebook had already must not stand in the way of another edit."""
        if new := self.new_faults(faults_in):
            raise refusal(*new[:NAMED])

    def new_faults(self, faults_in: Callable[[Rulebook], Iterable[Fault]]) -> list[Fault]:
        found, firsts = list(faults_in(self.after)), dict[str, Fault]()
        known = set(faults_in(self.before)) if found else set()
        for fault in found:
            if fault not in known:
                firsts.setdefault(fault.product or fault.text, fault)
        return list(firsts.values())


CHECKS: list[Callable[[Edit], Iterable[Effect]]] = []
"""How the apps above try their own tables. A check gives effects, or raises a ValidationError."""


def refusal(*faults: Fault) -> ValidationError:
    errors: dict[str, list[str]] = {}
    for fault in faults:
        errors.setdefault(fault.field, []).append(str(fault))
    return ValidationError(errors)


def some(names: Iterable[object]) -> str:
    every = [str(name) for name in names]
    return ", ".join(every[:NAMED]) + (f" and {len(every) - NAMED:,} more" if len(every) > NAMED else "")


def counted(things: Sequence[object] | int, noun: str) -> str:
    count = things if isinstance(things, int) else len(things)
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def shown(scaled: int) -> str:
    return f"{to_decimal(scaled):,f}"
