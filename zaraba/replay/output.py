"""Events as `zaraba replay` prints them."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from exchange.engine import events as ev
from exchange.engine.brackets import names
from exchange.engine.chains import SPREAD
from exchange.engine.commands import PLAIN, Bracket
from exchange.engine.state import State
from exchange.engine.units import to_iso, to_text
from exchange.engine.vocabulary import TradeKind
from exchange.recording.terms import bracket_out
from marketmaker.meter.watch import Watch
from marketmaker.progress import seconds
from terminal.wire.orders import price_text


def shown(state: State, event: ev.Event) -> dict[str, Any] | None:
    """None for the events that tell of the timetable rather than of the file's orders."""
    fields = _fields(state, event)
    return fields and {"time": to_iso(event.time_ms), **fields}


def performance(watch: Watch, time_ms: int) -> Iterator[dict[str, Any]]:
    def number(length_ms: Fraction | int) -> int | float:
        exact = seconds(length_ms)
        return float(exact) if exact % 1 else int(exact)

    who = {
        "time": to_iso(time_ms),
        "event": "performance",
        "account": watch.accounts[0],
        "programme": watch.programme.code,
    }
    for day, tally in sorted(watch.tallies.items()):
        if tally.due_ms or tally.exempt_ms:
            yield {
                **who,
                "date": day.isoformat(),
                "met_seconds": number(tally.met_ms),
                "due_seconds": number(tally.due_ms),
            }


def _fields(state: State, event: ev.Event) -> dict[str, Any] | None:
    if isinstance(event, ev.OrderEvent):
        order = {"order": event.client_order_id, "account": event.account, "symbol": event.symbol}
        return {"event": type(event).__name__.lower(), **order, **_order_fields(state, event)}
    match event:
        case ev.Traded() if event.kind is TradeKind.SPREAD_LEG:
            orders = {"buy_order": event.buy_client_order_id, "sell_order": event.sell_client_order_id}
            return {
                "event": "leg",
                "symbol": event.symbol,
                "price": to_text(event.price),
                "quantity": event.quantity,
                **orders,
            }
        case ev.Traded():
            return {
                "event": "trade",
                "symbol": event.symbol,
                "price": to_text(event.price),
                "quantity": event.quantity,
                "buy_order": event.buy_client_order_id,
                "sell_order": event.sell_client_order_id,
                "kind": event.kind,
                "buy_account": event.buy_account,
                "sell_account": event.sell_account,
                "trading_day": event.trading_day,
            }
        case ev.Rejected():
            order = {"order": event.client_order_id, "account": event.account}
            return {"event": "rejected", **order, "reason": event.reason, "message": event.message}
        case ev.Halted():
            until = event.until_ms and to_iso(event.until_ms)
            return {"event": "halted", "symbol": event.symbol, "reason": event.cause, "until": until}
        case ev.LossCutClosed():
            amounts = {"loss": to_text(event.loss), "deposit": to_text(event.deposit)}
            return {
                "event": "loss_cut",
                "account": event.account,
                "symbol": event.symbol,
                "quantity": event.lots,
                **amounts,
            }
        case ev.Resumed():
            return {"event": "resumed", "symbol": event.symbol}
    return None


def _held_terms(event: ev.OrderEvent, stop: int | None, trail: int | None, bracket: Bracket | None) -> dict[str, Any]:
    """Only a trailing stop, a bracket's entry and its exits have these."""
    terms: dict[str, Any] = {} if bracket is None else {"bracket": bracket_out(bracket)}
    if entry := "!" in event.client_order_id and names.entry_id(event.client_order_id):
        terms["entry"] = entry
    if trail is not None:
        terms["trail_by"] = to_text(trail)
    if terms and stop is not None:
        terms["stop"] = to_text(stop)
    return terms


def _order_fields(state: State, event: ev.OrderEvent) -> dict[str, Any]:
    match event:
        case ev.Accepted():
            market, extra = state.markets[event.symbol], event.instructions or PLAIN
            return {
                "request_type": "new",
                "trade_type": SPREAD if market.legs else market.product.rules.trade_type,
                "product": market.product.rules.code,
                "contract_month": market.spec.month,
                "side": event.side,
                "quantity": event.quantity,
                "price": price_text(event.price),
                "condition": event.condition,
                "capacity": event.capacity,
                "until": event.until,
                **_held_terms(event, extra.stop, extra.trail, extra.bracket),
            }
        case ev.Amended():
            figures = {"price": price_text(event.price), "quantity": event.quantity, "remaining": event.remaining}
            held = _held_terms(event, event.stop, event.trail, event.bracket)
            return {**figures, "kept_priority": event.kept_priority, **held}
        case ev.Triggered():
            level = {} if event.trailed_to is None else {"stop": to_text(event.trailed_to)}
            return {"price": price_text(event.price), "condition": event.condition, **level}
        case ev.Cancelled() | ev.Expired():
            return {"quantity": event.quantity, "cause": event.cause}
    return {}
