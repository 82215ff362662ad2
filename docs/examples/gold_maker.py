"""Quotes gold as programme GLD-PMM1 requires: python docs/examples/gold_maker.py URL TOKEN [ACCOUNT]"""

import asyncio
import sys
from decimal import Decimal

from zaraba.client import Book, Client, Quote, Rejected

MONTHS = 2
HALF_SPREAD_TICKS = 3
LOTS = 40
"""The requirement is 20 lots a side. The rest lets a quote still count after a small fill."""


def fair_price(book: Book) -> Decimal:
    """Put your own view of the price here."""
    return Decimal(book.contract["last_price"] or book.contract["reference_price"])


async def keep_quoting(client: Client, symbol: str) -> None:
    """Every fill changes the book, so this also tops the quote up. A quote that is unchanged keeps its place."""
    book = await client.book(symbol)
    while book.contract["phase"] != "expired":
        await book.changed()
        contract = book.contract
        if contract["phase"] != "continuous" or contract["reference_price"] is None:
            continue
        edge = HALF_SPREAD_TICKS * Decimal(contract["tick"])
        lowest, highest = Decimal(contract["lower_limit"]) + edge, Decimal(contract["upper_limit"]) - edge
        middle = min(max(fair_price(book), lowest), highest)
        try:
            problems = await client.quote(Quote(symbol, middle - edge, LOTS, middle + edge, LOTS))
        except Rejected as rejected:
            problems = [rejected]
        for problem in problems:
            print(problem, file=sys.stderr)


async def print_fills(client: Client) -> None:
    async for fill in client.fills():
        print(f"{fill.side} {fill.quantity} {fill.symbol} at {fill.price}", flush=True)


async def main(url: str, token: str, account: str | None = None) -> None:
    async with Client(url, token, account=account, cancel_on_disconnect=True) as client:
        farthest = (await client.symbols("GLD"))[-MONTHS:]
        await asyncio.gather(print_fills(client), *(keep_quoting(client, symbol) for symbol in farthest))


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
