import json
import threading
from collections import Counter
from contextlib import suppress
from random import Random

import pytest
from websockets.exceptions import ConnectionClosed

from exchange.journal.codec import encode
from tests.support.services import eventually
from tests.support.venue import new_order, receive, send

UNDERLYINGS = "GLD,DGOLD,PLT,225,JBL"
SYMBOL = "GLDM-202706"


def stream(venue, user, orders, acknowledged):
    """Send orders twenty at a time, until they are all answered or the venue dies."""
    with suppress(ConnectionClosed), venue.socket(user) as socket:
        for start in range(0, len(orders), 20):
            for order in orders[start : start + 20]:
                send(socket, "new", **order)
            for _ in orders[start : start + 20]:
                if (answer := receive(socket))["type"] == "order":
                    acknowledged.setdefault(answer["client_order_id"], set()).add(answer["order_id"])


@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_sigkill_of_everything_mid_flow_loses_and_doubles_no_order(new_venue, database, request):
    env = {"DATABASE_URL": request.getfixturevalue("postgres_url")} if database == "postgresql" else {}
    venue, random, acknowledged = new_venue("--no-bots", env=env), Random(7), {}
    flows = {
        user: [new_order(SYMBOL, side, random.randint(21790, 21800), random.randint(1, 2)) for _ in range(1500)]
        for user, side in (("trader1", "buy"), ("trader2", "sell"))
    }
    for kill_after in (400, 1200, None):
        clients = [threading.Thread(target=stream, args=(venue, *flow, acknowledged)) for flow in flows.items()]
        for client in clients:
            client.start()
        if kill_after:
            eventually(lambda enough=kill_after: len(acknowledged) >= enough)
            venue.kill()
        for client in clients:
            client.join()
        if kill_after:
            venue.start()
            apis = [venue.api(user) for user in flows]
            for key in list(acknowledged)[-40:]:
                assert {api.get(f"/orders/{key}").json().get("order_id") for api in apis} - {None} == acknowledged[key]
    assert sorted(order_id for ids in acknowledged.values() for order_id in ids) == list(range(1, 3001))
    assert venue.api("trader1").position(SYMBOL) == -venue.api("trader2").position(SYMBOL) > 0
    venue.quiet()
    assert "3,000 orders" in venue.verify().stdout


WEEK = [
    (
        "08-10T08:30",
        [("trader1", "buy", "225M-202608", 65620, 3, "GTC"), ("trader2", "sell", "225M-202608", 65610, 2, "GFD")],
    ),
    (
        "08-10T10:00",
        [("trader1", "sell", "GLD-202706", 21900, 2, "GTC"), ("trader2", "buy", "GLD-202706", 21900, 1, "GFD")],
    ),
    ("08-10T10:00:10", "restart"),
    ("08-10T15:42", [("trader2", "buy", "GLD-202706", 21900, 2, "GFD"), ("trader1", "buy", "DGOLD", 21500, 1, "FAS")]),
    ("08-10T15:44:59", "restart"),
    ("08-11T10:00", [("trader1", "buy", "JBL-202609", 127, 1, "GFD"), ("trader2", "buy", "GLDD", 21555, 1, "GFD")]),
    ("08-12T09:00", [("trader1", "buy", "PLT-202706", 9625, 1, "GFD")]),
    ("08-12T09:05", "restart"),
    ("08-13T15:00", [("trader2", "buy", "225M-202608", 65000, 1, "GTC")]),
    ("08-14T09:00", [("trader2", "buy", "225M-202608", 65000, 1, "GFD")]),
    ("08-14T16:00", []),
]


def run_week(venue, *, restarts):
    for step, (time, work) in enumerate(WEEK):
        venue.move_to(time)
        if work == "restart" and restarts:
            venue.kill()
            venue.start()
        for number, (user, side, symbol, price, lots, condition) in enumerate(work if work != "restart" else []):
            venue.api(user).order(symbol, side, price, lots, condition=condition, client_order_id=f"{step}.{number}")
    venue.quiet()
    batches = venue.journal.history(0, venue.journal.head())
    return [json.loads(encode(event)) for batch in batches for events in batch.events() for event in events]


def test_a_week_with_a_holiday_and_an_expiry_gives_the_same_events_with_and_without_restarts(new_venue):
    steady, shaken = (new_venue("--no-bots", "--paused", at="2026-08-10T07:00") for _ in range(2))
    events = run_week(steady, restarts=False)
    assert run_week(shaken, restarts=True) == events
    words = Counter(word for event in events for word in event if isinstance(word, str))
    expected = "dynamic_circuit_breaker static_circuit_breaker auction session_end contract_expired market_closed"
    assert all(words[word] for word in expected.split()), words
    assert shaken.verify().returncode == 0
