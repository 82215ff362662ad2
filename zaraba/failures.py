"""The one line that a failed command prints."""

import os

from django.core.exceptions import ImproperlyConfigured
from django.db import Error as DatabaseError
from redis.exceptions import RedisClusterException, RedisError

from exchange.engine.reasons import Refusal
from exchange.journal.codec import JournalError
from zaraba.folder import VenueError


def describe(error: Exception) -> tuple[str, int]:
    """The line and the exit status. With ZARABA_TRACEBACK set, the error is raised instead."""
    if os.environ.get("ZARABA_TRACEBACK"):
        raise error
    text = " ".join(str(error).split())
    if isinstance(error, JournalError):
        return text, JournalError.EXIT_STATUS
    if isinstance(error, DatabaseError):
        return f"The database cannot be used: {text}", 1
    if isinstance(error, RedisError | RedisClusterException):
        return f"Redis cannot be used: {text}", 1
    if isinstance(error, VenueError | Refusal | ValueError | OSError | ImproperlyConfigured):
        return text, 1
    return f"{type(error).__name__}: {text} (set ZARABA_TRACEBACK=1 to see where)", 1
