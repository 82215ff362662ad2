import json
import re
from random import Random

import pytest
from websockets.exceptions import ConnectionClosed

from tests.support.services import eventually
from tests.support.venue import new_order, receive, send


def price_of(venue, symbol):
    return venue.api().get(f"/contracts/{symbol}").json()["reference_price"]


def test_the_private_feed_resumes_with_each_missed_fill_once_and_then_goes_on_live(venue):
    symbol, api, other = "CORN-202701", venue.api("maker"), venue.api("trader2")
    price = price_of(venue, symbol)
    api.order(symbol, "sell", price, 4)
    with venue.socket("maker") as socket:
        send(socket, "subscribe", topic="account")
        receive(socket, "account")
        other.order(symbol, "buy", price)
        seen = receive(socket, "fill")
    other.order(symbol, "buy", price)
    api.order(symbol, "buy", price)
    with venue.socket("maker") as socket:
        send(socket, "subscribe", topic="account", after=seen["sequence"])
        other.order(symbol, "buy", price)
        messages = []
        while sum(each["type"] == "fill" for each in messages) < 4:
            messages.append(receive(socket, "fill", "account"))
        fills = [(each["trade_id"] - seen["trade_id"], each["side"]) for each in messages if each["type"] == "fill"]
        assert fills == [(1, "sell"), (2, "buy"), (2, "sell"), (3, "sell")]
        for after in (2**60, {"elsewhere": 0}):
            send(socket, "subscribe", topic="account", after=after)
            assert receive(socket, "rejected")["reason"] == "invalid_request"


def test_cancel_on_disconnect_takes_the_accounts_orders_only_where_it_was_asked_for(venue):
    symbol, api = "REDB-202701", venue.api("maker")
    for key, guarded in (("stays", False), ("goes", True)):
        with venue.socket("maker") as socket:
            send(socket, "cancel_on_disconnect", account="GAMMA-C1", enabled=guarded)
            assert receive(socket)["enabled"] is guarded
            assert len(api.get("/orders?account=GAMMA-C1").json()["items"]) == guarded
            send(
                socket,
                "new",
                **new_order(symbol, "buy", price_of(venue, symbol), account="GAMMA-C1", client_order_id=key),
            )
            assert receive(socket)["status"] == "open"
    eventually(lambda: api.get("/orders/goes?account=GAMMA-C1").json()["status"] == "cancelled")


def test_garbled_and_truncated_messages_each_get_one_answer_however_they_are_split(venue):
    random = Random(3)
    samples = [
        {"op": "new", **new_order("NOPE-202706", "buy", "1.5", until="2026-09-01", stop_price=1)},
        {"op": "amend", "client_order_id": "none", "price": "1e3"},
        {"op": "mass_quote", "client_order_id": "q", "quotes": [{"symbol": "NOPE", "bid": "1", "bid_quantity": 1}]},
        {"op": "subscribe", "topic": "book", "symbol": "NOPE", "after": None},
    ]
    pieces = [
        "",
        '"',
        "{",
        "[" * 2000,
        "\\ud800",
        "\\u0000",
        "1e999999999",
        "-",
        "null",
        "true",
        "9" * 5000,
        "金",
        "NaN",
    ]
    with venue.socket("trader2") as socket:
        for _ in range(600):
            sample = dict(random.choice(samples))
            sample[random.choice(list(sample))] = random.choice(
                [None, [], {}, True, -1, 10**30, 0.1, "", "\0", "/", "-", "x" * 99]
            )
            text = json.dumps(random.choice([sample, *samples]))
            at = random.randrange(1, len(text))
            text = random.choice(
                [text, text[:at], text[:at] + random.choice(pieces) + text[at + random.randrange(2) :]]
            )
            socket.send([text[:at], text[at:]] if random.random() < 0.3 else text)
            assert receive(socket)["type"] in ("rejected", "done")
        socket.send("x" * 100_000)
        assert "longer than" in receive(socket)["message"]
        with pytest.raises(ConnectionClosed):  # noqa: PT012
            socket.send("x" * 300_000)
            receive(socket)
    assert "Traceback" not in venue.log.read_text()


def test_phases_rate_limits_floods_and_suspensions(new_venue):
    venue = new_venue("--no-bots", "--paused")
    staff = venue.signed_in("staff")
    with venue.socket("trader1") as calm, venue.socket("trader2", max_queue=None, close_timeout=0.1) as wild:
        send(calm, "subscribe", topic="phases")
        assert {"product": "GLD", "phase": "continuous", "session": "day", "trading_day": "2026-08-07"} in receive(
            calm
        )["items"]
        for action, kind in (("halt", "halted"), ("resume", "resumed")):
            staff.submit("/admin/exchange/intervention/add/", action=action, target="GLDD", why="A test")
            assert receive(calm, kind)["symbol"] == "GLDD"
        venue.move_to("15:41")
        assert receive(calm, "phase")["phase"] == "pre_close"

        row = {"user": "trader2", "messages_a_second": 1, "burst": 2, "source": "A test", "basis": "assumed"}
        assert "added successfully" in staff.submit("/admin/exchange/ratelimit/add/", **row).text
        limited = eventually(
            lambda: next((each for each in [venue.api("trader2").get("/margin")] if each.is_error), None)
        )
        assert (limited.status_code, limited.json()["reason"], limited.headers["Retry-After"]) == (
            429,
            "rate_limited",
            "1",
        )

        def is_limited():
            send(wild, "ping")
            return receive(wild, "heartbeat", "rejected").get("retry_after_ms")

        assert 0 < eventually(is_limited) <= 1000
        wild.socket.sendall(b"\x81\x82\0\0\0\0{}" * 60_000)
        send(calm, "new", **new_order("GLDD", "buy", 21500))
        assert receive(calm, "order")["status"] == "open"
        assert receive(wild, "closing")["reason"] == "flooding"

        staff.submit("/admin/exchange/intervention/add/", action="suspend", target="ALPHA", why="A test")
        assert receive(calm, "closing")["reason"] == "suspended"
    metrics = venue.api("staff").get(f"{venue.url}/metrics").text
    assert re.search(r'zaraba_cut_off_total\{.*reason="flooding"\} 1', metrics)
    assert re.search(r'zaraba_rejections_total\{.*reason="rate_limited"\} \d', metrics)
    assert re.search(r"zaraba_order_latency_seconds_count\{.*\} 1", metrics)
    assert 'zaraba_reader_lag_commands{partition="main",reader="clearing"}' in metrics
    assert venue.api().get(f"{venue.url}/readyz").json() == {"problems": []}
    venue.role("worker").suspend()
    eventually(lambda: "no matching worker" in venue.api().get(f"{venue.url}/readyz").text)


def test_signing_out_closes_that_browsers_socket(venue):
    pages = venue.signed_in("trader2")
    with venue.socket(
        additional_headers={"Cookie": f"sessionid={pages.cookies['sessionid']}"}, origin=venue.url
    ) as socket:
        pages.submit("/accounts/logout/")
        assert receive(socket)["reason"] == "access_changed"
