"""The trading screen, opened on an option chain or a spread matrix."""

from asgiref.sync import sync_to_async
from django.contrib.auth.decorators import login_required
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _

from exchange.engine import chains
from exchange.engine.markets import Product
from exchange.journal.switchboard import Switchboard
from terminal.hub import started_hub
from terminal.pages.workspace import workspace
from terminal.wire.boards import has_spreads


def _choose(request: HttpRequest, products: list[Product]) -> Product:
    product = next((each for each in products if request.GET.get("product") in (None, each.rules.code)), None)
    if product is None:
        raise Http404
    return product


async def _nothing_to_show(request: HttpRequest, message: str, section: str) -> HttpResponse:
    return await sync_to_async(render)(request, "terminal/problem.html", {"message": message, "section": section})


def _first_followed(board: Switchboard, product: Product, month: str) -> str | None:
    """The call at the money or, while the month has no strike, any future."""
    chain = product.chains[month]
    underlying = chains.latest(board.gateway_of(month).state, product, chain)
    if underlying and chain.strikes:
        return chains.series_symbol(month, True, min(chain.strikes, key=lambda strike: abs(strike - underlying.price)))
    return next((market.symbol for each in board.offered.values() for market in board.offered_outrights(each)), None)


@login_required
async def option_chain(request: HttpRequest) -> HttpResponse:
    board = (await started_hub()).board
    if not (products := [each for each in board.offered.values() if each.chains]):
        return await _nothing_to_show(request, _("Nothing is listed."), "options")
    product, month = _choose(request, products), request.GET.get("month", "")
    month = month if month in product.chains else next(iter(product.chains))
    if symbol := _first_followed(board, product, month):
        return await workspace(request, symbol, board_key=month)
    return await _nothing_to_show(
        request, _("No strike is listed until staff enter the underlying's price."), "options"
    )


@login_required
async def spread_matrix(request: HttpRequest) -> HttpResponse:
    board = (await started_hub()).board
    if not (products := [each for each in board.offered.values() if has_spreads(each)]):
        return await _nothing_to_show(request, _("Nothing is listed."), "spreads")
    product = _choose(request, products)
    months = board.offered_outrights(product) or product.outrights
    lead = next((market for market in months if market.leads), months[0])
    return await workspace(request, lead.symbol, board_key=product.rules.code)
