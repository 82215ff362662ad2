"""Contracts, books and trades."""

import asyncio

from django.http import HttpRequest
from ninja import Router
from typing_extensions import TypedDict

from clearing.loss_cuts import LossCutOut, quote_loss_cut
from exchange.engine import chains, guards
from exchange.engine.markets import Market
from exchange.engine.vocabulary import Side
from exchange.journal.switchboard import Switchboard
from exchange.models import Trade
from terminal.api.base import REFUSALS, current_board
from terminal.api.paging import Cursor, Limit, numbers_of, page_of
from terminal.wire.boards import listed_chain
from terminal.wire.markets import BookOut, ContractOut, TradeOut, contract_out, depth_of, levels_out, recorded_trade_out
from terminal.wire.options import ChainOut, ValuedContractOut, series_out, values_out
from terminal.wire.requests import Figure

router = Router(tags=["Market data"])


class ContractsOut(TypedDict):
    items: list[ContractOut]
    next: str | None


class TradesOut(TypedDict):
    items: list[TradeOut]
    next: str | None


def _contract_out(board: Switchboard, market: Market) -> ContractOut:
    gateway = board.gateway_of(market.symbol)
    return contract_out(gateway.state, market, gateway.now_ms())


@router.get("/contracts", response={200: ContractsOut, **REFUSALS})
async def list_contracts(
    request: HttpRequest, product: str | None = None, limit: Limit = 1000, cursor: Cursor = None
) -> ContractsOut:
    """By symbol: the outright futures or, for one product, also its series and spreads that have had an order."""
    board = await current_board()
    products = (found for code, found in board.products.items() if product in (None, code))
    markets_of = board.offered_markets if product else board.offered_outrights
    listed = {each.symbol: each for found in products for each in markets_of(found)}
    symbols, following = page_of(sorted(symbol for symbol in listed if symbol > (cursor or "")), limit, str)
    return {"items": [_contract_out(board, listed[symbol]) for symbol in symbols], "next": following}


@router.get("/contracts/{path:symbol}", response={200: ValuedContractOut, **REFUSALS})
async def get_contract(request: HttpRequest, symbol: str) -> ValuedContractOut:
    """An option series also has its theoretical price, volatility and Greeks. In other contracts they are null."""
    board = await current_board()
    market = board.market(symbol)
    return {**_contract_out(board, market), **values_out(board.gateway_of(symbol).state, market)}


@router.get("/options/{month}", response={200: ChainOut, **REFUSALS})
async def get_chain(request: HttpRequest, month: str, limit: Limit = 1000, cursor: Cursor = None) -> ChainOut:
    """Every listed series of a month, such as 225OP-202609, from the highest strike down."""
    board = await current_board()
    chain = listed_chain(board, month)
    places = [2 * strike + call for strike in reversed(chain.strikes) for call in (1, 0)]
    [before] = numbers_of(cursor)
    places, following = page_of([place for place in places if place < before], limit, str)
    items = []
    for place in places:
        market = board.market(chains.series_symbol(month, bool(place % 2), place // 2))
        items.append(series_out(board.gateway_of(month).state, market))
        # A month has hundreds of series, and orders on this process's sockets must not wait for them all.
        await asyncio.sleep(0)
    return {"month": month, "last_trading_day": chain.spec.last_day, "items": items, "next": following}


@router.get("/book/{path:symbol}", response={200: BookOut, **REFUSALS})
async def get_book(request: HttpRequest, symbol: str, depth: Limit = 1000) -> BookOut:
    """Each level is [price, quantity], best first."""
    board = await current_board()
    market = board.market(symbol)
    bids, asks = (levels_out(depth_of(side, depth)) for side in (market.bids, market.asks))
    return {"symbol": symbol, "sequence": board.gateway_of(symbol).replica.sequence, "bids": bids, "asks": asks}


@router.get("/trades/{path:symbol}", response={200: TradesOut, **REFUSALS})
async def list_trades(request: HttpRequest, symbol: str, limit: Limit = 100, cursor: Cursor = None) -> TradesOut:
    """Newest first."""
    board = await current_board()
    trades = Trade.objects.filter(contract=board.market(symbol).symbol, cancelled=False, id__lt=numbers_of(cursor)[0])
    await board.recorded()
    found, following = page_of([trade async for trade in trades[: limit + 1]], limit, lambda trade: trade.id)
    return {"items": [recorded_trade_out(trade) for trade in found], "next": following}


@router.get("/loss-cut/{symbol}", response={200: LossCutOut, **REFUSALS})
async def check_loss_cut(
    request: HttpRequest, symbol: str, side: Side, price: Figure, level: Figure, limit: Figure, quantity: Figure
) -> LossCutOut:
    """The deposit and the worst loss of a loss-cut contract, or why its terms are not allowed."""
    market = guards.listed_market((await current_board()).gateway_of(symbol).state, symbol)
    rules = market.product.risk.loss_cut_percent, market.tick, market.spec.multiplier
    return quote_loss_cut(symbol, *rules, side, (price, level, limit), quantity)
