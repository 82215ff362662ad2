"""Exports too long to hold, from a running venue."""

import csv
import socket

import httpx
import pytest

from tests.support.services import eventually
from tests.support.venue import Venue

ROWS, MORE_ROWS = 25_000, 200_000
SYMBOL, DAY = "GLD-202612", "2026-08-06"


def numbers(first, last):
    return f"WITH RECURSIVE each_one(n) AS (SELECT {first} UNION ALL SELECT n + 1 FROM each_one WHERE n < {last})"


def add_trades(venue, first, last, day):
    venue.query(
        f"""INSERT INTO exchange_trade (id, time, trading_day, session, contract_id, price, quantity, kind, aggressor,
        buy_account_id, sell_account_id, cancelled) {numbers(first, last)} SELECT n, '{day} 01:00:00', '{day}', 'day',
        '{SYMBOL}', 217000000, n, 'continuous', 'buy', 'ALPHA-1', 'BETA-1', false FROM each_one"""
    )


@pytest.fixture(scope="module")
def venue(tmp_path_factory, new_database):
    env = {"ZARABA_UNDERLYINGS": "GLD", "ZARABA_PING_AFTER_S": "1", "ZARABA_PONG_WITHIN_S": "2", **new_database()}
    running = Venue(tmp_path_factory.mktemp("downloads") / "venue", "--no-bots", env=env)
    try:
        running.start().quiet()
        add_trades(running, 1, ROWS, DAY)
        add_trades(running, ROWS + 1, MORE_ROWS, "2026-08-05")
        running.query(
            f"""INSERT INTO clearing_booking (account_id, contract_id, trading_day, time, session, kind, lots, price,
            opens, trade, fee_lots, trading_fee, clearing_fee, stands, cancelled, settled) {numbers(1, ROWS)}
            SELECT 'ALPHA-1', '{SYMBOL}', '{DAY}', '{DAY} 01:00:00', 'day', 'trade', n, 217000000, false, n, 0, 0, 0,
            true, false, true FROM each_one"""
        )
        yield running
    finally:
        running.kill()


@pytest.mark.parametrize(
    ("user", "path", "column", "newest_first"),
    [
        ("trader1", "/account/trades/?format=csv", "lots", True),
        ("trader1", f"/markets/ticks/{SYMBOL}/?date={DAY}&format=csv", "quantity", False),
        ("staff", f"/admin/exchange/trade/?trading_day={DAY}&o=4&export=csv", "quantity", False),
    ],
    ids=["trades", "ticks", "admin"],
)
def test_a_long_file_is_streamed_with_every_row_in_order(venue, user, path, column, newest_first):
    response = venue.signed_in(user).get(path)
    rows = csv.DictReader(response.content.decode("utf-8-sig").splitlines())
    assert [int(row[column]) for row in rows] == sorted(range(1, ROWS + 1), reverse=newest_first)
    assert response.headers["transfer-encoding"] == "chunked"
    assert response.content.isascii() == (user != "staff")


def all_trades(venue):
    """Through a window that is far smaller than the file."""
    narrow = httpx.HTTPTransport(socket_options=[(socket.SOL_SOCKET, socket.SO_RCVBUF, 65536)])
    client = httpx.Client(cookies=venue.signed_in("staff").cookies, transport=narrow, timeout=60)
    return client.stream("GET", f"{venue.url}/admin/exchange/trade/?export=csv")


def test_a_download_that_is_not_read_is_given_up_and_does_not_pass_for_whole(venue):
    with all_trades(venue) as response:
        ours, web = response.extensions["network_stream"].get_extra_info("client_addr"), venue.role("web")
        eventually(lambda: ours not in [each.raddr for each in web.net_connections()], 90)
        with pytest.raises(httpx.TransportError):
            response.read()


def test_a_download_that_fails_halfway_does_not_pass_for_whole(venue):
    with all_trades(venue) as response:
        venue.query("ALTER TABLE exchange_trade RENAME COLUMN session TO away")
        try:
            with pytest.raises(httpx.TransportError):
                response.read()
        finally:
            venue.query("ALTER TABLE exchange_trade RENAME COLUMN away TO session")
    assert "Exception inside application" in venue.log.read_text()
    assert venue.api().get("/margin").status_code == 200
