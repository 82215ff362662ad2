"""Scenario margin. The pre-trade check and the daily run share it, so the two never disagree on a position."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from exchange.engine.black import SCENARIOS, Option, losses
from exchange.engine.rules import OptionTerms, Underlying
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
    losses: tuple[int, ...] = ()
    """For an option: what one long lot loses in each scenario."""
    value: int = 0
    """For an option: what the position is worth."""


class Charge(NamedTuple):
    scan: int
    """The loss in the worst move of all the underlying's months together."""
    offset: int
    """The margin of the lots in one month that are offset in another."""
    spread: int
    """What is charged for those, since months do not move exactly together."""
    option_value: int = 0

    @property
    def total(self) -> int:
        return max(self.scan + self.spread - self.option_value, 0)


def charges(legs: Iterable[Leg]) -> dict[str, Charge]:
    """By underlying. Minis offset their large contract in full within a month."""
    groups: dict[str, list[Leg]] = defaultdict(list)
    for leg in legs:
        groups[leg.underlying].append(leg)
    return {underlying: _charge(group) for underlying, group in groups.items()}


def _charge(legs: list[Leg]) -> Charge:
    falls: dict[str, int] = defaultdict(int)
    rises: dict[str, int] = defaultdict(int)
    options = [leg for leg in legs if leg.losses]
    for leg in (leg for leg in legs if not leg.losses):
        falls[leg.month] += leg.most_long * leg.margin
        rises[leg.month] += leg.most_short * leg.margin
    scan = max(sum(falls.values()), sum(rises.values()))
    offset = (sum(max(falls[month], rises[month]) for month in falls) - scan) // 2
    if options:
        fall, rise = sum(falls.values()), sum(rises.values())
        scan = max(
            (rise * thirds if thirds > 0 else fall * -thirds) // 3
            + sum(max(leg.most_long * leg.losses[index], -leg.most_short * leg.losses[index]) for leg in options)
            for index, (thirds, _) in enumerate(SCENARIOS)
        )
    spread = offset * max(leg.spread_percent for leg in legs) // (100 * SCALE)
    return Charge(max(scan, 0), offset, spread, sum(leg.value for leg in options))


def at_most(losses: tuple[int, ...], value: int) -> tuple[int, ...]:
    """An option cannot lose more than it is counted at, whatever the model makes of it."""
    return tuple(min(loss, value) for loss in losses)


def option_losses(
    option: Option, base: Underlying, terms: OptionTerms, margin: int, multiplier: int
) -> tuple[int, ...]:
    """The underlying moves by as many points as make up the margin of one lot."""
    return tuple(points * multiplier for points in losses(option, base, margin // multiplier, terms.volatility_shift))
