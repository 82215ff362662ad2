"""A verdict, and what verdicts and trades add up to over a day."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from msgspec import Struct

from marketmaker.meter.quotes import Comparison

SLOT_MS = 300_000
"""The timeline's grain. The totals are exact."""
PARTS = 1000
"""The timeline and the reasons count thousandths of a millisecond, since one issue of many costs only its share."""
UNKNOWN_FEE = -1


class Verdict(Struct, eq=False):
    day: date | None = None
    """None outside the quoting hours."""
    why: str = ""
    """Why no time is due."""
    due: int = 0
    """How many issues count."""
    met: int = 0
    costs: dict[str, int] = {}
    """The number of issues that each kind of fault spoils."""
    issues: dict[str, str] = {}
    """Each eligible issue's fault, in words. Empty if it has none."""
    unlisted: dict[str, int] = {}
    """By month, the required series that are not listed. They are among those due, and cannot be met."""
    quotes: dict[str, Comparison] = {}
    """Each eligible issue's obligation and quote. Only the verdict that the meter saves has them."""


class Dealt(NamedTuple):
    """All that an incentive asks about a trade."""

    product: str
    session: str
    off_auction: bool
    months: str
    """The values of `Incentive.months` that take it in, parted by spaces."""
    premium: int
    """Of one lot of an option, in ten-thousandths of a yen."""
    leg: bool = False
    """Of a spread."""
    fee: int = UNKNOWN_FEE
    """The trading fee of one lot, in ten-thousandths of a yen. A spread's is that of its two legs."""
    month: str = ""
    """The symbol of its month or spread. Days that the first release measured have none, nor a fee or an account."""
    account: str = ""
    day: date = date.min
    """Not stored, since each day has a row. With the month and the account, it tells two programmes' lots apart."""

    def __str__(self) -> str:
        terms = f"{self.product}|{self.session}|{self.off_auction:d}|{self.months}|{self.premium}"
        return f"{terms}|{self.leg:d}|{self.fee}|{self.month}|{self.account}" if self.month else terms

    @classmethod
    def parse(cls, text: str) -> "Dealt":
        product, session, off_auction, months, premium, *rest = text.split("|", 8)
        leg, fee, month, account = rest or ("0", str(UNKNOWN_FEE), "", "")
        return cls(product, session, off_auction == "1", months, int(premium), leg == "1", int(fee), month, account)


class Counted(NamedTuple):
    """A row of `CountedTrade`."""

    designation_id: int
    trade_id: int
    bought: bool
    date: date
    dealt: str
    lots: int
    with_itself: bool


@dataclass(slots=True)
class Tally:
    met_ms: Fraction | int = 0
    due_ms: int = 0
    exempt_ms: int = 0
    reasons: Counter[str] = field(default_factory=Counter)
    timeline: Counter[tuple[int, str]] = field(default_factory=Counter)
    lots: Counter[Dealt] = field(default_factory=Counter)

    def add(self, verdict: Verdict, start_ms: int, end_ms: int) -> None:
        length, due, met = end_ms - start_ms, verdict.due, verdict.met
        if due:
            self.due_ms += length
            self.met_ms += length if met == due else met and Fraction(length * met, due)
            for kind, count in verdict.costs.items():
                self.reasons[kind] += length * (PARTS * count // (due if due > 1 else len(verdict.costs)))
            share = PARTS * met // due
            shares: tuple[tuple[str, int], ...] = (("met", share), ("missed", PARTS - share))
        else:
            self.exempt_ms += length
            shares = (("exempt", PARTS),)
        for slot in range(start_ms // SLOT_MS, (end_ms - 1) // SLOT_MS + 1):
            inside = min(end_ms, (slot + 1) * SLOT_MS) - max(start_ms, slot * SLOT_MS)
            for name, share in shares:
                if share:
                    self.timeline[slot, name] += inside * share
