"""The connection: ids, retries, reconnects, and the feeds that it keeps up."""

import asyncio
import math
import secrets
from collections import deque
from collections.abc import AsyncIterator
from contextlib import suppress
from itertools import count
from typing import Any, Self
from weakref import WeakValueDictionary

import msgspec
from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import InvalidStatus, WebSocketException

from zaraba.client.records import Book, Closed, Fill, Order, Price, Quote, Rejected, Side, Unreachable, Unsendable
from zaraba.client.sending import encode, text

FIRST_RETRY_S, LAST_RETRY_S = 0.05, 2.0
SILENT_S = 10.0
"""The venue sends a heartbeat twice a second."""
TRY_AGAIN = ("busy", "rate_limited", "outcome_unknown")

Message = dict[str, Any]


class Client:
    """Use it with `async with`. Each request waits, through reconnects, for up to `timeout_s`."""

    def __init__(
        self,
        url: str,
        token: str,
        *,
        account: str | None = None,
        cancel_on_disconnect: bool = False,
        timeout_s: float = 30,
    ) -> None:
        self.url = url.rstrip("/").replace("http", "ws", 1) + "/ws/v1/"
        if timeout_s is not None and math.isnan(timeout_s):
            raise Unsendable("timeout_s", "is not a number")
        self.account, self.timeout_s = None if account is None else text("account", account), timeout_s
        self.orders: dict[str, Order] = {}
        """The open ones, by client order id."""
        self.positions: dict[str, int] = {}
        self._token, self._guarded = token, cancel_on_disconnect
        self._ids = map(f"{secrets.token_hex(5)}-{{}}".format, count(1))
        self._books: dict[str, Book] = {}
        self._fills: deque[Fill] = deque()
        self._filled = asyncio.Event()
        self._sequences: dict[str, int] | None = None
        self._turns: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()
        self._answers: dict[str, asyncio.Future[Message | None]] = {}
        self._socket: ClientConnection | None = None
        self._ready = asyncio.Event()
        self._failure: Exception | None = None

    async def __aenter__(self) -> Self:
        self._failure = None
        self._ready.clear()
        self._task = asyncio.create_task(self._run())
        try:
            async with asyncio.timeout(self.timeout_s):
                await self._connected()
        except BaseException as error:
            self._task.cancel()
            self._end(Closed())
            raise (Unreachable() if isinstance(error, TimeoutError) else error) from None
        return self

    async def __aexit__(self, *about: object) -> None:
        self._task.cancel()
        self._end(Closed())
        with suppress(asyncio.CancelledError):
            await self._task

    async def place(
        self,
        symbol: str,
        side: Side,
        quantity: int,
        price: Price | None = None,
        *,
        client_order_id: str = "",
        **more: Any,
    ) -> Order:
        """With no price it is a market order. `more` are the API's other fields, such as `trail_by` or `bracket`."""
        if "op" in more:
            raise Unsendable("op", "is not a field of an order")
        fields = {"symbol": symbol, "side": side, "quantity": quantity, "price": price, **more}
        return msgspec.convert(await self._ask("new", client_order_id, fields), Order)

    async def amend(
        self,
        client_order_id: str,
        *,
        price: Price | None = None,
        quantity: int | None = None,
        stop_price: Price | None = None,
        trail_by: Price | None = None,
    ) -> Order:
        """`quantity` is the new total, filled part included."""
        fields = {"price": price, "quantity": quantity, "stop_price": stop_price, "trail_by": trail_by}
        return msgspec.convert(await self._ask("amend", client_order_id, fields), Order)

    async def cancel(self, client_order_id: str) -> Order:
        return msgspec.convert(await self._ask("cancel", client_order_id, {}), Order)

    async def quote(self, *quotes: Quote) -> list[Rejected]:
        """Replaces the account's quotes in these contracts. Returns why each bad side was withdrawn."""
        answer = await self._ask("mass_quote", "", {"quotes": quotes})
        return [Rejected.of(each, f"{each['symbol']}: ") for each in answer["rejected"]]

    async def cancel_all(self, scope: str = "*") -> int:
        """`scope` is a symbol or a product. Returns how many orders it cancelled."""
        return int((await self._ask("mass_cancel", "", {"scope": scope}))["cancelled"])

    async def symbols(self, product: str) -> list[str]:
        """Its listed futures, nearest first."""
        listed = await self._request("all contracts", {"op": "subscribe", "topic": "contracts"})
        await self._send({"op": "unsubscribe", "topic": "contracts"})
        return [each["symbol"] for each in listed["items"] if each["product"] == product]

    async def book(self, symbol: str) -> Book:
        """It is kept up to date from now on."""
        if (symbol := text("symbol", symbol)) not in self._books:
            self._books[symbol] = Book(symbol)
            try:
                await self._request(f"book {symbol}", {"op": "subscribe", "topic": "book", "symbol": symbol})
            except BaseException:
                del self._books[symbol]
                raise
        return self._books[symbol]

    async def fills(self) -> AsyncIterator[Fill]:
        """Each fill since the client connected, exactly once, those of its time away included. It ends on close."""
        while self._fills or not self._failure:
            if self._fills:
                yield self._fills.popleft()
            else:
                self._filled.clear()
                await self._filled.wait()
        if not isinstance(self._failure, Closed):
            raise self._failure

    async def _ask(self, op: str, key: str | None, fields: Message) -> Message:
        key = ("" if key is None else text("client_order_id", key)) or next(self._ids)
        return await self._request(key, {"op": op, "client_order_id": key, "account": self.account, **fields})

    async def _request(self, key: str, message: Message) -> Message:
        """The same message goes again until it has an outcome. Requests about one order take turns."""
        data = encode(message)
        try:
            async with asyncio.timeout(self.timeout_s), self._turns.setdefault(key, asyncio.Lock()):
                return await self._until_answered(key, data)
        except TimeoutError:
            raise Unreachable(key) from None
        except Closed:
            raise Closed(key) from None

    async def _until_answered(self, key: str, data: bytes) -> Message:
        while True:
            await self._connected()
            self._answers[key] = asyncio.get_running_loop().create_future()
            try:
                await self._write(data)
                answer = await self._answers[key]
            finally:
                del self._answers[key]
            if answer and answer.get("reason") in TRY_AGAIN:
                await asyncio.sleep(answer.get("retry_after_ms", 0) / 1000)
            elif answer and answer["type"] == "rejected":
                raise Rejected.of(answer)
            elif answer:
                return answer

    async def _connected(self) -> None:
        await self._ready.wait()
        if self._failure:
            raise self._failure

    async def _send(self, message: Message) -> None:
        await self._write(encode(message))

    async def _write(self, data: bytes) -> None:
        with suppress(WebSocketException):
            if self._socket:
                await self._socket.send(data, text=True)

    async def _run(self) -> None:
        try:
            await self._stay_connected()
        except Exception as error:
            self._end(error)

    async def _stay_connected(self) -> None:
        pause_s = FIRST_RETRY_S
        while self._failure is None:
            try:
                headers = {"Authorization": f"Bearer {self._token}"}
                async with connect(
                    self.url, additional_headers=headers, max_size=None, compression=None
                ) as self._socket:
                    await self._greet()
                    while True:
                        async with asyncio.timeout(SILENT_S):
                            data = await self._socket.recv()
                        await self._take(msgspec.json.decode(data))
                        pause_s = FIRST_RETRY_S if self._ready.is_set() else pause_s
            except Rejected as rejected:
                if rejected.reason not in TRY_AGAIN:
                    raise
            except InvalidStatus as refused:
                if refused.response.status_code == 403:
                    raise Rejected("unauthorized", "The venue does not know this token") from None
            except (OSError, WebSocketException):
                pass
            if self._failure:
                return
            self._lose()
            await asyncio.sleep(pause_s)
            pause_s = min(2 * pause_s, LAST_RETRY_S)

    def _end(self, cause: Exception) -> None:
        """Wakes all that wait. The first cause stands."""
        self._failure = self._failure or cause
        self._lose()
        self._ready.set()
        self._filled.set()
        for book in self._books.values():
            book.end(self._failure)

    async def _greet(self) -> None:
        if self._guarded:
            await self._send({"op": "cancel_on_disconnect", "account": self.account})
        await self._send({"op": "subscribe", "topic": "account", "account": self.account, "after": self._sequences})
        for symbol in self._books:
            await self._send({"op": "subscribe", "topic": "book", "symbol": symbol})

    def _lose(self) -> None:
        self._ready.clear()
        self._socket = None
        for book in self._books.values():
            book.live = False
        for key in self._answers:
            self._answer(key, None)

    def _answer(self, key: str, message: Message | None) -> None:
        if key in self._answers and not self._answers[key].done():
            self._answers[key].set_result(message)

    async def _take(self, message: Message) -> None:
        kind = message["type"]
        if kind in ("book", "book_update") and (book := self._books.get(message["symbol"])):
            if not book.take(message):
                await self._send({"op": "subscribe", "topic": "book", "symbol": book.symbol})
            elif book.live:
                self._answer(f"book {book.symbol}", message)
        elif kind == "contracts":
            self._answer("all contracts", message)
        elif kind == "rejected" and message["client_order_id"] is None:
            self._refused(message)
        elif kind in ("order", "done", "rejected", "unknown"):
            self._answer(message.get("client_order_id") or "", message)
        elif kind == "account":
            self.orders = {each["client_order_id"]: msgspec.convert(each, Order) for each in message["orders"]}
            self.positions = {each["symbol"]: each["quantity"] for each in message["positions"]}
            self._sequences = message["sequences"]
            self._ready.set()
        elif kind == "fill" and self._sequences is not None:
            self._sequences[message["partition"]] = message["sequence"]
            self._fills.append(msgspec.convert(message, Fill))
            self._filled.set()
        elif kind == "position":
            self.positions[message["symbol"]] = message["quantity"]
        elif kind == "order_update" and message["status"] == "open":
            self.orders[message["client_order_id"]] = msgspec.convert(message, Order)
        elif kind == "order_update":
            self.orders.pop(message["client_order_id"], None)

    def _refused(self, message: Message) -> None:
        """A refusal with no id. Only one of the greeting ends the connection: any other request fails alone."""
        topic = message.get("topic")
        key = "all contracts" if topic == "contracts" else f"book {message.get('symbol')}"
        if topic == "account" or message["op"] == "cancel_on_disconnect":
            raise Rejected.of(message)
        if key in self._answers:
            self._answer(key, message)
        elif message["op"] == "subscribe" and topic == "book" and message["reason"] in TRY_AGAIN:
            raise Rejected.of(message)
