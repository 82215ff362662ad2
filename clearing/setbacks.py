"""Keeping one product's, expiry's or delivery's failure from stopping the rest of clearing."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from typing import Any

from django.db import InterfaceError, OperationalError, transaction

from clearing.models import Setback
from exchange.journal.pulses import error_line

log = logging.getLogger(__name__)
_logged: dict[tuple[str, str, date], str] = {}


@contextmanager
def isolated(job: Setback.Job, subject: str, day: date, inputs: Callable[[], Any] = dict) -> Iterator[None]:
    """A failure undoes the block and leaves a setback. A database that is away fails the whole step instead."""
    try:
        with transaction.atomic():
            yield
    except (OperationalError, InterfaceError):
        raise
    except Exception as error:
        line = error_line(error)
        if _logged.get((job, subject, day)) != line:
            _logged[job, subject, day] = line
            log.error("The %s of %s for %s is put off", job.label, subject, day, exc_info=error)
        put_off(job, subject, day, line, inputs)


def put_off(job: Setback.Job, subject: str, day: date, error: str, inputs: Callable[[], Any] = dict) -> None:
    """The inputs stay those of the first try."""
    key = {"job": job, "subject": subject, "trading_day": day}
    if not Setback.objects.filter(**key).update(error=error):
        Setback.objects.create(**key, error=error, inputs=inputs())


def forget(job: Setback.Job) -> None:
    """Before a job goes through all that it has to do, and so meets again whatever still fails."""
    Setback.objects.filter(job=job).delete()
