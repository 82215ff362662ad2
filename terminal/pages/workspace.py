"""The trading screen. The page is a frame; its figures arrive over the WebSocket."""

from asgiref.sync import sync_to_async
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _

from exchange.engine.reasons import Refusal
from exchange.models.participants import accounts_of
from terminal.hub import started_hub
from terminal.wire.boards import choices_out
from terminal.wording.refusals import explained


@login_required
async def home(request: HttpRequest) -> HttpResponse:
    """Open the first product's lead contract."""
    try:
        board = (await started_hub()).board
    except Refusal as refusal:
        return await _problem(request, explained(refusal), 503)
    offered = [markets for product in board.products.values() if (markets := board.offered_outrights(product))]
    if not offered:
        return await _problem(request, _("No contract is listed yet."), 503)
    # A product with no reference takes no order, so it is the last resort.
    markets = min(offered, key=lambda markets: all(each.reference is None for each in markets))
    return redirect("workspace", next((market for market in markets if market.leads), markets[0]).symbol)


@login_required
async def workspace(request: HttpRequest, symbol: str, board_key: str = "") -> HttpResponse:
    try:
        board = (await started_hub()).board
        board.market(symbol)
    except Refusal as refusal:
        return await _problem(request, explained(refusal), 404)
    signs = {code: product.terms.spread_sign for code, product in board.products.items()}
    spread_buys = {code: "far" if sign > 0 else "near" for code, sign in signs.items() if sign}
    user = await request.auser()
    accounts = [account async for account in accounts_of(user.pk)]
    context = {"symbol": symbol, "accounts": accounts, "spread_buys": spread_buys, "section": "trade"}
    context |= {"board_choices": choices_out(board), "board_key": board_key}
    return await sync_to_async(render)(request, "terminal/workspace.html", context)


async def _problem(request: HttpRequest, message: str, status: int) -> HttpResponse:
    return await sync_to_async(render)(request, "terminal/problem.html", {"message": message}, status=status)
