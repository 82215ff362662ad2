"""A WebSocket's connection: who it is, and bounded queues both ways."""

import asyncio
import time
from collections import Counter
from collections.abc import Awaitable, Callable, Sequence
from functools import partial
from typing import Any, Protocol
from urllib.parse import urlsplit

from channels.db import database_sync_to_async
from channels.exceptions import StopConsumer
from channels.generic.websocket import AsyncWebsocketConsumer
from django.conf import settings
from django.db import Error as DatabaseError
from django.http import parse_cookie

from exchange.engine.reasons import Refusal
from terminal import access
from terminal.feeds.topic import Topic, frame
from terminal.hub import Hub, started_hub
from terminal.metrics import CUT_OFF, SOCKETS

MAX_UNSENT_BYTES = 16 * 2**20
"""Beside one snapshot of each account, and the largest burst: no reader can take those as fast as they are made."""
BURST = ""
MAX_UNANSWERED = 2_000
"""Beyond this many, the socket is not read until half of them are answered."""
FLOW_CONTROL = "zaraba.flow_control"
SEVERAL = "zaraba.receive_several"
"""A server with FLOW_CONTROL may hand over all the texts of one read in a message of this type."""
MAX_SOCKETS, MAX_SOCKETS_A_USER = 10_000, 2_000
REST_S = 0.1
"""How long a socket is not read after it has passed its rate limit."""
FLOOD_RESTS, FLOOD_WITHIN_S = 30, 10.0
TRY_AGAIN_LATER = 1013
CLOSE_CODES = {"access_changed": 4001, "too_slow": 4002, "flooding": 4003, "suspended": 4004, "too_many_sockets": 4005}
_open: Counter[str] = Counter()


class FlowControl(Protocol):
    """What the server offers under the scope's extension FLOW_CONTROL. ASGI itself has no such thing."""

    def write(self, messages: Sequence[bytes]) -> None: ...
    def unsent_bytes(self) -> int: ...
    def pause_reading(self) -> None: ...
    def resume_reading(self) -> None: ...


class BoundedSocket(AsyncWebsocketConsumer):
    hub: Hub
    who: access.Identity

    def __init__(self) -> None:
        super().__init__()
        self.topics: set[Topic] = set()
        self.closing = False
        self._close_code: int | None = None
        self._outgoing: list[bytes] = []
        self._outgoing_bytes = 0
        self._before_burst = 0
        """How much of `_outgoing_bytes` waited already when `_outgoing` began, or is a snapshot."""
        self._excused: dict[str, int] = {}
        """Bytes that do not count as slowness until the reader has caught up, by account or as the BURST."""
        self._sending = False
        self._unanswered = 0
        self._paused = self._resting = self._finishing = False
        self._flood_began, self._flood = 0.0, 0
        self._wake = asyncio.Event()
        self._tasks: set[asyncio.Task[None]] = set()

    async def __call__(self, scope: dict[str, Any], receive: Any, send: Any) -> None:
        """Channels' own loop makes a task and a hop to a thread for each message. This one empties the queue."""
        self.scope, self.base_send = scope, send
        self._flow: FlowControl | None = scope.get("extensions", {}).get(FLOW_CONTROL)
        try:
            while True:
                message = await receive()
                if message["type"] == SEVERAL:
                    for text in message["texts"]:
                        if unfinished := self.take(text):
                            await self._finish(unfinished)
                elif message["type"] == "websocket.receive":
                    if unfinished := self.take(message.get("text") or message.get("bytes") or ""):
                        await self._finish(unfinished)
                else:
                    await getattr(self, message["type"].replace(".", "_"))(message)
        except StopConsumer:
            pass
        finally:
            self._leave_hub()
            for task in self._tasks:
                task.cancel()

    async def connect(self) -> None:
        self._identify = _credentials(
            {name.decode("latin-1"): value.decode("latin-1") for name, value in self.scope["headers"]}
        )
        try:
            hub = await started_hub()
            version = hub.board.main.access_version
            who = await database_sync_to_async(self._identify)()
        except (Refusal, DatabaseError):
            await self.accept()
            await self.close(TRY_AGAIN_LATER)
            self.closing = True
            return
        if who is None:
            await self.close()
            return
        self.hub, self.who = hub, who
        await self.accept()
        self.start(self._write())
        if len(hub.connections) >= MAX_SOCKETS or _open[who.username] >= MAX_SOCKETS_A_USER:
            limits = f"A user may have {MAX_SOCKETS_A_USER:,} sockets open, and a web process {MAX_SOCKETS:,}"
            self.cut_off("too_many_sockets", limits)
            return
        hub.connections.add(self)
        _open[who.username] += 1
        SOCKETS.labels("websocket").inc()
        if hub.board.main.access_version != version:
            self.check_access()

    def take(self, message: str | bytes) -> Awaitable[None] | None:
        """Runs for each message from the client. The next waits for what it returns."""

    async def _finish(self, unfinished: Awaitable[None]) -> None:
        self._finishing = True
        self._regulate()
        await unfinished
        self._finishing = False
        self._regulate()

    def ended(self) -> None:
        """Runs once, however the connection ends."""

    def start(self, work: Any) -> None:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    def _leave_hub(self) -> None:
        self.closing = True
        if hasattr(self, "hub") and self in self.hub.connections:
            self.hub.connections.remove(self)
            _open[self.who.username] -= 1
            SOCKETS.labels("websocket").dec()
            self.ended()
            for topic in tuple(self.topics):
                self.hub.leave(self, topic)

    def push(self, text: bytes) -> None:
        if self.closing:
            return
        if not self._outgoing:
            self._outgoing_bytes = self._before_burst = self._flow.unsent_bytes() if self._flow else 0
            self._wake.set()
        self._outgoing.append(text)
        self._outgoing_bytes += len(text)
        if self._outgoing_bytes > MAX_UNSENT_BYTES:
            self._judge_backlog()

    def push_snapshot(self, text: bytes, account: str = "") -> None:
        if not self._outgoing:
            self._outgoing_bytes = self._before_burst = self._flow.unsent_bytes() if self._flow else 0
        if account:
            self._excuse(account, len(text))
        self._before_burst += len(text)
        if not self.closing:
            self._outgoing.append(text)
            self._outgoing_bytes += len(text)
            self._wake.set()
            self._judge_backlog()

    def _excuse(self, cause: str, size: int) -> None:
        self._excused[cause] = max(self._excused.get(cause, 0), size)

    def _judge_backlog(self) -> None:
        if not self._sending:
            self._excuse(BURST, self._outgoing_bytes - self._before_burst)
        if self._outgoing_bytes > MAX_UNSENT_BYTES + sum(self._excused.values()):
            self._outgoing.clear()
            self.cut_off("too_slow", "You are reading more slowly than the venue sends. Reconnect and subscribe again")

    def cut_off(self, reason: str, message: str) -> None:
        CUT_OFF.labels(reason).inc()
        self._outgoing.append(frame("closing", {"reason": reason, "message": message}))
        self._close_code = CLOSE_CODES[reason]
        self._leave_hub()
        self._wake.set()

    async def _write(self) -> None:
        while self._close_code is None:
            await self._wake.wait()
            self._wake.clear()
            while self._outgoing:
                messages, self._outgoing = self._outgoing, []
                if self._flow:
                    self._flow.write(messages)
                else:
                    await self._send_each(messages)
            if self._excused and not (self._flow and self._flow.unsent_bytes()):
                self._excused.clear()
        await self.close(self._close_code)

    async def _send_each(self, messages: list[bytes]) -> None:
        """Such a server waits for the peer, so what gathers meanwhile is no burst."""
        self._sending = True
        for message in messages:
            await self.base_send({"type": "websocket.send", "text": message.decode()})
        self._sending = False

    def count_unanswered(self, change: int) -> None:
        self._unanswered += change
        if self._paused or self._unanswered > MAX_UNANSWERED:
            self._regulate()

    def hold_back(self) -> None:
        """After a refusal for its rate. Even refusing takes time, which must not be the other clients'."""
        if self._resting:
            return
        if (now := time.monotonic()) > self._flood_began + FLOOD_WITHIN_S:
            self._flood_began, self._flood = now, 0
        self._flood += 1
        if self._flood > FLOOD_RESTS:
            self.cut_off("flooding", "You went on sending far beyond your rate limit")
        self._rest(True)
        asyncio.get_running_loop().call_later(REST_S, self._rest, False)

    def _rest(self, resting: bool) -> None:
        self._resting = resting or self._close_code == CLOSE_CODES["flooding"]
        self._regulate()

    def _regulate(self) -> None:
        pause = self._resting or self._finishing or self._unanswered > MAX_UNANSWERED // (2 if self._paused else 1)
        if self._flow and pause != self._paused:
            self._paused = pause
            (self._flow.pause_reading if pause else self._flow.resume_reading)()

    def check_access(self) -> None:
        self.start(self._check_access())

    async def _check_access(self) -> None:
        who = await access.once_readable(self._identify)
        if who and who.has_access_of(self.who):
            self.who = who
        elif not self.closing:
            self.cut_off("access_changed", "You were signed out, or your accounts or token changed")


def _credentials(headers: dict[str, str]) -> Callable[[], access.Identity | None]:
    """A token works from anywhere. A cookie is sent by the browser unasked, so it counts only from our own pages."""
    scheme, _, secret = headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return partial(access.by_token, secret.strip())
    origin = headers.get("origin", "")
    session = parse_cookie(headers.get("cookie", "")).get(settings.SESSION_COOKIE_NAME)
    try:
        ours = urlsplit(origin).netloc == headers.get("host") or origin in settings.CSRF_TRUSTED_ORIGINS
    except ValueError:
        ours = False
    return partial(access.by_session, session) if session and ours else lambda: None
