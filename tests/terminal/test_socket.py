import re
import socket as sockets
from unittest.mock import ANY

import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus

from tests.support.venue import new_order, receive, send


def test_orders_are_placed_amended_and_cancelled(venue):
    with venue.socket() as socket:
        send(socket, "new", **new_order("GLD-202612", "buy", 21790, 2, client_order_id="ws"))
        send(socket, "amend", client_order_id="ws", price="21790.5")
        send(socket, "amend", client_order_id="ws", quantity=3)
        send(socket, "cancel", client_order_id="ws")
        answers = [receive(socket) for _ in range(4)]
    assert [
        (each["type"], each["client_order_id"], each.get("reason") or each["request_type"]) for each in answers
    ] == [
        ("order", "ws", "new"),
        ("rejected", "ws", "off_tick"),
        ("order", "ws", "correction"),
        ("order", "ws", "cancellation"),
    ]


@pytest.mark.parametrize(
    "message",
    [
        "",
        "nonsense",
        b"\xff",
        "[1]",
        '{"op": []}',
        '{"op": "new"}',
        '{"a":' * 9000,
        '{"op": "subscribe", "topic": "book"}',
    ],
    ids=range(8),
)
def test_a_malformed_message_is_rejected_and_the_socket_lives(venue, message):
    with venue.socket() as socket:
        socket.send(message)
        assert receive(socket)["reason"] == "invalid_request"
        send(socket, "ping")
        assert receive(socket, "heartbeat")["ready"]


@pytest.mark.parametrize(
    ("fields", "code", "figures"),
    [
        ({"topic": "trades"}, "topic_needs_symbol", {"topic": "trades"}),
        ({"topic": "phases", "after": 1}, "topic_does_not_resume", {}),
        ({"topic": "account", "after": {"east": 1}}, "resuming_unknown_partition", {"partition": "east"}),
        ({"topic": "account", "after": 2**60}, "sequence_yet_to_come", {"partition": "main", "sequence": ANY}),
    ],
)
def test_a_refused_subscription_has_a_code_and_its_figures(venue, fields, code, figures):
    with venue.socket() as socket:
        send(socket, "subscribe", **fields)
        refusal = receive(socket)
    assert (refusal["reason"], refusal["code"], refusal["figures"]) == ("invalid_request", code, figures)


def test_the_book_is_a_snapshot_and_then_updates_with_no_gap(venue):
    symbol, api = "GLD-202702", venue.api("trader2")
    api.order(symbol, "buy", 21700, 7)
    with venue.socket() as socket:
        send(socket, "subscribe", topic="book", symbol=symbol)
        book = receive(socket, "book")
        bids, sequence = dict(book["bids"]), book["sequence"]
        assert bids == {"21700": 7}
        for number in range(30):
            api.order(symbol, "buy", 21701 + number % 7, client_order_id=f"gap{number}")
            api.delete(f"/orders/gap{number - 5}")
        final = api.get(f"/book/{symbol}").json()
        while sequence < final["sequence"]:
            update = receive(socket, "book_update")
            assert update["previous"] == sequence
            bids, sequence = bids | dict(update["bids"]), update["sequence"]
    assert {price: lots for price, lots in bids.items() if lots} == dict(final["bids"])


def test_a_burst_of_a_thousand_fills_loses_none(venue):
    symbol = "GLDM-202612"
    with venue.socket("trader1") as seller, venue.socket("trader2", max_queue=None) as buyer:
        send(seller, "subscribe", topic="account")
        receive(seller, "account")
        for _ in range(2):
            venue.api("trader1").order(symbol, "sell", 21795, 500)
        for _ in range(1000):
            send(buyer, "new", **new_order(symbol, "buy", 21795))
        fills = [receive(seller, "fill") for _ in range(1000)]
        assert len({fill["trade_id"] for fill in fills}) == 1000
        assert receive(seller, "position")["quantity"] == -1000
        assert {receive(buyer)["status"] for _ in range(1000)} == {"filled"}


def test_another_participants_feed_is_refused(venue):
    with venue.socket("trader2") as socket:
        send(socket, "subscribe", topic="account", account="ALPHA-1")
        assert receive(socket)["reason"] == "unknown_account"


def test_a_cookie_counts_only_from_the_venues_own_pages(venue):
    cookie = {"Cookie": f"sessionid={venue.signed_in('trader1').cookies['sessionid']}"}
    with venue.socket(additional_headers=cookie, origin=venue.url) as socket:
        send(socket, "subscribe", topic="account")
        assert receive(socket)["account"] == "ALPHA-1"
    for headers, origin in [(cookie, "https://elsewhere.example"), (cookie, None), ({}, venue.url)]:
        with pytest.raises(InvalidStatus, match="403"), venue.socket(additional_headers=headers, origin=origin):
            pass


def test_revoking_a_token_closes_its_socket(venue):
    pages = venue.signed_in("maker")
    page = pages.submit("/accounts/tokens/", name="<b>bot</b>").text
    assert "&lt;b&gt;bot" in page
    with venue.socket(additional_headers={"Authorization": "Bearer " + re.search(r"zrb_[\w-]+", page)[0]}) as socket:
        revoke = re.search(r"/accounts/tokens/\d+/revoke/", page)[0]
        assert venue.signed_in("trader1").submit(revoke).status_code == 404
        pages.submit(revoke)
        assert receive(socket)["reason"] == "access_changed"
        with pytest.raises(ConnectionClosed, match="4001"):
            receive(socket)


def test_a_client_that_does_not_read_is_cut_off_with_a_reason_and_others_go_on(venue):
    narrow = sockets.create_connection(("127.0.0.1", venue.port))
    narrow.setsockopt(sockets.SOL_SOCKET, sockets.SO_RCVBUF, 65536)
    with venue.socket(sock=narrow, max_queue=1, max_size=None) as slow:
        for _ in range(300):
            send(slow, "subscribe", topic="contracts")
        assert venue.api("trader2").order("GLDD", "buy", 21000).status_code == 201
        assert receive(slow, "closing")["reason"] == "too_slow"
