"""An account at its limit of open orders, as programs and the terminal see it."""

import asyncio
import json
from concurrent.futures import ThreadPoolExecutor

from playwright.sync_api import expect

from exchange.engine.commands import NewOrder
from exchange.engine.vocabulary import Side
from terminal.socket import MAX_UNSENT_BYTES
from tests.support.raw_socket import RawSocket
from tests.support.services import eventually
from tests.support.venue import receive, send
from zaraba.client import Client

ORDERS, SYMBOL = 50_000, "GLD-202612"
FUND = """from zaraba.demo.setup import *
fund(Account.objects.get(pk="ALPHA-1"), BOTS_FUNDS, User.objects.get(username="staff"))
print("funded")"""


def fill_the_account(venue):
    venue.run(FUND)
    venue.quiet()
    orders = [NewOrder("ALPHA-1", f"o{n}", SYMBOL, Side.BUY, (21700 - n % 50) * 10_000, 1) for n in range(ORDERS)]
    for first in range(0, ORDERS, 500):
        venue.journal.append(*orders[first : first + 500])
    api = venue.api()
    eventually(lambda: api.get(f"/orders/o{ORDERS - 1}").status_code == 200, 180)


async def orders_seen_by_the_client(venue):
    async with Client(venue.url, venue.login("trader1")["token"], timeout_s=120) as client:
        await client.book(SYMBOL)
        return len(client.orders)


def test_a_snapshot_or_a_burst_of_any_size_is_not_slowness_and_a_backlog_beyond_them_is(new_venue, sign_in):
    venue = new_venue("--no-bots", env={"ZARABA_PING_AFTER_S": "600"})
    fill_the_account(venue)
    with ThreadPoolExecutor() as beside_playwright:
        assert beside_playwright.submit(asyncio.run, orders_seen_by_the_client(venue)).result() == ORDERS

    with RawSocket(venue) as slow:
        for _ in range(3):
            send(slow, "subscribe", topic="account")
        assert receive(slow, "closing")["reason"] == "too_slow"

    page = sign_in(venue, "trader1", f"/trade/{SYMBOL}/")
    expect(page.locator("#orders .more")).to_have_text("Latest 1,000 of 50,000")
    with RawSocket(venue) as resuming:
        send(resuming, "subscribe", topic="account", after=0)
        while (snapshot := resuming.recv()).startswith((b'{"type":"heartbeat"', b'{"type":"rejected"')):
            if b"rejected" in snapshot:
                send(resuming, "subscribe", topic="account", after=0)
        assert len(snapshot) > MAX_UNSENT_BYTES
        assert len(json.loads(snapshot)["orders"]) == ORDERS

        page.locator("#orders .cancel-all").click()
        page.goto("/account/")  # Playwright would relay each of the frames that follow, which takes long.
        cancelled = {receive(resuming, "order_update", "closing")["client_order_id"] for _ in range(ORDERS)}
        assert len(cancelled) == ORDERS
