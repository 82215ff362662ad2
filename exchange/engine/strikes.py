"""The strikes that an option rule lists around a price."""

from functools import lru_cache

from exchange.engine.rules import Bands, OptionTerms, band
from exchange.engine.units import MAX_PRICE


def nearest(step: int, price: int) -> int:
    return (2 * price + step) // (2 * step) * step


def around(terms: OptionTerms, price: int, *, is_near: bool, by_strike: bool = True) -> set[int]:
    """With `by_strike` the step changes with the strike. Without, that at the price holds for all."""
    steps = terms.strike_steps if by_strike else ((MAX_PRICE, band(terms.strike_steps, price)),)
    grids = [(steps, terms.strikes_each_way)]
    if is_near:
        grids.append((((MAX_PRICE, terms.near_step),), terms.near_each_way))
    if terms.wide_step:
        grids.append((((MAX_PRICE, terms.wide_step),), terms.wide_each_way))
    return {
        strike for steps, each_way in grids for strike in _walk(steps, nearest(band(steps, price), price), each_way)
    }


@lru_cache(maxsize=1000)
def _walk(steps: Bands, money: int, each_way: int) -> tuple[int, ...]:
    strikes, up, down = [money], money, money
    for _ in range(each_way):
        above, below = band(steps, up), band(steps, down - 1)
        up, down = (up // above + 1) * above, (down - 1) // below * below
        strikes += [up, down]
    return tuple(strike for strike in strikes if strike > 0)
