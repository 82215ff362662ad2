"""Finding option series and spreads for the watchlist, which holds the futures itself."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, JsonResponse

from exchange.engine import chains
from exchange.engine.markets import Chain
from exchange.engine.reasons import Refusal
from exchange.engine.units import to_text
from exchange.files.cells import tidy
from exchange.journal.switchboard import Switchboard
from exchange.models import Product
from terminal.hub import started_hub
from terminal.wire.markets import watched_out

MOST_FOUND, MOST_SYMBOLS, LONGEST_QUERY = 30, 250, 80
RIGHTS = {
    "c": True,
    "call": True,
    "calls": True,
    "コール": True,
    "p": False,
    "put": False,
    "puts": False,
    "プット": False,
}


@login_required
async def series(request: HttpRequest) -> JsonResponse:
    """By `q`, as in `nikkei put 65000` or any start of a symbol; or by `symbols`, with commas between them."""
    try:
        board = (await started_hub()).board
    except Refusal:
        return JsonResponse({"items": []}, status=503)
    symbols = request.GET.get("symbols", "").split(",")[:MOST_SYMBOLS]
    if query := tidy(request.GET.get("q", "")[:LONGEST_QUERY]):
        options = Product.objects.filter(trade_type=Product.TradeType.OPTION)
        japanese = {code: name async for code, name in options.values_list("code", "name_ja")}
        symbols = [query.upper()] if "/" in query else list(islice(_matching(board, query, japanese), MOST_FOUND))
    items = []
    for symbol in filter(None, symbols):
        with suppress(Refusal):
            items.append(watched_out(board.market(symbol)))
    return JsonResponse({"items": items})


def _matching(board: Switchboard, query: str, japanese: dict[str, str]) -> Iterator[str]:
    """The nearest months first, and in each the strikes nearest the money."""
    words = re.sub(r"\b([cp])(?=\d)", r"\1 ", query.lower().replace(",", "").replace("-", " ")).split()
    rights = [RIGHTS[word] for word in words if word in RIGHTS] or [True, False]
    words = [word for word in words if word not in RIGHTS]
    for code, product in board.offered.items():
        for month, chain in product.chains.items():
            names = f"{month} {product.rules.name} {product.rules.group} {japanese.get(code, '')} オプション".lower()
            strikes = _strikes(chain, [word for word in words if word not in names])
            yield from (chains.series_symbol(month, call, strike) for strike in strikes for call in rights)


def _strikes(chain: Chain, starts: list[str]) -> list[int]:
    if not all(start[0].isdigit() for start in starts):
        return []
    strikes = [strike for strike in chain.strikes if all(to_text(strike).startswith(start) for start in starts)]
    return sorted(strikes, key=lambda strike: abs(strike - (chain.base.price if chain.base else 0)))
