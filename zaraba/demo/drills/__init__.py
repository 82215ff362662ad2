"""Situations that staff bring about in a demo with one click, to practise on."""

from collections.abc import Callable
from typing import NamedTuple

from zaraba.demo.drills import expiry, limit_up, month_end
from zaraba.demo.drills.stage import Script, Stage


class Drill(NamedTuple):
    title: str
    about: str
    script: Callable[[Stage], Script]


DRILLS = {
    "limit_up": Drill(
        "Limit-up gold",
        "Buyers lift the lead month to its upper limit. The static breaker halts gold, and the limits widen.",
        limit_up.script,
    ),
    "expiry": Drill(
        "Expiry with a halted constituent",
        "The clock goes to the next SQ day of the Nikkei 225 mini, up to five weeks on. One constituent does not open.",
        expiry.script,
    ),
    "month_end": Drill(
        "Month end",
        "The clock goes to the start of next month, and the market makers' statements await approval.",
        month_end.script,
    ),
}
