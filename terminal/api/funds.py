"""Positions, margin, allotments and daily statements."""

import asyncio
from datetime import date

from channels.db import database_sync_to_async
from django.http import HttpRequest
from ninja import Router
from typing_extensions import TypedDict

from clearing import allotments
from clearing.models import DailyPosition, Statement
from clearing.profit import books_of
from clearing.statements import entries_of
from exchange import entry
from exchange.engine.reasons import Reason, Refusal
from exchange.journal.gateway import ANSWER_WITHIN_S
from exchange.journal.layout import MAIN
from terminal import desk
from terminal.api.base import REFUSALS, current_board, who
from terminal.api.paging import Cursor, Limit, date_of, page_of
from terminal.feeds.profit import profit_now
from terminal.refusals import Absent
from terminal.wire.orders import MarginOut, PositionOut, margin_out, open_positions
from terminal.wire.profit import ProfitOut
from terminal.wire.requests import ClientOrderId, Figure, Name, Request

router = Router(tags=["Account"])


class PositionsOut(TypedDict):
    items: list[PositionOut]


class AllotmentIn(Request):
    client_order_id: ClientOrderId
    source: Name = MAIN
    target: Name
    amount: Figure


class AllottedOut(TypedDict):
    client_order_id: str


class StatementOut(TypedDict):
    account: str
    trading_day: date
    cash: str
    collateral: str
    required: str
    excess: str


class StatementsOut(TypedDict):
    items: list[StatementOut]
    next: str | None


class LineOut(TypedDict):
    item: str
    symbol: str | None
    working: str
    amount: str


class SettledOut(TypedDict):
    symbol: str
    long: int
    short: int
    settlement_price: str


class WholeStatementOut(StatementOut):
    entries: list[LineOut]
    margin: list[LineOut]
    positions: list[SettledOut]


@router.get("/positions", response={200: PositionsOut, **REFUSALS})
async def list_positions(request: HttpRequest, account: str | None = None) -> PositionsOut:
    """A short position is negative."""
    return {"items": open_positions((await current_board()).accounts(who(request).account(account)).values())}


@router.get("/margin", response={200: MarginOut, **REFUSALS})
async def get_margin(request: HttpRequest, account: str | None = None) -> MarginOut:
    """As the engine would check the next order. `profit` is since the last settlement, and only a loss counts."""
    code = who(request).account(account)
    if accounts := (await current_board()).accounts(code):
        return margin_out(accounts)
    raise Absent.ACCOUNT_NOT_YET_KNOWN(account=code)


@router.get("/profit", response={200: ProfitOut, **REFUSALS})
async def get_profit(request: HttpRequest, account: str | None = None) -> ProfitOut:
    """Before fees, at each contract's last trade or else its reference price. `today` is since the last settlement."""
    code, board = who(request).account(account), await current_board()
    complete = await board.recorded("clearing")
    books = await database_sync_to_async(books_of)(code)
    return profit_now(board, code, books, complete=complete)


@router.post("/allotments", response={200: AllottedOut, **REFUSALS})
async def allot(request: HttpRequest, body: AllotmentIn) -> AllottedOut:
    """Moves free cash between partitions. Answers when it has left the source; it arrives a moment later."""
    who(request).check_may_trade()
    terms = who(request).account(body.account), body.source, body.target, body.amount
    key = entry.client_order_id(body.client_order_id)
    row = await database_sync_to_async(allotments.ask)(who(request).username, *terms, key)
    try:
        async with asyncio.timeout(ANSWER_WITHIN_S):
            while not row.applied:
                await asyncio.sleep(0.05)
                await row.arefresh_from_db()
    except TimeoutError:
        raise desk.unknown_outcome() from None
    if row.refusal:
        raise Refusal(Reason.INSUFFICIENT_MARGIN, row.refusal, code=row.refusal_code, figures=row.refusal_figures)
    return {"client_order_id": key}


def _statement_out(row: Statement) -> StatementOut:
    return {
        "account": row.account_id,
        "trading_day": row.trading_day,
        "cash": f"{row.cash:f}",
        "collateral": f"{row.collateral:f}",
        "required": f"{row.required:f}",
        "excess": f"{row.excess:f}",
    }


@router.get("/statements", response={200: StatementsOut, **REFUSALS})
async def list_statements(
    request: HttpRequest, account: str | None = None, limit: Limit = 100, cursor: Cursor = None
) -> StatementsOut:
    """Newest first."""
    rows = Statement.objects.filter(account=who(request).account(account), trading_day__lt=date_of(cursor))
    found, following = page_of([row async for row in rows[: limit + 1]], limit, lambda row: row.trading_day)
    return {"items": [_statement_out(row) for row in found], "next": following}


@router.get("/statements/{trading_day}", response={200: WholeStatementOut, **REFUSALS})
async def get_statement(request: HttpRequest, trading_day: date, account: str | None = None) -> WholeStatementOut:
    """`entries` are the day's payments, and `margin` the parts of the requirement and the collateral."""
    code = who(request).account(account)
    row = await Statement.objects.filter(account=code, trading_day=trading_day).afirst()
    if row is None:
        raise Absent.NO_SUCH_STATEMENT(account=code, day=trading_day)
    return {
        **_statement_out(row),
        "entries": [
            {
                "item": each.kind,
                "symbol": each.contract_id,
                "working": each.working,
                "amount": f"{each.amount_for(code):f}",
            }
            async for each in entries_of(code, trading_day)
        ],
        "margin": [
            {"item": name, "symbol": None, "working": working, "amount": amount}
            for name, working, amount, _ in row.workings
        ],
        "positions": [
            {"symbol": each.contract_id, "long": each.long, "short": each.short, "settlement_price": f"{each.price:f}"}
            async for each in DailyPosition.objects.filter(account=code, trading_day=trading_day)
        ],
    }
