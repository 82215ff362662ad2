"""Reading an order file, row by row."""

import re
import sys
from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from exchange.engine.units import to_iso, to_ms
from exchange.engine.vocabulary import Condition, Effect, Side
from exchange.files import cells
from exchange.files.remarks import remark
from exchange.files.tables import Row, read_bytes
from exchange.rulebook.book import RuleError
from exchange.rulebook.days import check_covered
from zaraba.replay import columns, words
from zaraba.replay.columns import COLUMNS as COLUMNS
from zaraba.replay.columns import OPTIONAL as OPTIONAL
from zaraba.replay.words import Action as Action
from zaraba.replay.words import OrderType

NEEDS = {
    Action.REFERENCE: ("symbol", "price"),
    Action.NEW: ("account", "order", "symbol", "side", "quantity"),
    Action.AMEND: ("account", "order"),
    Action.CANCEL: ("account", "order"),
    Action.WAIT: (),
    Action.UNDERLYING: ("symbol", "price"),
}
_CANNOT_USE = {
    action: [column for column in (*COLUMNS, *OPTIONAL) if column not in ("time", "action", *NEEDS[action])]
    for action in (Action.REFERENCE, Action.WAIT, Action.UNDERLYING)
} | {Action.NEW: ["original_order"]}
"""What an amend or a cancel cannot use is checked against its order, when it runs."""
_FIX_TIME = re.compile(r"(\d{8})-(\d\d:\d\d:\d\d(?:\.\d+)?)Z?")
_NOT_SET = frozenset({"", "0", "n", "no", "false", "none", "なし"})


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
    order_type: OrderType | None = None
    for_the_day: bool = False
    """Its condition is the contract's usual one."""
    original_order: str = ""
    """The order that an amend or a cancel is for, where `order` is the request's own id, as in FIX."""
    trail_by: Decimal | None = None
    bracket: tuple[Decimal | None, ...] = ()


class OrderFile:
    """Holds no lines. Each pass reads them again, and a bad one is found when it is reached."""

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self.table = columns.order_table(str(path), read_bytes(path, encoding))
        self._fix_columns = columns.fix_columns(self.table)
        self._has_brackets = not set(columns.BRACKET).isdisjoint(self.table.columns)
        self._instructions = columns.instruction_columns(self.table)

    def __iter__(self) -> Iterator[Line]:
        latest_ms = 0
        for row in self.table:
            line = self._line(row)
            if line.time_ms < latest_ms:
                raise row.error(f"time {to_iso(line.time_ms)} is before that of the row above, {to_iso(latest_ms)}")
            latest_ms = line.time_ms
            yield line

    def _line(self, row: Row) -> Line:
        fix = self._fix_columns
        moment, action = self._moment(row), words.ACTIONS.read(row, fix)
        if action is None:
            raise row.error("action is empty")
        self._check_filled(row, action)
        side, effect = _side_and_effect(row, fix)
        condition = words.CONDITIONS.read(row, fix)
        stop, trail_by = _figure(row, "stop"), _figure(row, "trail_by")
        price, order_type = _price_and_type(row, action, trail_by if stop is None else stop, fix)
        return Line(
            row=row,
            time_ms=to_ms(moment),
            action=action,
            # The engine keeps these with each order, so one copy serves all.
            account=sys.intern(str(row.word("account"))),
            symbol=sys.intern(row.word("symbol").upper()),
            order=row.word("order"),
            side=side,
            price=price,
            quantity=_figure(row, "quantity"),
            condition=condition if isinstance(condition, Condition) else None,
            until=row.day("until") if _is_filled(row, "until") else None,
            effect=effect,
            levels=(stop, _figure(row, "loss_cut"), _figure(row, "loss_cut_limit")),
            cancels=_name(row, "cancels"),
            counterparty=_name(row, "counterparty"),
            order_type=order_type,
            for_the_day=condition == words.DAY,
            original_order=_name(row, "original_order"),
            trail_by=trail_by,
            bracket=tuple(_figure(row, column) for column in columns.BRACKET) if self._has_brackets else (),
        )

    def _moment(self, row: Row) -> datetime:
        if "time" not in self._fix_columns:
            moment = row.moment("time")
        elif stamp := _FIX_TIME.fullmatch(row.text("time")):
            moment = Row(row.table, row.line, {"time": f"{stamp[1]}T{stamp[2]}Z"}).moment("time")
        else:
            moment = row.moment("time")
            if not re.search(r":\d\d[\d.]*\s*(Z|UTC|JST|[-+]\d\d)", row.text("time")):
                remark(f"{row.table.name}: times with no offset were read as JST, though FIX's own are in UTC")
        try:
            check_covered(moment.date())
        except RuleError as error:
            raise row.error(str(error)) from None
        return moment

    def _check_filled(self, row: Row, action: Action) -> None:
        for column in NEEDS[action]:
            if not row.text(column):
                raise row.error(f"{column} is empty, and a {action} row needs it")
        for column in _CANNOT_USE.get(action, ()):
            if _is_filled(row, column):
                raise row.error(f"a {action} row cannot use {column} '{row.text(column)[:40]}'. Leave it empty")
        for column in self._instructions:
            if (text := row.text(column)).lower() not in _NOT_SET:
                raise row.error(
                    f"{column[:40]} '{text[:40]}' could change the order, and is not a column that can be honoured. "
                    f"Remove it, or use one of {', '.join(OPTIONAL)}"
                )


def read_order_file(path: Path, encoding: str | None = None) -> list[Line]:
    return list(OrderFile(path, encoding))


def _is_filled(row: Row, column: str) -> bool:
    return column in row.values and bool(row.text(column))


def _name(row: Row, column: str) -> str:
    return row.word(column) if column in row.values else ""


def _figure(row: Row, column: str) -> Decimal | None:
    return row.number(column) if _is_filled(row, column) else None


def _side_and_effect(row: Row, fix_columns: set[str]) -> tuple[Side | None, Effect | None]:
    side, implied = words.SIDES.read(row, fix_columns) or (None, None)
    effect = words.EFFECTS.read(row, fix_columns)
    if effect and implied and effect is not implied:
        raise row.error(f"side '{row.text('side')}' contradicts effect '{row.text('effect')}'")
    return side, effect or implied


def _price_and_type(
    row: Row, action: Action, stop: Decimal | None, fix_columns: set[str]
) -> tuple[Decimal | None, OrderType | None]:
    order_type = words.ORDER_TYPES.read(row, fix_columns)
    if "price" not in NEEDS[action] and cells.tidy(row.text("price")).upper() in words.AT_MARKET:
        if order_type in (OrderType.LIMIT, OrderType.STOP_LIMIT):
            raise row.error(f"price '{row.text('price')}' contradicts order_type '{row.text('order_type')}'")
        price, order_type = None, order_type or (OrderType.MARKET if stop is None else OrderType.STOP)
    else:
        price = _figure(row, "price")
    if price == 0 and order_type in (OrderType.MARKET, OrderType.STOP):
        price = None
    if action is Action.NEW and order_type and not order_type.fits(price, stop):
        has = f"{'no' if price is None else 'a'} price and {'no' if stop is None else 'a'} stop price"
        raise row.error(f"a {order_type} order cannot have {has}")
    return price, order_type
