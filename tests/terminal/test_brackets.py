"""Brackets and trailing stops by each way in, and in the records."""

import asyncio
from argparse import Namespace

import pytest
from django.contrib.auth.models import User

from clearing import moves
from exchange.models import Order, Trade
from terminal.api.activity import trail_of
from terminal.wire.orders import order_out, recorded_order_out
from tests.exchange.engine.test_brackets import working
from tests.support.venue import new_order
from tests.zaraba.test_client import until
from zaraba.client import Bracket, Client, Rejected
from zaraba.commands.contracts import rulebook_for
from zaraba.replay.order_file import read_order_file
from zaraba.replay.output import shown
from zaraba.replay.session import Replay


def test_the_records_keep_the_terms_and_cancelled_trades_take_back_what_they_caused(house):
    staff = User.objects.create(username="staff", is_superuser=True)
    house.buy("a1", 20000, 3, bracket={"target": 20100, "trail": 10})
    house.amend("a1!target", 20090)
    house.sell("b1", 20000, 2), house.sell("b2", 20000, 1)
    house.sell("b3", 20030), house.buy("c1", 20030)
    assert working(house) == {"a1!stop": "3@20020", "a1!target": "3@20090"}
    for trade in Trade.objects.all()[:2]:
        moves.cancel_trade(staff, house.now, trade.pk, "In error")
        house.run()
    assert working(house) == {"a1!stop": "2@19990", "a1!target": "2@20090"}
    for row in Order.objects.filter(account="A"):
        live, kept = order_out(house.state.accounts["A"].orders[row.client_order_id]), recorded_order_out(row)
        assert all(live[name] == kept[name] for name in ("bracket", "trail_by", "entry", "stop_price", "quantity"))

    house.sell("b4", 20005), house.buy("c2", 20005)
    house.buy("b5", 19995, 3), house.sell("c3", 19995)
    steps = {(step["client_order_id"], step["type"]): step for step in trail_of("A", 100)}
    assert steps["a1", "correction"]["bracket"]["target_price"] == "20090"
    assert (steps["a1!stop", "new"]["trail_by"], steps["a1!stop", "trigger"]["stop_price"]) == ("10", "19995")
    assert house.problems() == []


def test_a_program_works_a_bracket_over_the_socket_and_rest(venue):
    symbol, own, other = "GLDM-202608", venue.api("maker"), venue.api("trader2")

    async def trade():
        async with Client(venue.url, venue.login("maker")["token"]) as client:
            entry = await client.place(symbol, "buy", 3, 21790, bracket=Bracket(target_offset=20, trail_by=5))
            target = await client.amend(entry.target_id, price=21820)
            assert (target.status, target.side, target.price, target.quantity) == ("pending", "sell", 21820, 0)
            with pytest.raises(Rejected, match="invalid_bracket"):
                await client.amend(entry.stop_id, stop_price=21795)
            other.order(symbol, "sell", 21790, 3)
            await until(lambda: client.orders.keys() == {entry.target_id, entry.stop_id})
            other.order(symbol, "sell", 21800), other.order(symbol, "buy", 21800)
            await until(lambda: client.orders[entry.stop_id].stop_price == 21795)
            assert (await client.amend(entry.stop_id, trail_by=2)).stop_price == 21798
            other.order(symbol, "sell", 21801), other.order(symbol, "buy", 21801)
            return entry

    entry = asyncio.run(trade())
    listed = {each["client_order_id"]: each for each in own.get("/orders", params={"status": "all"}).json()["items"]}
    assert (listed[entry.stop_id]["stop_price"], listed[entry.stop_id]["entry"]) == ("21799", entry.client_order_id)
    assert own.patch(f"/orders/{entry.target_id}", json={"quantity": 1}).json()["remaining_quantity"] == 1
    own.order(symbol, "buy", 21700, client_order_id="e2", bracket={"stop_price": 21690, "target_price": 21900})
    for key in (entry.stop_id, "e2!stop", "e2!stop"):
        assert own.delete(f"/orders/{key}").json()["status"] == "cancelled"
    assert own.get("/orders/e2!target").json()["status"] == "pending"
    assert own.get("/orders/e2").json()["bracket"]["stop_price"] is None
    for code, fields in (
        ("empty_bracket", {"bracket": {}}),
        ("field_unknown", {"bracket": {"target": 21900}}),
        ("bad_order_id", {"client_order_id": "e3!stop"}),
    ):
        assert own.post("/orders", json=new_order(symbol, "buy", 21700) | fields).json()["code"] == code


def test_an_order_file_has_brackets_and_trailing_stops(tmp_path):
    rows = [
        "reference,,,GLD-202706,,20000,",
        "new,A,a1,GLD-202706,buy,20000,2,,20050,10",
        "amend,A,a1!target,,,20040,",
        "amend,A,a1,,,,,,20060",
        "new,A,a1!stop,GLD-202706,buy,20000,1",
        "new,B,b1,GLD-202706,sell,20000,2",
        "new,B,b2,GLD-202706,buy,,2,30",
    ]
    header = "time,action,account,order,symbol,side,price,quantity,trail_by,take_profit,stop_loss_trail_by"
    (path := tmp_path / "orders.csv").write_text("\n".join([header, *(f"2026-08-07T09:00:00,{row}" for row in rows)]))
    replay = Replay(rulebook_for(Namespace(data=None)), read_order_file(path))
    events = [shown(replay.state, event) for event in replay.events()]
    accepted = {event["order"]: event for event in events if event and event["event"] == "accepted"}
    assert [event["order"] for event in events if event and event["event"] == "rejected"] == ["a1", "a1!stop"]
    assert (accepted["a1!target"]["price"], accepted["a1!target"]["entry"]) == ("20040", "a1")
    assert [(accepted[key]["stop"], accepted[key]["trail_by"]) for key in ("a1!stop", "b2")] == [
        ("19990", "10"),
        ("20030", "30"),
    ]
