import asyncio
import socket

import pytest

from exchange.journal import server
from exchange.journal.gateway import Gateway
from terminal.fix import sender
from terminal.fix.store import Numbers, Store


def test_one_burst_is_not_slowness_and_a_backlog_beyond_it_is(journal, monkeypatch):
    monkeypatch.setattr(sender, "MAX_UNSENT_BYTES", 2**20)

    async def send_to(unread):
        gateway = Gateway(journal)
        gateway.redis = server.connect_async(journal.url, journal.redis)
        store, (_, writer) = Store(gateway, "trader", "PEER"), await asyncio.open_connection(sock=unread)
        await store.claim()
        sending = sender.Sender(writer, store, "PEER", 1, lambda: (Numbers(), {}))

        async def flush(kib):
            for _ in range(kib):
                sending.send("0", [(58, "x" * 1000)])
            await sending.flush()

        for kib in (4000, 1, 2000):
            await flush(kib)
        with pytest.raises(sender.TooSlow):
            await flush(1)
        writer.transport.abort()
        await gateway.redis.aclose()

    ours, theirs = socket.socketpair()
    with ours, theirs:
        asyncio.run(send_to(ours))
