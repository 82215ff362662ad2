"""An account's positions on one underlying with their Greeks, and what an order would add to them and to margin."""

import asyncio
from typing import Any

from pydantic import BaseModel, ConfigDict

from exchange.engine import guards, what_if
from exchange.engine.markets import Market
from exchange.engine.reasons import Refusal
from exchange.engine.refusals import Why
from exchange.engine.risk import Standing, standing
from exchange.engine.units import to_text
from exchange.engine.vocabulary import Condition, Side
from exchange.journal.switchboard import Switchboard
from terminal.access import Identity
from terminal.refusals import Absent, BadMessage
from terminal.wire.options import values_out
from terminal.wire.orders import position_out
from terminal.wire.refusals import refusal_out
from terminal.wire.requests import ClientOrderId, Figure, Name, New, Request


class LimitOrder(BaseModel):
    model_config = ConfigDict(extra="forbid")

    symbol: Name
    side: Side
    price: Figure
    quantity: Figure
    condition: Condition | None = None


class WhatIf(Request):
    client_order_id: ClientOrderId | None = None
    product: Name
    order: LimitOrder | None = None


def _leg_out(board: Switchboard, market: Market, lots: int, price: str | None) -> dict[str, Any]:
    """A contract that has ended, or whose underlying has no price, has no values."""
    leg = {"symbol": market.symbol, "quantity": lots, "price": price, "multiplier": market.spec.multiplier}
    leg |= values_out(board.gateway_of(market.symbol).state, market)
    if market.series:
        return {**leg, "right": "call" if market.series.call else "put", "strike": to_text(market.series.strike)}
    if market.listed:
        leg |= {"underlying_price": to_text(market.mark), "delta": "1", "gamma": "0", "vega": "0", "theta": "0"}
    return {**leg, "right": None, "strike": None}


def _margin_out(shares: list[Standing]) -> dict[str, str]:
    return {
        "required": to_text(sum(share.required for share in shares)),
        "free": to_text(sum(share.free for share in shares)),
    }


def _trial_out(board: Switchboard, who: Identity, code: str, order: LimitOrder | None) -> dict[str, Any]:
    """With no pause in it, so that margin before and after go by the same prices."""
    accounts = board.accounts(code)
    shares = {gateway: standing(gateway.state, account) for gateway, account in accounts.items()}
    margin = _margin_out(list(shares.values()))
    answer: dict[str, Any] = {"margin": margin, "margin_after": None, "fills": [], "refusal": None}
    if order is None:
        return answer
    gateway = board.gateway_of(order.symbol)
    try:
        request = New(account=code, client_order_id="what-if", **dict(order)).command(who, board)
        account = guards.known_account(gateway.state, code)
        market = guards.listed_market(gateway.state, order.symbol)
    except Refusal as unusable:
        return {**answer, "refusal": refusal_out(unusable)}
    refusal = what_if.refusal_of(gateway.state, account, request)
    if refusal and request.quantity <= 0:
        return {**answer, "refusal": refusal_out(refusal)}
    fills = what_if.fills_of(market, request.side, request.price or 0, request.quantity)
    shares[gateway] = what_if.standing_after(gateway.state, account, fills)
    return {
        **answer,
        "margin_after": _margin_out(list(shares.values())),
        "fills": [_leg_out(board, fill.market, fill.lots, to_text(fill.price)) for fill in fills],
        "refusal": refusal_out(refusal) if refusal else None,
    }


async def what_if_out(board: Switchboard, who: Identity, asked: WhatIf) -> dict[str, Any]:
    code, products = who.account(asked.account), board.products
    if asked.product not in products:
        raise Why.NOT_LISTED(symbol=asked.product)
    if not board.accounts(code):
        raise Absent.ACCOUNT_NOT_YET_KNOWN(account=code)
    underlying = products[asked.product].rules.underlying
    ordered = products.get(asked.order.symbol.partition("-")[0]) if asked.order else None
    if asked.order and ordered and ordered.rules.underlying != underlying:
        raise BadMessage.OTHER_UNDERLYING(symbol=asked.order.symbol, product=asked.product)
    held = [
        (holding.market, holding.position, position_out(holding)["average_price"])
        for account in board.accounts(code).values()
        for holding in account.holdings.values()
        if holding.position and holding.market.product.rules.underlying == underlying
    ]
    trial, positions = _trial_out(board, who, code, asked.order), []
    for market, lots, price in held:
        await asyncio.sleep(0)
        positions.append(_leg_out(board, market, lots, price))
    return {"account": code, "product": asked.product, "positions": positions, **trial}
