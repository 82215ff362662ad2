import pytest
from django.contrib.auth.models import User

from exchange.engine import commands
from exchange.engine.vocabulary import Side
from exchange.models import Notice, Participant, Token, Trader
from tests.support.corrections import cancel, give_up, last_trade, side_of
from tests.support.floor import GOLD, scaled


@pytest.fixture(autouse=True)
def _keep_the_transaction(monkeypatch):
    monkeypatch.setattr("channels.db.close_old_connections", lambda: None)


def told(account):
    notices = Notice.objects.filter(account=account).order_by("id")
    texts = list(notices.values_list("text", flat=True))
    notices.delete()
    return texts


def test_a_stop_that_does_not_do_its_job_and_all_else_that_is_done_unasked_is_told(house):
    house.sell("a1", None, 1, stop=19990)
    house.sell("a2", 19995, 2, stop=19990)
    house.cross("C", "B", 19990)
    assert told("A") == [
        f"Your sell stop for 1 lot of {GOLD} triggered and filled nothing. It has ended.",
        f"Your sell stop in {GOLD} triggered and filled nothing. It went into the book at its limit.",
    ]
    house.cancel("a2")
    for key, lots in (("a3", 1), ("a4", 4)):
        house.sell(key, None, lots, stop=19985)
    house.buy("c1", 19985, 3)
    house.sell("b1", 19985, 1)
    assert told("A") == [f"Your sell stop in {GOLD} triggered, and has ended with 3 lots unfilled."]

    house.cross("A", "B", 19988, 2)
    give_up(house, side_of("A", trade := last_trade()), "C")
    cancel(house, trade)
    assert (told("A"), told("B"), told("C")) == (
        [],
        [f"Staff have cancelled trade {trade}: sell 2 lots of {GOLD} at 19,988."],
        [f"Staff have cancelled trade {trade}: buy 2 lots of {GOLD} at 19,988."],
    )

    for key in ("a5", "a6"):
        house.buy(key, 19100)
    house.staff(commands.SetReferences, {GOLD: scaled(21000)})
    assert told("A") == [f"Orders in {GOLD} have ended, as they are outside the price limits: 2."]


def test_a_brackets_stop_says_where_its_rest_went(house):
    house.sell("b1", 20000, 2)
    terms = commands.Instructions(bracket=commands.Bracket(stop=scaled(19990)))
    house.send(commands.NewOrder("A", "a1", GOLD, Side.BUY, scaled(20000), 2, instructions=terms))
    house.cross("C", "B", 19990)
    [rest] = house.state.accounts["A"].open_orders()
    assert told("A") == [
        f"Your bracket's sell stop in {GOLD} triggered and left 2 lots unfilled. "
        f"A limit order at {rest.price // scaled(1):,} went in to close the position."
    ]


def test_a_loss_cut_is_told_to_the_customer_and_to_the_broker_who_takes_it(house):
    house.customer("D", "PA")
    participant = Participant.objects.get(pk="PA")
    participant.loss_cut_account_id = "A"
    participant.save()
    house.run()
    house.cross("D", "B", 20000, 2, symbol="DGOLD", loss_cut=19990, loss_cut_limit=18000)
    house.cross("C", "B", 19990, symbol="DGOLD")
    assert told("D") == ["Your loss-cut level was reached, which has closed 2 lots of DGOLD."]
    assert told("A") == ["A customer's loss-cut has given you a stop-loss trade: buy 2 lots of DGOLD at 19,990."]


def test_an_alert_stays_for_each_of_the_accounts_users_until_they_dismiss_it(house, client):
    house.customer("D", "PA", 11_000_000)
    house.cross("D", "B", 20000, 10)
    house.cross("A", "B", 19970)
    cancel(house, last_trade())
    house.cross("C", "B", 19970)
    house.at("15:46")
    users = {name: User.objects.create(username=name) for name in ("ann", "bob")}
    for user in users.values():
        Trader.objects.create(user=user, participant_id="PA").accounts.add("A", "D")

    def alerts(**query):
        return {each["code"]: each["id"] for each in client.get("/api/v1/alerts", query).json()["items"]}

    def dismiss(*ids, **headers):
        return client.post("/api/v1/alerts/dismiss", {"ids": ids}, "application/json", headers=headers)

    client.force_login(users["ann"])
    waiting = alerts()
    assert list(waiting) == ["margin_called", "trade_cancelled"]
    assert list(alerts(account="A")) == ["trade_cancelled"]
    assert client.get("/api/v1/alerts", {"limit": 1}).json()["count"] == 2
    call, others = waiting["margin_called"], Notice.objects.get(account="B").pk
    assert dismiss(call, others).json()["code"] == "no_such_alert"
    reading = Token.issue(users["ann"], "Reads", Token.Scope.READ)
    assert dismiss(call, Authorization=f"Bearer {reading}").status_code == 403
    assert [dismiss(call).json()["dismissed"] for _ in range(2)] == [1, 0]
    assert list(alerts()) == ["trade_cancelled"]
    client.force_login(users["bob"])
    assert alerts() == waiting
