"""The figures of an account's equity curve."""

from datetime import date
from decimal import Decimal

from channels.db import database_sync_to_async
from django.http import HttpRequest
from ninja import Router
from typing_extensions import TypedDict

from clearing.equity import EquityDay, curve, live_day
from exchange.engine.units import to_scaled, to_text
from terminal.api.base import REFUSALS, current_board, who
from terminal.api.paging import Cursor, Limit, date_of, page_of

router = Router(tags=["Account"])


class EquityDayOut(TypedDict):
    """`equity` is the sum of the next four. `profit` is its change, less transfers and the change in collateral."""

    trading_day: date
    equity: str
    cash: str
    collateral: str
    options: str
    unsettled: str
    deposits: str
    withdrawals: str
    deliveries: str
    profit: str


class EquityOut(TypedDict):
    today: EquityDayOut | None
    items: list[EquityDayOut]
    next: str | None


def _text(amount: Decimal) -> str:
    return to_text(to_scaled(amount))


def _day_out(day: EquityDay) -> EquityDayOut:
    return {
        "trading_day": day.trading_day,
        "equity": _text(day.equity),
        "cash": _text(day.cash),
        "collateral": _text(day.collateral),
        "options": _text(day.options),
        "unsettled": _text(day.unsettled),
        "deposits": _text(day.deposits),
        "withdrawals": _text(day.withdrawals),
        "deliveries": _text(day.deliveries),
        "profit": _text(day.profit),
    }


@router.get("/equity", response={200: EquityOut, **REFUSALS})
async def equity_curve(
    request: HttpRequest, account: str | None = None, limit: Limit = 100, cursor: Cursor = None
) -> EquityOut:
    """One item for each statement, newest first. The first page also has `today`, at the mark prices."""
    code, before, board = who(request).account(account), date_of(cursor), await current_board()
    await board.recorded("clearing")
    shares = [(gateway.state, share) for gateway, share in board.accounts(code).items()]
    today = live_day(min(state.trading_day for state, _ in shares), shares) if shares and not cursor else None
    days = await database_sync_to_async(curve)(code, before, limit + 1, today)
    live = _day_out(days.pop()) if days and days[-1] is today else None
    found, following = page_of(days[::-1], limit, lambda day: day.trading_day)
    return {"today": live, "items": [_day_out(day) for day in found], "next": following}
