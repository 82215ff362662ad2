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
        return sorted({self.today, *(max(row.effective_from, self.today) for row in self.rows_of(DatedRow))})

    def rows_of(self, *tables: type[R]) -> list[R]:
        return [row for row in self.rows if isinstance(row, tables)]

    def when(self, day: date) -> str:
        return "Now" if day <= self.today else f"From {day}"

    def refuse_new(self, faults_in: Callable[[Rulebook], Iterable[Fault]]) -> None:
        """A fault that the rulebook had already must not stand in the way of another edit."""
        if found := list(dict.fromkeys(faults_in(self.after))):
            known = set(faults_in(self.before))
            if new := [fault for fault in found if fault not in known]:
                raise refusal(*new[:NAMED])


CHECKS: list[Callable[[Edit], Iterable[Effect]]] = []
"""How the apps above try their own tables. A check gives effects, or raises a ValidationError."""


def refusal(*faults: Fault) -> ValidationError:
    errors: dict[str, list[str]] = {}
    for fault in faults:
        errors.setdefault(fault.field, []).append(f"{fault.text}.")
    return ValidationError(errors)


def some(names: Iterable[object]) -> str:
    every = [str(name) for name in names]
    return ", ".join(every[:NAMED]) + (f" and {len(every) - NAMED:,} more" if len(every) > NAMED else "")


def counted(things: Sequence[object] | int, noun: str) -> str:
    count = things if isinstance(things, int) else len(things)
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def shown(scaled: int) -> str:
    return f"{to_decimal(scaled):,f}"
