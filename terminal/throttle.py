"""Each user's rate limit, as a bucket that refills. A process keeps one bucket a user, for all of their connections."""

import math
from time import monotonic

from exchange.engine.reasons import Reason, Refusal
from terminal.access import Identity

_full_at: dict[str, float] = {}
"""When each user's bucket will be full again."""


def count_message(who: Identity) -> None:
    """Call it from the event loop only."""
    if who.rate is None:
        return
    a_second, burst = who.rate
    now = monotonic()
    lacking_s = min(max(_full_at.get(who.username, 0) - now, 0), burst / a_second)
    if (wait_s := lacking_s - (burst - 1) / a_second) > 0:
        message = f"You may send {a_second:,} messages a second, and {burst:,} at once. Nothing was done"
        raise Refusal(Reason.RATE_LIMITED, message, math.ceil(wait_s * 1000))
    _full_at[who.username] = now + lacking_s + 1 / a_second
