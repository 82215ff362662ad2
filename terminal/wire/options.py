"""A series' theoretical value, volatility and Greeks, for the API and the chain."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from typing_extensions import TypedDict

from exchange.engine import chains
from exchange.engine.black import implied_volatility
from exchange.engine.greeks import Greeks, greeks
from exchange.engine.markets import Market
from exchange.engine.rules import Underlying
from exchange.engine.state import State
from exchange.engine.units import to_text
from terminal.wire.markets import ContractOut
from terminal.wire.orders import price_text


class Valuation(NamedTuple):
    underlying: Underlying
    """With the series' own volatility and its month's rates."""
    value: int
    implied: int | None
    """By the middle of the market, or else the last trade."""
    greeks: Greeks
    """At the implied volatility, if there is one."""


class ValuesOut(TypedDict):
    underlying_price: str | None
    interest_percent: str | None
    dividend_percent: str | None
    volatility_percent: str | None
    days_to_expiry: int | None
    theoretical_price: str | None
    implied_volatility_percent: str | None
    delta: str | None
    gamma: str | None
    vega: str | None
    theta: str | None


class ValuedContractOut(ContractOut, ValuesOut):
    pass


class SeriesOut(ValuesOut):
    symbol: str
    right: str
    strike: str
    bid: str | None
    ask: str | None
    last_price: str | None
    reference_price: str | None


class ChainOut(TypedDict):
    month: str
    last_trading_day: date | None
    items: list[SeriesOut]
    next: str | None


def premium_of(market: Market) -> int | None:
    """What its implied volatility goes by."""
    bid, ask = market.best_prices
    return (bid + ask) // 2 if bid and ask else market.last


def valuation(state: State, market: Market) -> Valuation | None:
    """None for what is no listed series, and while the underlying has no price."""
    chain = market.product.chains.get(market.series.month_symbol) if market.series else None
    underlying = chains.with_smile(market, chains.latest(state, market.product, chain)) if chain else None
    if underlying is None:
        return None
    option, premium = market.option, premium_of(market)
    implied = implied_volatility(option, underlying, premium) if premium else None
    moves = greeks(option, underlying._replace(volatility=implied or underlying.volatility))
    return Valuation(underlying, option.value(underlying), implied, moves)


def rounded(figure: Decimal, places: int) -> str:
    """Adding zero drops the sign of a negative figure that rounds to nothing."""
    return f"{round(figure, places) + 0:f}"


def values_out(state: State, market: Market) -> ValuesOut:
    found = valuation(state, market)
    if found is None:
        return dict.fromkeys(ValuesOut.__annotations__)  # type: ignore[return-value]
    return {
        "underlying_price": to_text(found.underlying.price),
        "interest_percent": to_text(found.underlying.interest),
        "dividend_percent": to_text(found.underlying.dividend),
        "volatility_percent": to_text(found.underlying.volatility),
        "days_to_expiry": market.option.days,
        "theoretical_price": to_text(found.value),
        "implied_volatility_percent": price_text(found.implied),
        "delta": rounded(found.greeks.delta, 6),
        "gamma": rounded(found.greeks.gamma, 10),
        "vega": rounded(found.greeks.vega, 6),
        "theta": rounded(found.greeks.theta, 4),
    }


def series_out(state: State, market: Market) -> SeriesOut:
    option, (bid, ask) = market.option, market.best_prices
    return {
        "symbol": market.symbol,
        "right": "call" if option.call else "put",
        "strike": to_text(option.strike),
        "bid": price_text(bid),
        "ask": price_text(ask),
        "last_price": price_text(market.last),
        "reference_price": price_text(market.reference),
        **values_out(state, market),
    }
