"""Keeping each session's statistics up with its trades."""

from collections import defaultdict
from datetime import date
from typing import NamedTuple

from exchange.engine.events import Traded
from exchange.engine.units import to_decimal, to_scaled
from exchange.engine.vocabulary import ON_BOOK
from exchange.models import SessionStatistics, Trade


class _Print(NamedTuple):
    trade_id: int
    price: int
    quantity: int
    kind: str


def add_trades(trades: list[Traded]) -> None:
    sessions: dict[tuple[str, date, str], list[_Print]] = defaultdict(list)
    for trade in trades:
        key = trade.symbol, trade.trading_day, trade.session
        sessions[key].append(_Print(trade.trade_id, trade.price, trade.quantity, trade.kind))
    for key, prints in sessions.items():
        _add(*key, prints)


def cancel_trades(trade_ids: list[int]) -> None:
    """A cancelled trade leaves its session's figures as if it had never been."""
    for trade in Trade.objects.filter(id__in=trade_ids):
        Trade.objects.filter(id=trade.id).update(cancelled=True)
        key = {"contract": trade.contract_id, "trading_day": trade.trading_day, "session": trade.session}
        SessionStatistics.objects.filter(**key).delete()
        rest = Trade.objects.filter(**key, cancelled=False).order_by("id")
        if prints := [_Print(each.id, to_scaled(each.price), each.quantity, each.kind) for each in rest]:
            _add(trade.contract_id, trade.trading_day, trade.session, prints)


def _add(symbol: str, day: date, session: str, prints: list[_Print]) -> None:
    key = {"contract_id": symbol, "trading_day": day, "session": session}
    row = SessionStatistics.objects.filter(**key).first() or SessionStatistics(**key, first_trade=prints[0].trade_id)
    if prices := [each.price for each in prints if each.kind in ON_BOOK]:
        first, high, low, row.close = map(to_decimal, (prices[0], max(prices), min(prices), prices[-1]))
        fresh = row.open is None
        row.open, row.high, row.low = (
            (first, high, low) if fresh else (row.open, max(row.high, high), min(row.low, low))
        )
    row.last_trade = prints[-1].trade_id
    row.volume += sum(each.quantity for each in prints)
    row.points += to_decimal(sum(each.price * each.quantity for each in prints))
    row.trades += len(prints)
    row.save()
