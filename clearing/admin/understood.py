"""What an expiry's price files were taken to say, for staff to hold against their source."""

from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from clearing import proposals
from clearing.files.prices import PriceFiles
from clearing.models import Expiry, PriceFile
from exchange.connection import venue_now
from exchange.engine.units import JST
from exchange.files.decoding import FileError
from exchange.files.remarks import collecting
from exchange.rulebook.days import Calendar

ROWS_ON_THE_PAGE = 500
"""A longer file's are offered as a download."""


class Understood(NamedTuple):
    file: PriceFile
    columns: list[str]
    rows: list[list[str]]
    warnings: list[str]

    @property
    def shown(self) -> list[list[str]]:
        return self.rows[:ROWS_ON_THE_PAGE]


def understood(calendar: Calendar, expiry: Expiry, file: PriceFile) -> Understood:
    files = PriceFiles([(file.name, bytes(file.data))])
    with collecting() as warnings:
        try:
            proposals.ending_of(calendar, expiry.contract).propose(files)
        except FileError as error:
            warnings.append(str(error))
        except ValueError:
            pass  # One file need not be enough. The proposal says what all of them lack.
    found, today = [facts for _, facts in sorted(files.understood.items())], venue_now().date()
    days = [day for facts in found if isinstance(day := facts.get("date"), date)]
    if days and max(days) > today:
        warnings.append(f"{file.name} has a row of {max(days)}, which is in the future")
    columns = list(dict.fromkeys(column for facts in found for column in facts))
    return Understood(
        file, columns, [[_spelt(facts.get(column, "")) for column in columns] for facts in found], warnings
    )


def _spelt(value: object) -> str:
    if isinstance(value, datetime):
        return f"{value.astimezone(JST):%Y-%m-%d %H:%M:%S} JST"
    if value is None:
        return "not published"
    return f"{value:f}" if isinstance(value, Decimal) else "yes" if value is True else str(value)
