"""Reading an order file. The whole file is checked before any of it runs."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from difflib import get_close_matches
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple, TypeVar

from exchange.engine.units import to_iso, to_ms
from exchange.engine.vocabulary import Condition, Effect, Side
from exchange.files.decoding import FileError
from exchange.files.tables import Row, read_bytes, read_table
from exchange.rulebook.book import RuleError
from exchange.rulebook.days import check_covered

W = TypeVar("W", bound=StrEnum)


class Action(StrEnum):
    REFERENCE = "reference"
    NEW = "new"
    AMEND = "amend"
    CANCEL = "cancel"
    WAIT = "wait"
    UNDERLYING = "underlying"


NEEDS = {
    Action.REFERENCE: ("symbol", "price"),
    Action.NEW: ("account", "order", "symbol", "side", "quantity"),
    Action.AMEND: ("account", "order"),
    Action.CANCEL: ("account", "order"),
    Action.WAIT: (),
    Action.UNDERLYING: ("symbol", "price"),
}
COLUMNS = ("time", "action", "account", "order", "symbol", "side", "price", "quantity")
OPTIONAL = ("condition", "until", "effect", "stop", "cancels", "loss_cut", "loss_cut_limit", "counterparty")


class Line(NamedTuple):
    row: Row
    time_ms: int
    action: Action
    account: str
    order: str
    symbol: str
    side: Side | None
    price: Decimal | None
    quantity: Decimal | None
    condition: Condition | None
    until: date | None
    effect: Effect | None
    levels: tuple[Decimal | None, Decimal | None, Decimal | None]
    """The stop price, the loss-cut level and its limit."""
    cancels: str
    counterparty: str


def read_order_file(path: Path, encoding: str | None = None) -> list[Line]:
    table = read_table(str(path), read_bytes(path, encoding), COLUMNS)
    for column in set(table.columns) - {*COLUMNS, *OPTIONAL}:
        if meant := get_close_matches(column, set(OPTIONAL) - set(table.columns), cutoff=0.8):
            raise FileError(f"{path}: the column {column} would be ignored. Did you mean {meant[0]}?")
    return list(_lines(table.rows))


def _lines(rows: list[Row]) -> Iterator[Line]:
    latest_ms = 0
    for row in rows:
        line = _line(row)
        if line.time_ms < latest_ms:
            raise row.error(f"time {to_iso(line.time_ms)} is before that of the row above, {to_iso(latest_ms)}")
        latest_ms = line.time_ms
        yield line


def _line(row: Row) -> Line:
    moment, action = row.moment("time"), _choice(row, "action", Action)
    try:
        check_covered(moment.date())
    except RuleError as error:
        raise row.error(str(error)) from None
    if action is None:
        raise row.error("action is empty")
    for column in NEEDS[action]:
        if not row.text(column):
            raise row.error(f"{column} is empty, and a {action} row needs it")

    def figure(column: str) -> Decimal | None:
        return row.number(column) if row.text(column) else None

    return Line(
        row,
        to_ms(moment),
        action,
        row.word("account"),
        row.word("order"),
        row.word("symbol").upper(),
        _choice(row, "side", Side),
        figure("price"),
        figure("quantity"),
        _choice(row, "condition", Condition),
        row.day("until") if row.text("until") else None,
        _choice(row, "effect", Effect),
        (figure("stop"), figure("loss_cut"), figure("loss_cut_limit")),
        row.word("cancels"),
        row.word("counterparty"),
    )


def _choice(row: Row, column: str, words: type[W]) -> W | None:
    text = row.word(column)
    if text and text.upper() not in words.__members__:
        raise row.error(f"{column} '{text}' is not one of {', '.join(words)}")
    return words[text.upper()] if text else None
