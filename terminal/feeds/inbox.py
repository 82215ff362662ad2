"""An account's inbox, sent whole at intervals if it has changed. Its requests for quote depend on the user."""

from typing import Protocol, cast

from exchange.journal.switchboard import Switchboard
from terminal.access import Identity
from terminal.feeds.topic import Subscriber, Topic, frame
from terminal.wire.inbox import InboxOut, Waiting


class Reader(Subscriber, Protocol):
    who: Identity


class InboxTopic(Topic):
    def __init__(self, board: Switchboard, key: str) -> None:
        super().__init__(board, key)
        self._sent: dict[Subscriber, InboxOut] = {}

    def join(self, subscriber: Subscriber) -> None:
        self._sent.pop(subscriber, None)
        self.subscribers.add(subscriber)
        self.flush(Waiting(self.board))

    def flush(self, waiting: Waiting) -> None:
        products = {each: cast(Reader, each).who.makes_markets_in for each in self.subscribers}
        inboxes = {made: waiting.inbox(self.key, made) for made in set(products.values())}
        before, self._sent = self._sent, {subscriber: inboxes[made] for subscriber, made in products.items()}
        for subscriber, inbox in self._sent.items():
            if inbox != before.get(subscriber):
                subscriber.push(frame("inbox", inbox))
