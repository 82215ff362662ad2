"""The trial itself: the change is made, checked, and taken back."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from copy import copy

from django.core.exceptions import NON_FIELD_ERRORS
from django.db import transaction
from django.db.models import ProtectedError

from exchange.connection import journals, venue_now
from exchange.engine.state import State
from exchange.journal.codec import JournalError
from exchange.journal.pulses import error_line
from exchange.journal.server import UNREACHABLE
from exchange.models import ContractTerms, RuleRow
from exchange.rulebook.book import Rulebook, RuleError
from exchange.rulebook.compiler import REQUIRED_TABLES
from exchange.rulebook.shipped import tables
from exchange.rulebook.validation import check_against_rulebook
from exchange.trial import figures, products, rehearsal, year
from exchange.trial.edit import CHECKS, Edit, Effect, Fault, refusal, some
from exchange.trial.reach import products_concerned
from exchange.trial.standing import Standing

log = logging.getLogger(__name__)


def try_changes(saved: Iterable[RuleRow] = (), deleted: Iterable[RuleRow] = ()) -> list[Effect]:
    """What saving and deleting these rows would do. Raises a ValidationError, by field, if it would do harm.

    The rows are valid by themselves and not yet saved, and each comes after those that it refers to.
    Neither they nor the database are changed.
    """
    rows, gone, today = [copy(row) for row in saved], list(deleted), venue_now().date()
    with transaction.atomic():
        with trying(*map(type, rows + gone)) as effects:
            for row in rows:
                row.check_change(today)
                row.save()
            for row in gone:
                try:
                    copy(row).delete()
                except ProtectedError as error:
                    users = some(f"{each._meta.verbose_name} {each}" for each in error.protected_objects)
                    raise refusal(Fault(NON_FIELD_ERRORS, f"{row} is used by {users}")) from None
        transaction.set_rollback(True)
    return effects


@contextmanager
def trying(*changing: type[RuleRow]) -> Iterator[list[Effect]]:
    """Judge whatever the block does to the rulebook, and fill the list as it ends. A refusal undoes the block.

    Name the tables that it changes, to spare reading the others twice.
    """
    effects: list[Effect] = []
    before = Rulebook.stored()
    # New contract terms amend the margin rates.
    amended = REQUIRED_TABLES if ContractTerms in changing else []
    changed = [table for table in tables() if not changing or table in (*changing, *amended)]
    for table in changed:
        before.all(table)
    with transaction.atomic():
        yield effects
        stored = Rulebook.stored()
        after = Rulebook(lambda table: (stored if table in changed else before).all(table), lambda: before.fixed_steps)
        effects += _judge(before, after, changed)


def _judge(before: Rulebook, after: Rulebook, changed: list[type[RuleRow]]) -> list[Effect]:
    today, old_rows, new_rows = venue_now().date(), _lacking(before, after, changed), _lacking(after, before, changed)
    if not (old_rows or new_rows):
        return []
    for row in new_rows:
        check_against_rulebook(row, today, before, after)
    rows = [*old_rows, *new_rows]
    states, effects = _live_states()
    edit = Edit(before, after, rows, today, products_concerned(after, rows), Standing.of(states.values()))
    try:
        products.check(edit)
        effects += figures.check(edit)
        coming = year.effects(edit)
        effects += [*rehearsal.effects(edit, states), *coming]
        for check in CHECKS:
            effects += check(edit)
    except RuleError as error:
        raise refusal(Fault(NON_FIELD_ERRORS, str(error))) from None
    except (ValueError, ArithmeticError, LookupError) as error:
        log.exception("An edit failed its trial")
        raise refusal(Fault(NON_FIELD_ERRORS, f"The venue could not run with this: {error_line(error)}")) from None
    return sorted(dict.fromkeys(effects), key=lambda effect: not effect.grave)


def _lacking(rulebook: Rulebook, other: Rulebook, changed: list[type[RuleRow]]) -> list[RuleRow]:
    """The rows that the other lacks, or has with other figures."""
    found: list[RuleRow] = []
    for table in changed:
        names = [field.attname for field in table._meta.fields if field.name not in ("id", "source", "basis", "note")]
        for row in rulebook.all(table):
            twin = other.get(table, *row.key)
            if twin is None or any(getattr(row, name) != getattr(twin, name) for name in names):
                found.append(row)
    return found


def _live_states() -> tuple[dict[str, State], list[Effect]]:
    """An edit may be what a venue needs to start again, so one that is down is no reason to refuse it."""
    try:
        return {journal.partition: rehearsal.copy_of(journal) for journal in journals()}, []
    except (*UNREACHABLE, JournalError) as error:
        log.warning("An edit is tried without the engine: %s", error)
        text = "The engine cannot be reached, so what this does to orders, positions and margin is not known."
        return {}, [Effect("untried", text, grave=True)]
