"""How the journal's readers, the relay and the archivist are faring. It is kept in Redis, as the database may be what
fails."""

from exchange.journal.streams import Journal

BEAT_S = 2.0
ERROR_CHARACTERS = 600

_BEAT = "redis.call('HSET', KEYS[1], ARGV[1], redis.call('TIME')[1])"
_SILENCE = """
local now = redis.call('TIME')[1]
redis.call('HSETNX', KEYS[1], ARGV[1], now)
return now - redis.call('HGET', KEYS[1], ARGV[1])
"""


def error_line(error: BaseException) -> str:
    """The first line only, since a database's further lines quote its rows."""
    first = next(iter(str(error).strip().splitlines()), "")
    text = "".join(each if each.isprintable() else " " for each in first[:ERROR_CHARACTERS])
    return f"{type(error).__name__}: {text}" if text else type(error).__name__


class Pulses:
    """Of one partition. Times are the server's real ones, which a demo's clock does not move."""

    def __init__(self, journal: Journal) -> None:
        self.redis = journal.redis
        self._beats, self._failures = f"{journal.keys.prefix}pulses", f"{journal.keys.prefix}failures"

    def beat(self, name: str) -> None:
        """It has advanced, or found nothing to do."""
        self.redis.eval(_BEAT, 1, self._beats, name)

    def silence_s(self, name: str) -> int:
        """Since its last beat or, if it has had none, since somebody first asked."""
        return int(self.redis.eval(_SILENCE, 1, self._beats, name))

    def fail(self, name: str, error: BaseException) -> None:
        self.redis.hset(self._failures, name, error_line(error))

    def recover(self, name: str) -> None:
        self.redis.hdel(self._failures, name)

    def clear(self) -> None:
        self.redis.delete(self._beats, self._failures)

    def failures(self) -> dict[str, str]:
        return {name.decode(): error.decode() for name, error in sorted(self.redis.hgetall(self._failures).items())}
