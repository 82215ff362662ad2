"""What the client gives and takes."""

import asyncio
from datetime import datetime
from decimal import Decimal
from typing import Any, Literal

from msgspec import Struct

Side = Literal["buy", "sell"]
Price = Decimal | int | float | str


class Rejected(Exception):
    """The venue refused, and nothing changed. `reason` is the kind of refusal, and `code` its exact ground."""

    def __init__(self, reason: str, message: str, code: str = "", figures: dict[str, Any] | None = None) -> None:
        super().__init__(f"{reason}: {message}")
        self.reason, self.message = reason, message
        self.code, self.figures = code, figures or {}

    @classmethod
    def of(cls, answer: dict[str, Any], prefix: str = "") -> "Rejected":
        return cls(answer["reason"], prefix + answer["message"], answer.get("code", ""), answer.get("figures"))


class Unsendable(Rejected, ValueError):
    """The client itself refused, and sent nothing."""

    def __init__(self, field: str, problem: str) -> None:
        reason = {"price": "invalid_price", "quantity": "invalid_quantity"}.get(field, "invalid_request")
        super().__init__(reason, f"{field} {problem}", "field_invalid", {"field": field, "problem": problem})


class Unreachable(Exception):
    """No answer came in time. The request may have taken effect, and the same `client_order_id` again is safe."""

    def __init__(self, client_order_id: str = "") -> None:
        super().__init__(f"The venue has not answered {client_order_id}".strip())
        self.client_order_id = client_order_id


class Closed(Unreachable):
    """The client was closed. A request that was waiting may have taken effect."""

    def __str__(self) -> str:
        return "The client is closed"


class Bracket(Struct, frozen=True):
    """An entry's exits, each at a price or at an offset from the fill. With `trail_by` the stop trails."""

    target_price: Price | None = None
    target_offset: Price | None = None
    stop_price: Price | None = None
    stop_offset: Price | None = None
    trail_by: Price | None = None


class Order(Struct, frozen=True):
    client_order_id: str
    order_id: int
    account: str
    symbol: str
    side: Side
    price: Decimal | None
    quantity: int
    condition: str
    status: Literal["open", "filled", "cancelled", "expired", "pending"]
    filled_quantity: int
    remaining_quantity: int
    stop_price: Decimal | None = None
    trail_by: Decimal | None = None
    bracket: dict[str, Decimal | None] | None = None
    entry: str | None = None
    """In a bracket's exit, the client order id of its entry."""

    @property
    def target_id(self) -> str:
        """In a bracket's entry, the client order id of its target."""
        return f"{self.client_order_id}!target"

    @property
    def stop_id(self) -> str:
        return f"{self.client_order_id}!stop"


class Fill(Struct, frozen=True):
    trade_id: int
    time: datetime
    client_order_id: str
    symbol: str
    side: Side
    price: Decimal
    quantity: int
    kind: str


class Quote(Struct, frozen=True):
    """A side with no price or no quantity is withdrawn."""

    symbol: str
    bid: Price | None = None
    bid_quantity: int = 0
    ask: Price | None = None
    ask_quantity: int = 0


class Book:
    """A contract's depth, as lots by price, and its state. While `live` is false, it is what was last known."""

    def __init__(self, symbol: str) -> None:
        self.symbol = symbol
        self.bids: dict[Decimal, int] = {}
        self.asks: dict[Decimal, int] = {}
        self.contract: dict[str, Any] = {}
        self.live = False
        self._sequence = 0
        self._changed = asyncio.Event()
        self._ended: Exception | None = None

    @property
    def best_bid(self) -> Decimal | None:
        return max(self.bids, default=None)

    @property
    def best_ask(self) -> Decimal | None:
        return min(self.asks, default=None)

    async def changed(self) -> None:
        """Returns at once if it has changed since the last call. Raises once the client has ended."""
        if not self._ended:
            await self._changed.wait()
            self._changed.clear()
        if self._ended:
            raise self._ended

    def end(self, cause: Exception) -> None:
        self._ended = cause
        self._changed.set()

    def take(self, message: dict[str, Any]) -> bool:
        """False if a message was missed, and a new snapshot is needed."""
        if message["type"] == "book":
            self.bids, self.asks, self.live = {}, {}, True
            self._ended = None
        elif not self.live:
            return True
        elif message["previous"] != self._sequence:
            self.live = False
            return False
        for levels, name in ((self.bids, "bids"), (self.asks, "asks")):
            for price, lots in message[name]:
                levels[Decimal(price)] = lots
                if not lots:
                    del levels[Decimal(price)]
        self.contract |= message["contract"]
        self._sequence = message["sequence"]
        self._changed.set()
        return True
