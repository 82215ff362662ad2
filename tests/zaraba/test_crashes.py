import json
from collections import Counter

from exchange.journal.archive import unpack
from exchange.journal.codec import encode

UNDERLYINGS = "GLD,DGOLD,PLT,225,JBL"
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
    venue.role("recorder").suspend()
    archived = venue.query("SELECT data FROM exchange_journalsegment ORDER BY sequence")
    batches = [batch for (data,) in archived for batch in unpack(data, "The archive")]
    batches += venue.journal.history(batches[-1].sequence if batches else 0, venue.journal.head())
    venue.role("recorder").resume()
    return [json.loads(encode(event)) for batch in batches for events in batch.events() for event in events]


def test_a_week_with_a_holiday_and_an_expiry_gives_the_same_events_with_and_without_restarts(new_venue):
    steady, shaken = (new_venue("--no-bots", "--paused", at="2026-08-10T07:00") for _ in range(2))
    events = run_week(steady, restarts=False)
    assert run_week(shaken, restarts=True) == events
    words = Counter(word for event in events for word in event if isinstance(word, str))
    expected = "dynamic_circuit_breaker static_circuit_breaker auction session_end contract_expired market_closed"
    assert all(words[word] for word in expected.split()), words
    assert shaken.verify().returncode == 0
