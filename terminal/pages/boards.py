"""The option chain and the spread matrix. They are read from the engine in the event loop, and refresh each second."""

from contextlib import suppress
from typing import Any

from asgiref.sync import sync_to_async
from django.contrib.auth.decorators import login_required
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _

from exchange.engine import chains, guards
from exchange.engine.book import BookSide
from exchange.engine.markets import Chain, Market, Product
from exchange.engine.reasons import Refusal
from exchange.engine.state import State
from exchange.engine.units import SCALE, to_decimal
from terminal.hub import started_hub
from terminal.wire.options import rounded, valuation

STRIKES_EACH_WAY = 12
MONTHS_SHOWN = 8


def _shown(price: int | None) -> str:
    return "" if price is None else f"{to_decimal(price):,}"


def _best(side: BookSide) -> dict[str, Any]:
    level = next((level for level in side if level.price is not None), None)
    return {"price": _shown(level.price), "lots": level.quantity} if level else {}


def _top(market: Market) -> dict[str, Any]:
    prices = {"last": _shown(market.last), "reference": _shown(market.reference)}
    return {"symbol": market.symbol, "bid": _best(market.bids), "ask": _best(market.asks), **prices}


def _series(state: State, symbol: str) -> dict[str, Any]:
    market = guards.known_market(state, symbol)
    found = valuation(state, market)
    if found is None:
        return _top(market)
    return {
        **_top(market),
        "volatility": f"{(found.implied or found.underlying.volatility) / SCALE:.1f}",
        "implied": bool(found.implied),
        "delta": rounded(found.greeks.delta, 2),
        "gamma": rounded(found.greeks.gamma, _places(found.underlying.price) + 1),
        "vega": rounded(found.greeks.vega, max(6 - _places(found.underlying.price), 1)),
        "theta": rounded(found.greeks.theta, max(6 - _places(found.underlying.price), 1)),
        "value": _shown(market.nearest(found.value)),
        "in_the_money": market.option.intrinsic(found.underlying.price),
    }


def _places(price: int) -> int:
    """Gamma shrinks as the underlying's price grows, and vega and theta grow with it."""
    return len(str(price // SCALE))


def _chain(state: State, product: Product, symbol: str, chain: Chain) -> dict[str, Any]:
    underlying = chains.latest(state, product, chain)
    if underlying is None:
        return {}
    money = min(chain.strikes, key=lambda strike: abs(strike - underlying.price))
    index = chain.strikes.index(money)
    rows = [
        {
            "strike": _shown(strike),
            "money": strike == money,
            "call": _series(state, chains.series_symbol(symbol, True, strike)),
            "put": _series(state, chains.series_symbol(symbol, False, strike)),
        }
        for strike in chain.strikes[max(index - STRIKES_EACH_WAY, 0) : index + STRIKES_EACH_WAY + 1]
    ]
    return {"rows": rows, "underlying": _shown(underlying.price), "last_day": chain.spec.last_day}


def _choose(request: HttpRequest, products: list[Product]) -> tuple[Product, dict[str, Any]]:
    product = next((each for each in products if request.GET.get("product") in (None, each.rules.code)), None)
    if product is None:
        raise Http404
    return product, {"product": product.rules, "products": [each.rules for each in products]}


async def _none_on_offer(request: HttpRequest, section: str) -> HttpResponse:
    context = {"message": _("Nothing is listed."), "section": section}
    return await sync_to_async(render)(request, "terminal/problem.html", context)


@login_required
async def option_chain(request: HttpRequest) -> HttpResponse:
    board = (await started_hub()).board
    if not (products := [each for each in board.offered.values() if each.chains]):
        return await _none_on_offer(request, "options")
    product, context = _choose(request, products)
    month = request.GET.get("month", "")
    month = month if month in product.chains else next(iter(product.chains))
    context |= {"month": month, "months": list(product.chains), "section": "options"}
    context |= _chain(board.gateway_of(product.rules.code).state, product, month, product.chains[month])
    return await sync_to_async(render)(request, "terminal/chain.html", context)


@login_required
async def spread_matrix(request: HttpRequest) -> HttpResponse:
    board = (await started_hub()).board
    if not (products := [each for each in board.offered.values() if each.terms.spread_sign and each.outrights]):
        return await _none_on_offer(request, "spreads")
    product, context = _choose(request, products)
    months = board.offered_outrights(product)[:MONTHS_SHOWN]

    def cell(near: Market, far: Market) -> dict[str, Any] | None:
        with suppress(Refusal):
            return _top(near if near is far else board.market(f"{near.symbol}/{far.spec.month}"))
        return None

    rows = [(near.spec.month, [cell(near, far) for far in months]) for near in months]
    context |= {"rows": rows, "buys": "far" if product.terms.spread_sign > 0 else "near", "section": "spreads"}
    return await sync_to_async(render)(request, "terminal/spreads.html", context)
