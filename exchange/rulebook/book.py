"""The rulebook's rows in memory, from the shipped files or from a venue's database."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from datetime import date
from functools import cached_property
from typing import Any, TypeVar

from exchange.models import DatedRow, ListedTerms, RuleRow
from exchange.rulebook.shipped import shipped_rows

R = TypeVar("R", bound=RuleRow)
D = TypeVar("D", bound=DatedRow)


class RuleError(ValueError):
    """The rows do not add up to a rule."""


class Rulebook:
    """Reads each table once, when it is first needed."""

    def __init__(self, read: Callable[[Any], Iterable[Any]], read_steps: Callable[[], dict[str, str]] = dict) -> None:
        self._read, self._read_steps = read, read_steps
        self._tables: dict[type[RuleRow], dict[tuple[Any, ...], Any]] = {}
        self._versions: dict[type[RuleRow], dict[tuple[Any, ...], list[Any]]] = {}

    @classmethod
    def shipped(cls) -> "Rulebook":
        return cls(shipped_rows)

    @classmethod
    def stored(cls) -> "Rulebook":
        return cls(lambda model: model._default_manager.all(), ListedTerms.fixed)

    @property
    def is_stored(self) -> bool:
        """Whether it is a venue's, whose contracts carry terms of their own."""
        return self._read_steps is not dict

    @cached_property
    def fixed_steps(self) -> dict[str, str]:
        """By symbol: the expiry steps that a contract has traded on, which no rule changes."""
        return self._read_steps()

    def with_row(self, row: RuleRow) -> "Rulebook":
        """The rulebook as it would be once `row` is saved."""

        def read(model: type[RuleRow]) -> list[RuleRow]:
            if type(row) is not model:
                return self.all(model)
            return [*(other for other in self.all(model) if row.pk is None or other.pk != row.pk), row]

        return Rulebook(read, (lambda: self.fixed_steps) if self.is_stored else dict)

    def _table(self, model: type[R]) -> dict[tuple[Any, ...], R]:
        if model not in self._tables:
            self._tables[model] = {row.key: row for row in self._read(model)}
        return self._tables[model]

    def all(self, model: type[R]) -> list[R]:
        return list(self._table(model).values())

    def get(self, model: type[R], *key: Any) -> R | None:
        return self._table(model).get(key)

    def versions(self, model: type[D], *owner: Any) -> list[D]:
        """One owner's rows, oldest first."""
        if model not in self._versions:
            owners = self._versions[model] = defaultdict(list)
            for row in sorted(self.all(model), key=lambda row: row.effective_from):
                owners[row.owner].append(row)
        return self._versions[model].get(owner, [])

    def on(self, day: date, model: type[D], *owner: Any) -> D | None:
        """The row in force on a trading day."""
        return next((row for row in reversed(self.versions(model, *owner)) if row.effective_from <= day), None)

    def nearest(self, day: date, model: type[D], *owner: Any) -> D:
        """The row in force or, for a day before them all, the first."""
        versions = self.versions(model, *owner)
        if not versions:
            raise RuleError(f"{' '.join(owner)} has no {model._meta.verbose_name}")
        return self.on(day, model, *owner) or versions[0]
