"""Grounds on which a command is refused before it is journalled."""

from exchange.engine.reasons import Grounds, Reason


class NotSent(Grounds):
    CATCHING_UP = Reason.BUSY, "The venue is catching up and takes no new orders. Try again shortly"
