"""Each user's rate limit, as a bucket that refills. A process keeps one bucket a user, for all of their connections."""

import math
from time import monotonic

from terminal.access import Identity
from terminal.refusals import Denied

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
        raise Denied.OVER_RATE_LIMIT(math.ceil(wait_s * 1000), rate=a_second, burst=burst)
    _full_at[who.username] = now + lacking_s + 1 / a_second
