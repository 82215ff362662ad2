"""A month of options' own rates, and the volatility of each of its series."""

from bisect import bisect_left
from datetime import date

from msgspec import Struct

from exchange.engine.rules import Underlying
from exchange.engine.units import SCALE

Points = tuple[tuple[int, int], ...]
"""Strikes, lowest first, each with a figure."""
NO_VOLATILITY = SCALE
"""JPX gives 1% to a series whose price no volatility explains. That says nothing about its neighbours."""


def interpolate(points: Points, strike: int) -> int:
    """Straight between two points, and level beyond the ends."""
    index = bisect_left(points, (strike,))
    if index in (0, len(points)):
        return points[min(index, len(points) - 1)][1]
    (low, at_low), (high, at_high) = points[index - 1 : index + 1]
    return at_low + (at_high - at_low) * (strike - low) // (high - low)


def telling(points: Points) -> Points:
    return tuple(point for point in points if point[1] > NO_VOLATILITY)


class Smile(Struct, frozen=True, array_like=True):
    day: date
    replaces: Underlying
    """The underlying's own figures when it was made. One that staff have changed since is the later word, and holds."""
    interest: int
    dividend: int
    calls: Points
    puts: Points
    lists_strikes: bool = False

    def volatility(self, call: bool, strike: int) -> int | None:
        own, other = (self.calls, self.puts) if call else (self.puts, self.calls)
        index = bisect_left(own, (strike,))
        if index < len(own) and own[index][0] == strike:
            return own[index][1]
        points = telling(own) or telling(other)
        return interpolate(points, strike) if points else None

    def for_month(self, underlying: Underlying) -> Underlying:
        return underlying._replace(
            interest=self.interest if underlying.interest == self.replaces.interest else underlying.interest,
            dividend=self.dividend if underlying.dividend == self.replaces.dividend else underlying.dividend,
        )


def for_series(underlying: Underlying, smile: Smile | None, call: bool, strike: int) -> Underlying:
    """The underlying, with the rates and the volatility that one series goes by."""
    if smile is None:
        return underlying
    own = smile.volatility(call, strike) if underlying.volatility == smile.replaces.volatility else None
    return smile.for_month(underlying)._replace(volatility=own or underlying.volatility)
