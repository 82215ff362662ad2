"""Listens, and lets in those whose first message is a good Logon."""

import asyncio
import logging
import signal
import socket
import threading
from collections import Counter, deque
from contextlib import suppress
from functools import partial

from channels.db import database_sync_to_async
from django.db import Error as DatabaseError
from redis.exceptions import RedisClusterException, RedisError

from exchange.engine.reasons import Refusal
from terminal import access
from terminal.fix import dictionary
from terminal.fix.connection import UNAVAILABLE, Connection, NotBegun
from terminal.fix.framing import VERSION, Framer, Message, TooLong, frame, join, timestamp
from terminal.fix.sender import VENUE, TooSlow
from terminal.fix.session import LogOut, Silence, is_timely
from terminal.fix.store import Store, TakenOver
from terminal.hub import started_hub, the_hub
from terminal.metrics import CUT_OFF, SOCKETS

log = logging.getLogger(__name__)

LOGON_WITHIN_S = 10.0
HANDOVER_S = 0.5
"""A client that reconnects at once may find its last connection still closing."""
CLOSE_WITHIN_S = 5.0
MAX_CONNECTIONS, MAX_SESSIONS_A_USER = 1_000, 100
MAX_TURNED_AWAY = 100
"""Connections beyond the limit that are kept until their Logon comes, to be told so."""
STOP_WITHIN_S = 4.0
STOPPING = "shutting_down: This acceptor is stopping. Your orders stay. Log on again shortly"
MAX_COMP_ID = 64
READ_BYTES = 16_384


class Incoming:
    """A connection's messages. Unlike a generator's, its iteration can be cancelled and taken up again."""

    def __init__(self, reader: asyncio.StreamReader) -> None:
        self._reader, self._framer = reader, Framer()
        self._whole: deque[Message | None] = deque()

    async def next(self) -> Message | None:
        """None is something garbled."""
        while not self._whole:
            await asyncio.sleep(0)  # A full buffer would be read with no turn for the other connections.
            if not (data := await self._reader.read(READ_BYTES)):
                raise StopAsyncIteration
            self._whole.extend(self._framer.feed(data))
        return self._whole.popleft()

    def __aiter__(self) -> "Incoming":
        return self

    async def __anext__(self) -> Message:
        while (message := await self.next()) is None:
            pass
        return message


class Acceptor:
    def __init__(self) -> None:
        self._connections = 0
        self._sessions: dict[tuple[str, str], asyncio.Event] = {}
        """Each is set as its session's connection ends."""
        self._serving: set[Connection] = set()
        self._stopping = False

    async def accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._connections += 1
        # asyncio sets this itself only on a socket that says its protocol, which an inherited one may not.
        writer.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        SOCKETS.labels("fix").inc()
        try:
            if self._connections <= MAX_CONNECTIONS + MAX_TURNED_AWAY:
                await self._serve(Incoming(reader), writer, has_room=self._connections <= MAX_CONNECTIONS)
        except TooSlow:
            CUT_OFF.labels("too_slow").inc()
            writer.transport.abort()
        except (RedisError, RedisClusterException, DatabaseError) as error:
            log.warning("A FIX connection has ended, as Redis or the database is away: %r", error)
        except (OSError, Refusal, Silence, StopAsyncIteration, TakenOver, TooLong) as error:
            log.info("A FIX connection has ended: %r", error)
        except Exception:
            log.exception("A FIX connection has failed")
        finally:
            self._connections -= 1
            SOCKETS.labels("fix").dec()
            writer.close()
            asyncio.get_running_loop().call_later(CLOSE_WITHIN_S, writer.transport.abort)

    async def _serve(self, incoming: Incoming, writer: asyncio.StreamWriter, *, has_room: bool = True) -> None:
        logon = await asyncio.wait_for(incoming.next(), LOGON_WITHIN_S)
        # FIX has no answer for a first message that is not a proper Logon, nor for a second Logon of a live session.
        if logon is None or (fault := _fault_in(logon)):
            log.warning("Closing a FIX connection: %s", fault if logon else "its first message is garbled")
            return
        if not has_room:
            _turn_away(writer, logon, f"too_many_sockets: An acceptor may have {MAX_CONNECTIONS} connections")
            return
        try:
            await self._let_in(logon, incoming, writer)
        except NotBegun as error:
            log.warning("Turning a FIX Logon away: %s", error)
            _turn_away(writer, logon, UNAVAILABLE)

    async def _let_in(self, logon: Message, incoming: Incoming, writer: asyncio.StreamWriter) -> None:
        identify = partial(access.by_token, logon.get(554) or "")
        try:
            hub = await started_hub()
            version, who = hub.board.main.access_version, await database_sync_to_async(identify)()
        except (Refusal, DatabaseError) as error:
            raise NotBegun(error) from error
        if who is None or who.username != logon.get(553):
            _turn_away(writer, logon, "unauthorized: Send your Username (553), and a token as Password (554)")
            return
        key = who.username, logon[49]
        if key in self._sessions:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._sessions[key].wait(), HANDOVER_S)
        if key in self._sessions:
            log.warning("Closing a FIX connection: %s is logged on already as %r", *key)
            return
        if Counter(user for user, _ in self._sessions)[who.username] >= MAX_SESSIONS_A_USER:
            _turn_away(writer, logon, f"too_many_sockets: A user may have {MAX_SESSIONS_A_USER} sessions logged on")
            return
        if self._stopping:
            _turn_away(writer, logon, STOPPING)
            return
        connection = Connection(hub, identify, who, Store(hub.board.main, *key))
        self._sessions[key] = asyncio.Event()
        self._serving.add(connection)
        try:
            await connection.serve(logon, incoming, writer, version)
        finally:
            self._serving.remove(connection)
            self._sessions.pop(key).set()

    async def stop(self) -> None:
        """Log every session out."""
        self._stopping = True
        for connection in self._serving:
            connection.end(LogOut(STOPPING))
        with suppress(TimeoutError):
            async with asyncio.timeout(STOP_WITHIN_S):
                for ended in list(self._sessions.values()):
                    await ended.wait()


def _fault_in(logon: Message) -> str:
    if (logon[8], logon.type) != (VERSION, "A"):
        return f"its first message is no {VERSION} Logon"
    try:
        dictionary.check(logon.type, logon.fields)
    except dictionary.Fault as fault:
        return f"its Logon is invalid. {fault}"
    if logon[56] != VENUE or len(logon[49]) > MAX_COMP_ID:
        return f"its TargetCompID must be {VENUE}, and its SenderCompID at most {MAX_COMP_ID} characters"
    return "" if is_timely(logon) else "its SendingTime is not the time now in UTC"


def _turn_away(writer: asyncio.StreamWriter, logon: Message, text: str) -> None:
    """Outside any session, so that a stranger moves nobody's sequence numbers."""
    writer.write(frame([(35, "5"), (34, 1), (49, VENUE), (56, logon[49]), (52, timestamp())], join([(58, text)])))


async def serve_on(listener: socket.socket) -> None:
    the_hub()
    acceptor, stopping = Acceptor(), asyncio.Event()
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, stopping.set)
    server = await asyncio.start_server(acceptor.accept, sock=listener)
    try:
        await stopping.wait()
    finally:
        server.close()
    await acceptor.stop()
