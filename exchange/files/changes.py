"""What an import did or would do, for its preview."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from django.core.exceptions import NON_FIELD_ERRORS, ValidationError

from exchange.files.bodies import Line
from exchange.files.decoding import FileError
from exchange.files.tables import Row

MAX_PROBLEMS_SHOWN = 30


class Change(NamedTuple):
    line: Line
    subject: str
    new: bool
    fields: list[tuple[str, object, object]]
    """Each field that differs, with its old and its new value."""


class Problems:
    """Gathers every bad row of a file, so that one try shows them all."""

    def __init__(self) -> None:
        self.messages: list[str] = []

    @contextmanager
    def of(self, row: Row) -> Iterator[None]:
        try:
            yield
        except FileError as error:
            self.messages.append(str(error))
        except ValidationError as error:
            for field, errors in error.update_error_dict({}).items():
                prefix = "" if field == NON_FIELD_ERRORS else f"{field}: "
                self.messages += [str(row.error(prefix + text)) for each in errors for text in _worded(each)]

    def check(self) -> None:
        if self.messages:
            more = len(self.messages) - MAX_PROBLEMS_SHOWN
            raise FileError("\n".join(self.messages[:MAX_PROBLEMS_SHOWN] + [f"and {more} more"] * (more > 0)))


def _worded(error: ValidationError) -> list[str]:
    """Django words these for programmers."""
    if error.code in ("null", "blank"):
        return ["Needs a value."]
    if error.code == "invalid" and error.params and "model" in error.params:
        return [f"There is no {error.params['model']} {error.params['value']}."]
    return error.messages
