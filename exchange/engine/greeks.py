"""How an option's value moves, for one unit of the underlying."""

from decimal import Decimal, localcontext
from typing import NamedTuple

from exchange.engine.black import _CONTEXT, _PERCENT, _ROOT_TWO_PI, Option
from exchange.engine.rules import Underlying
from exchange.engine.units import SCALE


class Greeks(NamedTuple):
    delta: Decimal
    gamma: Decimal
    """What delta gains as the underlying rises by one point."""
    vega: Decimal
    """Points gained as volatility rises by one percentage point."""
    theta: Decimal
    """Points gained as one calendar day passes."""


def greeks(option: Option, underlying: Underlying) -> Greeks:
    value, delta = option.value_and_delta(underlying)
    if option.days <= 0 or underlying.volatility <= 0 or underlying.price <= 0:
        return Greeks(delta, Decimal(0), Decimal(0), Decimal(0))
    with localcontext(_CONTEXT):
        years, price = Decimal(option.days) / 365, Decimal(underlying.price) / SCALE
        spread = underlying.volatility / _PERCENT * years.sqrt()
        drift = (underlying.interest - underlying.dividend) / _PERCENT * years
        upper = ((Decimal(underlying.price) / option.strike).ln() + drift) / spread + spread / 2
        density = (-underlying.dividend / _PERCENT * years - upper * upper / 2).exp() / _ROOT_TWO_PI
        theta = Decimal(option._replace(days=option.days - 1).value(underlying) - value) / SCALE
        return Greeks(delta, density / (price * spread), price * density * years.sqrt() / 100, theta)
