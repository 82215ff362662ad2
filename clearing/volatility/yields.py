"""A month's dividend yield, which JPX's file does not give, from the prices that it does.

It runs in floats, for speed: the result is stored, so no replay depends on it.
"""

import math
from collections.abc import Callable, Sequence
from decimal import Decimal
from statistics import fmean

from clearing.files.jpx import PublishedSeries
from clearing.models.prices import MOST_RATE_PERCENT

STEPS = 8
SAMPLE = 60
OUTLIER = 5
"""A series is left out of the fit once it misses by this many times the median."""
AS_GOOD = 1.05
"""A plainer yield is kept while its prices miss by no more than this many times the best's."""


def find(series: Sequence[PublishedSeries], of_future: Decimal | None) -> Decimal:
    """In percent. A volatility gives the theoretical price in some products, and the settlement price in others."""
    telling = [each for each in series if each.volatility > 1 and each.days > 0]
    sample = telling[:: len(telling) // SAMPLE + 1]
    plain = [0.0] if of_future is None else [0.0, float(of_future) / 100]
    if sample:
        fitted = [_fit(sample, price) for price in (lambda each: each.theoretical, lambda each: each.settlement)]
        misses = {rate: fmean(_miss(each, rate) for each in sample) for rate in (*plain, *fitted)}
        rate = next(rate for rate, miss in misses.items() if miss <= AS_GOOD * min(misses.values()))
    else:
        rate = plain[-1]
    return round(Decimal(100 * _bounded(rate)), 4)


def of_future(theoretical: Decimal, underlying: Decimal, interest: Decimal, days: int) -> Decimal:
    return interest - 100 * (theoretical / underlying).ln() * 365 / days


def _bounded(rate: float) -> float:
    return max(-MOST_RATE_PERCENT / 100, min(rate, MOST_RATE_PERCENT / 100))


def _value_and_slope(series: PublishedSeries, rate: float) -> tuple[float, float]:
    sign, years = 1 if series.call else -1, series.days / 365
    held = float(series.underlying) * math.exp(-rate * years)
    paid = float(series.strike) * math.exp(-float(series.interest) / 100 * years)
    spread = float(series.volatility) / 100 * math.sqrt(years)
    upper = math.log(held / paid) / spread + spread / 2
    share, chance = (math.erfc(-sign * point / math.sqrt(2)) / 2 for point in (upper, upper - spread))
    return sign * (held * share - paid * chance), -sign * years * held * share


def _miss(series: PublishedSeries, rate: float) -> float:
    value = _value_and_slope(series, rate)[0]
    return min(abs(value - float(series.theoretical)), abs(value - float(series.settlement)))


def _fit(sample: Sequence[PublishedSeries], price_of: Callable[[PublishedSeries], Decimal]) -> float:
    """Least squares, by Gauss and Newton."""
    rate = 0.0
    for step in range(STEPS):
        valued = ((_value_and_slope(each, rate), float(price_of(each))) for each in sample)
        misses = sorted(((value - price, slope) for (value, slope), price in valued), key=lambda pair: abs(pair[0]))
        if step >= STEPS // 2:
            most = OUTLIER * abs(misses[len(misses) // 2][0])
            misses = [pair for pair in misses if abs(pair[0]) <= most]
        if weight := sum(slope * slope for _, slope in misses):
            rate = _bounded(rate - sum(miss * slope for miss, slope in misses) / weight)
    return rate
