"""An account's profit, sent whole at intervals if it has moved. Clearing's part is read again only when it changes."""

import asyncio
from contextvars import Context

from channels.db import database_sync_to_async
from django.db import Error as DatabaseError

from clearing.profit import Books, books_of, rolled_of
from exchange.engine.commands import CloseContract, MovePosition, OffsetPosition, Settle
from exchange.journal.switchboard import Switchboard
from terminal.feeds.topic import Subscriber, Topic
from terminal.wire.profit import ProfitOut, profit_out

CHANGE_THE_BOOKS = (Settle, MovePosition, OffsetPosition, CloseContract)


def profit_now(board: Switchboard, code: str, books: Books, *, complete: bool) -> ProfitOut:
    accounts = [(gateway.state, account) for gateway, account in board.accounts(code).items()]
    return profit_out(code, accounts, books, complete=complete)


class ProfitTopic(Topic):
    def __init__(self, board: Switchboard, key: str) -> None:
        super().__init__(board, key)
        self.outdated = True
        self._books: Books | None = None
        self._sent: ProfitOut | None = None
        self._reading: asyncio.Task[None] | None = None

    def join(self, subscriber: Subscriber) -> None:
        self.subscribers.add(subscriber)
        self._sent = None
        self.flush()

    def flush(self) -> None:
        """Nothing is sent during a read, or the new day's prices would stand beside the old day's books."""
        if self._reading and not self._reading.done():
            return
        holdings = (each for account in self.board.accounts(self.key).values() for each in account.holdings.values())
        if self.outdated or self._books is None or any(map(self._books.lags, holdings)):
            self._reading = asyncio.get_running_loop().create_task(self._read(), context=Context())
        else:
            self._tell(complete=True)

    async def _read(self) -> None:
        whole, self.outdated = self.outdated, False
        complete = await self.board.recorded("clearing")
        try:
            if whole or self._books is None:
                self._books = await database_sync_to_async(books_of)(self.key)
            else:
                self._books.rolled = await database_sync_to_async(rolled_of)(self.key)
        except DatabaseError:
            complete = False
        self.outdated |= not complete
        self._tell(complete=complete)

    def _tell(self, *, complete: bool) -> None:
        if self._books and (profit := profit_now(self.board, self.key, self._books, complete=complete)) != self._sent:
            self._sent = profit
            self.publish("profit", profit)
