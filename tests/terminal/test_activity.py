from django.contrib.auth.models import User

from exchange.models import Notice, Trader
from terminal.api.activity import trail_of


def test_the_trail_has_every_step_and_fill_in_order_even_within_a_millisecond(house):
    house.buy("a1", 19990, 5)
    house.amend("a1", 19995, 4)
    house.buy("a2", None, 1, stop=20000)
    house.sell("b1", 19995, 1)
    house.cancel("a1")
    house.sell("b2", 20000, 2)
    house.buy("a3", 20000, 1)
    house.buy("a4", 19000, 2, "FAK")
    steps = [
        tuple(step[name] for name in ("client_order_id", "type", "price", "quantity", "stop_price", "cause"))
        for step in reversed(trail_of("A", 100))
    ]
    assert steps == [
        ("a1", "new", "19990", 5, None, None),
        ("a1", "correction", "19995", 4, None, None),
        ("a2", "new", None, 1, "20000", None),
        ("a1", "fill", "19995", 1, None, "continuous"),
        ("a1", "cancellation", "19995", 3, None, "requested"),
        ("a3", "new", "20000", 1, None, None),
        ("a3", "fill", "20000", 1, None, "continuous"),
        ("a2", "trigger", None, 1, "20000", None),
        ("a2", "fill", "20000", 1, None, "continuous"),
        ("a4", "new", "19000", 2, None, None),
        ("a4", "expiry", "19000", 2, None, "condition"),
    ]
    assert [step["type"] for step in trail_of("A", 3)] == ["expiry", "new", "fill"]


def test_a_user_reads_only_its_own_notices_and_everyones(house, client, monkeypatch):
    monkeypatch.setattr("channels.db.close_old_connections", lambda: None)  # It would end this test's transaction.
    for account, text in [(None, "225-202609 ends at 65,700."), ("A", "Ring us."), ("B", "Not for A")]:
        Notice.objects.create(time=house.now, account_id=account, text=text)
    client.force_login(user := User.objects.create(username="ann"))

    def texts(**query):
        return [each["text"] for each in client.get("/api/v1/notices", query).json()["items"]]

    assert texts() == ["225-202609 ends at 65,700."]
    Trader.objects.create(user=user, participant_id="PA").accounts.add("A")
    assert texts(language="ja") == ["Ring us.", "225-202609 の最終決済価格は 65,700 です。"]
    assert texts(limit=1) == ["Ring us."]
    for route in ("notices", "trail"):
        assert client.get(f"/api/v1/{route}", {"account": "B"}).status_code == 403
        assert client.get(f"/api/v1/{route}", {"limit": 0}).status_code == 400
