import asyncio
import socket
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pytest

from tests.support.services import eventually
from tests.terminal.test_schema import DESIGNATE
from zaraba.client import Book, Client, Quote, Rejected, Unreachable

BOT = Path(__file__).parents[2] / "docs/examples/gold_maker.py"


async def until(holds):
    async with asyncio.timeout(60):
        while not holds():
            await asyncio.sleep(0.02)


def test_the_client_keeps_its_book_orders_and_fills_through_a_lost_connection(venue):
    symbol, other = "GLDM-202608", venue.api("trader2")

    async def trade():
        async with Client(venue.url, venue.login("maker")["token"]) as client:
            book, fills = await client.book(symbol), client.fills()
            order = await client.place(symbol, "buy", 5, Decimal("21790.5"))
            assert (await client.amend(order.client_order_id, quantity=6)).remaining_quantity == 6
            await until(lambda: book.bids == {Decimal("21790.5"): 6})

            client._socket.transport.abort()
            other.order(symbol, "sell", "21790.5", 2)
            [refused] = await client.quote(Quote(symbol, ask=21800, ask_quantity=1, bid=1, bid_quantity=1))
            assert (refused.reason, (await anext(fills)).quantity) == ("outside_price_limits", 2)
            await until(lambda: (book.live, book.bids, book.best_ask) == (True, {Decimal("21790.5"): 4}, 21800))
            assert (client.positions[symbol], client.orders[order.client_order_id].filled_quantity) == (2, 2)
            assert (await client.cancel(order.client_order_id)).status == "cancelled"
            assert await client.cancel_all(symbol) == 1
            with pytest.raises(Rejected, match="off_tick") as refused:
                await client.place(symbol, "buy", 1, "21790.1")
            assert (refused.value.code, set(refused.value.figures)) == ("off_tick", {"price", "tick"})
            with pytest.raises(Rejected, match="unknown_symbol"):
                await client.book("NOPE")

    asyncio.run(trade())


def test_a_wrong_token_and_a_venue_that_is_away_are_told_apart(venue):
    async def enter(url, **options):
        async with Client(url, "wrong", **options):
            pass

    with pytest.raises(Rejected, match="unauthorized"):
        asyncio.run(enter(venue.url))
    with socket.create_server(("127.0.0.1", 0)) as deaf, pytest.raises(Unreachable):
        asyncio.run(enter(f"http://127.0.0.1:{deaf.getsockname()[1]}", timeout_s=0.2))


def test_a_book_that_misses_an_update_asks_for_a_snapshot_and_ignores_the_rest():
    book, empty = Book("GLDD"), {"bids": [], "asks": [], "contract": {}}
    assert book.take({**empty, "type": "book", "sequence": 5, "bids": [["1", 2]]})
    assert not book.take({**empty, "type": "book_update", "previous": 6, "sequence": 7})
    assert book.take({**empty, "type": "book_update", "previous": 7, "sequence": 8, "bids": [["1", 0]]})
    assert (book.live, book.bids) == (False, {1: 2})


def test_the_example_bot_meets_the_gold_requirement_tops_up_and_leaves_no_quote_behind(new_venue):
    venue = new_venue("--no-bots")
    venue.run(DESIGNATE)
    api = venue.api("maker")
    [designation] = api.get("/designations").json()["items"]

    def now():
        return api.get(f"/designations/{designation['id']}").json()

    eventually(lambda: now()["faults"])
    command = [sys.executable, BOT, venue.url, venue.login("maker")["token"]]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as bot:
        try:
            eventually(lambda: now()["counting"])
            assert venue.api().order("GLD-202706", "buy", None, 30).json()["status"] == "filled"
            assert bot.stdout.readline() == "sell 30 GLD-202706 at 21798\n"
            eventually(lambda: api.get("/book/GLD-202706").json()["asks"] == [["21801", 40]])
            eventually(lambda: (found := now())["counting"] and float(found["today"]["met_seconds"]) > 0)
        finally:
            bot.kill()
    eventually(lambda: api.get("/orders").json()["items"] == [])
