"""Actions, sides, conditions, effects and order types as traders write them."""

import re
from enum import StrEnum
from typing import Generic, TypeVar

from exchange.engine.vocabulary import Condition, Effect, Side
from exchange.files.tables import Row

W = TypeVar("W")


class Action(StrEnum):
    REFERENCE = "reference"
    NEW = "new"
    AMEND = "amend"
    CANCEL = "cancel"
    WAIT = "wait"
    UNDERLYING = "underlying"


class OrderType(StrEnum):
    MARKET = "market"
    LIMIT = "limit"
    STOP = "stop"
    STOP_LIMIT = "stop_limit"
    ANY_STOP = "逆指値"

    def fits(self, price: object, stop: object) -> bool:
        if self is OrderType.ANY_STOP:
            return stop is not None
        is_priced, waits = (
            self in (OrderType.LIMIT, OrderType.STOP_LIMIT),
            self in (OrderType.STOP, OrderType.STOP_LIMIT),
        )
        return (price is not None, stop is not None) == (is_priced, waits)


DAY = "DAY"
"""The contract's usual condition, as it is over FIX."""


def _plain(word: str) -> str:
    return re.sub(r"(?<=\D)[\s_-]+", "", word).upper()


class Words(Generic[W]):
    """One column's words. FIX's codes count only under FIX's heading, since other systems number things otherwise."""

    def __init__(self, column: str, expected: str, spellings: dict[W, str], fix_codes: dict[str, W]) -> None:
        self.column, self.expected, self.fix_codes = column, expected, fix_codes
        self.meanings = {_plain(word): meaning for meaning, words in spellings.items() for word in words.split()}

    def read(self, row: Row, fix_columns: set[str]) -> W | None:
        if not row.values.get(self.column) and not row.text(self.column):
            return None
        text = row.word(self.column)
        meaning = self.meanings.get(text.upper()) or self.meanings.get(_plain(text[:40]))
        if meaning or not text:
            return meaning
        code = text.upper().removesuffix(".0")
        if code in self.fix_codes and self.column in fix_columns:
            return self.fix_codes[code]
        hint = ". FIX's codes are read only under FIX's headings" if code in self.fix_codes else ""
        raise row.error(f"{self.column} '{text[:40]}' is not one of {self.expected}{hint}")


ACTIONS = Words(
    "action",
    ", ".join(Action),
    {
        Action.REFERENCE: "reference ref reference_price 基準値段 基準価格 基準値",
        Action.NEW: "new add place submit order new_order NewOrderSingle 新規 新規注文 発注 注文",
        Action.AMEND: "amend modify replace change cancel_replace OrderCancelReplaceRequest 訂正 変更 注文訂正",
        Action.CANCEL: "cancel cxl delete OrderCancelRequest 取消 取消し 取り消し 注文取消 キャンセル",
        Action.WAIT: "wait 待機",
        Action.UNDERLYING: "underlying 原資産 原資産価格",
    },
    {"D": Action.NEW, "G": Action.AMEND, "F": Action.CANCEL},
)
SIDES = Words[tuple[Side, Effect | None]](
    "side",
    "buy, sell",
    {
        (Side.BUY, None): "buy b bid 買 買い 買付 買付け",
        (Side.SELL, None): "sell s ask offer 売 売り 売付 売付け",
        (Side.BUY, Effect.OPEN): "buy_to_open BTO 新規買 新規買い 買新規 買建 買建て",
        (Side.SELL, Effect.OPEN): "sell_to_open STO 新規売 新規売り 売新規 売建 売建て",
        (Side.BUY, Effect.CLOSE): "buy_to_close BTC 返済買 返済買い 買返済 買戻 買戻し",
        (Side.SELL, Effect.CLOSE): "sell_to_close STC 返済売 返済売り 売返済 転売",
    },
    {"1": (Side.BUY, None), "2": (Side.SELL, None)},
)
CONDITIONS = Words[str](
    "condition",
    ", ".join([*Condition, "IOC", DAY]),
    {
        DAY: "DAY 当日 当日中 当日限り 本日中",
        Condition.GFD: "GFD good_for_day",
        Condition.GTD: "GTD good_till_date 期間指定 期日指定",
        Condition.GTC: "GTC good_till_cancel good_till_cancelled good_till_canceled 無期限",
        Condition.FAS: "FAS fill_and_store",
        Condition.FAK: "FAK IOC fill_and_kill immediate_or_cancel",
        Condition.FOK: "FOK fill_or_kill",
    },
    {"0": DAY, "1": Condition.GTC, "3": Condition.FAK, "4": Condition.FOK, "6": Condition.GTD},
)
EFFECTS = Words(
    "effect",
    ", ".join(Effect),
    {Effect.OPEN: "open o opening 新規 新規建 建", Effect.CLOSE: "close c closing 返済 決済 仕切 仕切り 落"},
    {},
)
ORDER_TYPES = Words(
    "order_type",
    "market, limit, stop, stop_limit",
    {
        OrderType.MARKET: "market MKT MO 成行 成り行き 成行注文",
        OrderType.LIMIT: "limit LMT LO 指値 指値注文",
        OrderType.STOP: "stop STP stop_market trailing_stop trail 逆指値成行",
        OrderType.STOP_LIMIT: "stop_limit STP_LMT 逆指値指値",
        OrderType.ANY_STOP: "逆指値",
    },
    {"1": OrderType.MARKET, "2": OrderType.LIMIT, "3": OrderType.STOP, "4": OrderType.STOP_LIMIT},
)
AT_MARKET = frozenset({"MARKET", "MKT", "成行", "成り行き"})
"""In place of a price."""
