"""Contracts, books and trades."""

from django.http import HttpRequest
from ninja import Router
from typing_extensions import TypedDict

from clearing.loss_cuts import LossCutOut, quote_loss_cut
from exchange.engine import guards
from exchange.engine.vocabulary import Side
from exchange.models import Trade
from terminal.api.base import REFUSALS
from terminal.api.orders import Limit
from terminal.hub import started_hub
from terminal.wire.markets import BookOut, ContractOut, TradeOut, contract_out, depth_of, levels_out, recorded_trade_out
from terminal.wire.requests import Figure

router = Router(tags=["Market data"])


class ContractsOut(TypedDict):
    items: list[ContractOut]


class TradesOut(TypedDict):
    items: list[TradeOut]


@router.get("/contracts", response={200: ContractsOut, **REFUSALS})
async def list_contracts(request: HttpRequest, product: str | None = None) -> ContractsOut:
    """The outright futures or, for one product, also its series and spreads that have had an order."""
    gateway = (await started_hub()).gateway
    products = (found for code, found in gateway.state.products.items() if product in (None, code))
    return {
        "items": [
            contract_out(gateway.state, each, gateway.now_ms())
            for found in products
            for each in (found.markets if product else found.outrights)
        ]
    }


@router.get("/contracts/{path:symbol}", response={200: ContractOut, **REFUSALS})
async def get_contract(request: HttpRequest, symbol: str) -> ContractOut:
    gateway = (await started_hub()).gateway
    return contract_out(gateway.state, guards.known_market(gateway.state, symbol), gateway.now_ms())


@router.get("/book/{path:symbol}", response={200: BookOut, **REFUSALS})
async def get_book(request: HttpRequest, symbol: str, depth: Limit = 1000) -> BookOut:
    """Each level is [price, quantity], best first."""
    gateway = (await started_hub()).gateway
    market = guards.known_market(gateway.state, symbol)
    bids, asks = (levels_out(depth_of(side, depth)) for side in (market.bids, market.asks))
    return {"symbol": symbol, "sequence": gateway.replica.sequence, "bids": bids, "asks": asks}


@router.get("/trades/{path:symbol}", response={200: TradesOut, **REFUSALS})
async def list_trades(request: HttpRequest, symbol: str, limit: Limit = 100) -> TradesOut:
    """Newest first."""
    gateway = (await started_hub()).gateway
    guards.known_market(gateway.state, symbol)
    await gateway.recorded()
    return {
        "items": [
            recorded_trade_out(trade) async for trade in Trade.objects.filter(contract=symbol, cancelled=False)[:limit]
        ]
    }


@router.get("/loss-cut/{symbol}", response={200: LossCutOut, **REFUSALS})
async def check_loss_cut(
    request: HttpRequest, symbol: str, side: Side, price: Figure, level: Figure, limit: Figure, quantity: Figure
) -> LossCutOut:
    """The deposit and the worst loss of a loss-cut contract, or why its terms are not allowed."""
    market = guards.listed_market((await started_hub()).gateway.state, symbol)
    rules = market.product.risk.loss_cut_percent, market.tick, market.spec.multiplier
    return quote_loss_cut(symbol, *rules, side, (price, level, limit), quantity)
