"""Reading an order file. The whole file is checked before any of it runs."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple, TypeVar

from exchange.engine.units import to_iso, to_ms
from exchange.engine.vocabulary import Condition, Effect, Side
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


NEEDS = {
    Action.REFERENCE: ("symbol", "price"),
    Action.NEW: ("account", "order", "symbol", "side", "quantity"),
    Action.AMEND: ("account", "order"),
    Action.CANCEL: ("account", "order"),
    Action.WAIT: (),
}
COLUMNS = ("time", "action", "account", "order", "symbol", "side", "price", "quantity")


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
    levels: tuple[Decimal | None, ...]
    """The stop price, the loss-cut level and its limit."""
    cancels: str


def read_order_file(path: Path) -> list[Line]:
    return list(_lines(read_table(str(path), read_bytes(path), COLUMNS).rows))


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
    return Line(
        row,
        to_ms(moment),
        action,
        row.word("account"),
        row.word("order"),
        row.word("symbol").upper(),
        _choice(row, "side", Side),
        row.number("price") if row.text("price") else None,
        row.number("quantity") if row.text("quantity") else None,
        _choice(row, "condition", Condition),
        row.day("until") if row.text("until") else None,
        _choice(row, "effect", Effect),
        tuple(row.number(name) if row.text(name) else None for name in ("stop", "loss_cut", "loss_cut_limit")),
        row.word("cancels"),
    )


def _choice(row: Row, column: str, words: type[W]) -> W | None:
    text = row.word(column)
    if text and text.upper() not in words.__members__:
        raise row.error(f"{column} '{text}' is not one of {', '.join(words)}")
    return words[text.upper()] if text else None
