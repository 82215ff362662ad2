"""Notices of what the engine has done to an account unasked, and its trader cannot afford to miss."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from exchange.engine import events as ev
from exchange.engine.brackets.names import REST_MARK
from exchange.engine.sentences import Sentence
from exchange.engine.units import to_datetime, to_text
from exchange.engine.vocabulary import Cause, Side, TradeKind
from exchange.models import Account, Notice, Order
from exchange.notices import Alert

SYMBOLS_NAMED = 5
STOP_ENDINGS = {
    Cause.CONDITION: Alert.STOP_UNFILLED,
    Cause.RISK_CHECK: Alert.STOP_REFUSED,
    Cause.PRICE_LIMITS: Alert.STOP_PRICE_NOT_TAKEN,
    Cause.TICK_CHANGED: Alert.STOP_PRICE_NOT_TAKEN,
}
REMOVALS = {
    Cause.PRICE_LIMITS: Alert.ORDERS_OUTSIDE_LIMITS,
    Cause.TICK_CHANGED: Alert.ORDERS_OFF_TICK,
    Cause.SUSPENDED: Alert.ORDERS_SUSPENDED,
    Cause.PROHIBITED: Alert.ORDERS_PROHIBITED,
    Cause.RISK_CHECK: Alert.ORDERS_REFUSED,
    Cause.PROTECTION: Alert.ORDERS_PULLED,
}
_ENDINGS = (ev.Cancelled, ev.Expired)
_OTHERS = {ev.Triggered, ev.LossCutClosed, ev.Exercised}

Told = tuple[int, str, Sentence]
"""A time, an account and what it is told."""


def send(commands: Iterable[list[ev.Event]]) -> None:
    """Takes each command's events, once their orders are recorded."""
    told = [each for events in commands if any(map(_may_alert, events)) for each in _alerts(events)]
    known = set(Account.objects.values_list("code", flat=True)) if told else set()
    for time_ms, account, sentence in told:
        if account in known:
            Notice.send(sentence, to_datetime(time_ms), account)


def _may_alert(event: ev.Event) -> bool:
    return event.cause in REMOVALS if isinstance(event, _ENDINGS) else type(event) in _OTHERS


def _alerts(events: list[ev.Event]) -> Iterator[Told]:
    triggers = {event.order_id: event for event in events if isinstance(event, ev.Triggered)}
    endings = {event.order_id: event for event in events if isinstance(event, _ENDINGS)}
    trades = [event for event in events if isinstance(event, ev.Traded)]
    traded = {order_id for trade in trades for order_id in (trade.buy_order_id, trade.sell_order_id)}
    entered = {(event.account, event.client_order_id): event for event in events if isinstance(event, ev.Accepted)}
    for order_id, trigger in triggers.items():
        rest = entered.get((trigger.account, trigger.client_order_id + REST_MARK))
        if rest and rest.order_id not in endings:
            terms = {"lots": rest.quantity, "symbol": rest.symbol, "price": to_text(rest.price or 0)}
            yield trigger.time_ms, trigger.account, Alert.STOP_LEFT_TO_LIMIT(side=rest.side, **terms)
        elif sentence := _of_stop(trigger, endings.get(order_id), traded=order_id in traded):
            yield trigger.time_ms, trigger.account, sentence
    yield from _of_removals(ending for order_id, ending in endings.items() if order_id not in triggers)
    for event in events:
        if isinstance(event, ev.LossCutClosed):
            yield event.time_ms, event.account, Alert.LOSS_CUT_CLOSED(lots=event.lots, symbol=event.symbol)
        elif isinstance(event, ev.Traded) and event.kind is TradeKind.STOP_LOSS:
            broker, side = (event.sell_account, Side.SELL) if event.buy_order_id else (event.buy_account, Side.BUY)
            terms = {"lots": event.quantity, "symbol": event.symbol, "price": to_text(event.price)}
            yield event.time_ms, broker, Alert.STOP_LOSS_TAKEN(side=side, **terms)
        elif isinstance(event, ev.Exercised):
            for account, lots in event.lots.items():
                if lots < 0:
                    yield event.time_ms, account, Alert.OPTION_ASSIGNED(lots=-lots, symbol=event.symbol)


def _of_stop(trigger: ev.Triggered, ending: ev.Cancelled | ev.Expired | None, *, traded: bool) -> Sentence | None:
    """None for one that did its job, or whose position had gone."""
    if (ending is None and traded) or (ending and ending.cause not in STOP_ENDINGS):
        return None
    order = Order.objects.filter(pk=trigger.order_id).first()
    named = {"side": order.side if order else "", "symbol": trigger.symbol}
    if ending is None:
        return Alert.STOP_WAITS(**named)
    alert = Alert.STOP_PART_FILLED if traded else STOP_ENDINGS[ending.cause]
    return alert(**named, lots=ending.quantity)


def _of_removals(endings: Iterable[ev.Cancelled | ev.Expired]) -> Iterator[Told]:
    """One notice for all that an account lost to one cause."""
    lost = defaultdict(list)
    for ending in endings:
        if ending.cause in REMOVALS:
            lost[ending.account, ending.cause].append(ending)
    for (account, cause), own in lost.items():
        symbols = sorted({ending.symbol for ending in own})
        named = ", ".join(symbols[:SYMBOLS_NAMED]) + (", …" if len(symbols) > SYMBOLS_NAMED else "")
        yield own[0].time_ms, account, REMOVALS[cause](orders=len(own), symbols=named)
