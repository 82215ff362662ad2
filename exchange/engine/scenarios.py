"""Scenario margin. The pre-trade check and the daily run share it, so the two never disagree on a position."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from exchange.engine.units import SCALE


class Leg(NamedTuple):
    underlying: str
    month: str
    margin: int
    """What one long lot loses if prices fall by the whole scenario, and one short lot if they rise."""
    spread_percent: int
    most_long: int
    most_short: int
    """The net lots held if every buy order fills, and negated, if every sell order does."""


class Charge(NamedTuple):
    scan: int
    """The loss in the worst move of all the underlying's months together."""
    offset: int
    """The margin of the lots in one month that are offset in another."""
    spread: int
    """What is charged for those, since months do not move exactly together."""

    @property
    def total(self) -> int:
        return self.scan + self.spread


def charges(legs: Iterable[Leg]) -> dict[str, Charge]:
    """By underlying. Minis offset their large contract in full within a month."""
    groups: dict[str, list[Leg]] = defaultdict(list)
    for leg in legs:
        groups[leg.underlying].append(leg)
    return {underlying: _charge(group) for underlying, group in groups.items()}


def _charge(legs: list[Leg]) -> Charge:
    falls: dict[str, int] = defaultdict(int)
    rises: dict[str, int] = defaultdict(int)
    for leg in legs:
        falls[leg.month] += leg.most_long * leg.margin
        rises[leg.month] += leg.most_short * leg.margin
    scan = max(sum(falls.values()), sum(rises.values()))
    offset = (sum(max(falls[month], rises[month]) for month in falls) - scan) // 2
    return Charge(scan, offset, offset * max(leg.spread_percent for leg in legs) // (100 * SCALE))
