"""The trading screen. The page is a frame; its figures arrive over the WebSocket."""

from asgiref.sync import sync_to_async
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from exchange.engine.reasons import Refusal
from exchange.models.participants import accounts_of
from terminal.hub import started_hub


@login_required
async def home(request: HttpRequest) -> HttpResponse:
    """Open the first product's lead contract."""
    try:
        products = (await started_hub()).board.products.values()
    except Refusal as refusal:
        return await _problem(request, refusal.message, 503)
    markets = next((product.outrights for product in products if product.outrights), None)
    if markets is None:
        return await _problem(request, "No contract is listed yet.", 503)
    return redirect("workspace", next((market for market in markets if market.leads), markets[0]).symbol)


@login_required
async def workspace(request: HttpRequest, symbol: str) -> HttpResponse:
    try:
        (await started_hub()).board.market(symbol)
    except Refusal as refusal:
        return await _problem(request, refusal.message, 404)
    user = await request.auser()
    accounts = [account async for account in accounts_of(user.pk)]
    context = {"symbol": symbol, "accounts": accounts, "section": "trade"}
    return await sync_to_async(render)(request, "terminal/workspace.html", context)


async def _problem(request: HttpRequest, message: str, status: int) -> HttpResponse:
    return await sync_to_async(render)(request, "terminal/problem.html", {"message": message}, status=status)
