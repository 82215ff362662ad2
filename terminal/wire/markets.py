"""Contracts, books and trades as they are sent out."""

from datetime import date
from itertools import islice
from typing import Annotated

from pydantic import WithJsonSchema
from typing_extensions import TypedDict

from exchange import models
from exchange.engine import auction, breakers, offers
from exchange.engine.book import BookSide
from exchange.engine.chains import SPREAD
from exchange.engine.events import Traded
from exchange.engine.itayose import uncrossing
from exchange.engine.listings import is_over
from exchange.engine.markets import Market
from exchange.engine.state import State
from exchange.engine.units import NEVER_MS, to_iso, to_ms, to_text
from exchange.engine.vocabulary import Phase
from terminal.wire.orders import price_text

# Tools that generate code or tests from the schema stumble over `prefixItems`, which a plain tuple would give.
_PAIR = WithJsonSchema({"type": "array", "items": {"type": ["string", "integer"]}, "minItems": 2, "maxItems": 2})
Level = Annotated[tuple[str, int], _PAIR]
TickBand = Annotated[tuple[str, str], _PAIR]


class QuoteOut(TypedDict):
    symbol: str
    product: str
    name: str
    group: str
    contract_month: str
    tick: str
    phase: str
    reference_price: str | None
    last_price: str | None
    volume: int
    quoted: bool


class WatchedOut(QuoteOut):
    bid: str | None
    ask: str | None


class ContractOut(QuoteOut):
    trade_type: str
    multiplier: int
    last_trading_day: date | None
    trading_day: date
    session: str | None
    next_phase_at: str | None
    no_cancel: bool
    halt_reason: str | None
    halt_ends_at: str | None
    lower_limit: str | None
    upper_limit: str | None
    breaker_low: str | None
    breaker_high: str | None
    indicative_price: str | None
    indicative_volume: int | None
    market_buy_quantity: int
    market_sell_quantity: int
    open_price: str | None
    high_price: str | None
    low_price: str | None
    conditions: list[str]
    default_condition: str
    market_orders: bool
    margin_per_lot: str
    ticks: list[TickBand]
    jnet: bool
    loss_cut_percent: str | None


class BookOut(TypedDict):
    symbol: str
    sequence: int
    bids: list[Level]
    asks: list[Level]


class TradeOut(TypedDict):
    trade_id: int
    time: str
    symbol: str
    price: str
    quantity: int
    kind: str
    aggressor: str | None
    trading_day: date


def phase_of(market: Market) -> str:
    if not market.listed:
        return "expired"
    return "halted" if market.halt and market.product.phase is not Phase.CLOSED else market.product.phase


def quote_out(market: Market) -> QuoteOut:
    rules = market.product.rules
    return {
        "symbol": market.symbol,
        "product": rules.code,
        "name": rules.name,
        "group": rules.group,
        "contract_month": market.spec.month,
        "tick": to_text(market.finest_tick),
        "phase": phase_of(market),
        "reference_price": price_text(market.reference),
        "last_price": price_text(market.last),
        "volume": market.volume,
        "quoted": bool(market.bids.best or market.asks.best),
    }


def watched_out(market: Market) -> WatchedOut:
    bid, ask = map(price_text, market.best_prices)
    return {**quote_out(market), "bid": bid, "ask": ask}


def contract_out(state: State, market: Market, now_ms: int) -> ContractOut:
    product, priced, traded = market.product, market.reference is not None, market.open is not None
    session, closed = product.session, product.phase is Phase.CLOSED
    offered = offers.is_offered(state, market) or is_over(market.spec, product.trading_day)
    breaker = breakers.dynamic_range(market, auction.next_range(market))
    low, high = (None, None) if breaker == breakers.UNBOUNDED else map(to_text, breaker)
    indicative = None if market.matching or closed else uncrossing(market)
    halt_ends_ms = (
        None
        if market.staff_halt
        else state.halt_ends_ms.get(market.symbol, product.static_halt_ends_ms * bool(market.halt))
    )
    return {
        **quote_out(market),
        "phase": phase_of(market) if offered else "withdrawn",
        "trade_type": SPREAD if market.legs else product.rules.trade_type,
        "multiplier": market.spec.multiplier,
        "last_trading_day": market.spec.last_day,
        "trading_day": product.trading_day,
        "session": session.name if session else None,
        "next_phase_at": None if product.due_ms == NEVER_MS else to_iso(product.due_ms),
        "no_cancel": session is not None and session.forbids_cancel_at(now_ms),
        "halt_reason": market.halt,
        "halt_ends_at": to_iso(halt_ends_ms) if halt_ends_ms else None,
        "lower_limit": to_text(market.lower) if priced else None,
        "upper_limit": to_text(market.upper) if priced else None,
        "breaker_low": low,
        "breaker_high": high,
        "indicative_price": to_text(indicative.price) if indicative else None,
        "indicative_volume": indicative.volume if indicative else None,
        "market_buy_quantity": market.bids.at_market,
        "market_sell_quantity": market.asks.at_market,
        "open_price": price_text(market.open),
        "high_price": to_text(market.high) if traded else None,
        "low_price": to_text(market.low) if traded else None,
        "conditions": list(product.terms.conditions),
        "default_condition": product.terms.default_condition,
        "market_orders": product.terms.market_orders and not market.legs,
        "ticks": [(to_text(bound), to_text(tick)) for bound, tick in product.terms.option.ticks]
        if product.terms.option
        else [],
        "jnet": product.terms.jnet is not None and not market.legs,
        "margin_per_lot": to_text(market.margin),
        "loss_cut_percent": price_text(product.risk.loss_cut_percent),
    }


def depth_of(side: BookSide, levels: int) -> dict[int, int]:
    """Quantity by price, best first."""
    return dict(islice(((level.price, level.quantity) for level in side if level.price is not None), levels))


def levels_out(depth: dict[int, int]) -> list[Level]:
    return [(to_text(price), quantity) for price, quantity in depth.items()]


def trade_out(trade: Traded) -> TradeOut:
    return {
        "trade_id": trade.trade_id,
        "time": to_iso(trade.time_ms),
        "symbol": trade.symbol,
        "price": to_text(trade.price),
        "quantity": trade.quantity,
        "kind": trade.kind,
        "aggressor": trade.aggressor,
        "trading_day": trade.trading_day,
    }


def recorded_trade_out(trade: models.Trade) -> TradeOut:
    return {
        "trade_id": trade.id,
        "time": to_iso(to_ms(trade.time)),
        "symbol": trade.contract_id,
        "price": f"{trade.price:f}",
        "quantity": trade.quantity,
        "kind": trade.kind,
        "aggressor": trade.aggressor or None,
        "trading_day": trade.trading_day,
    }
