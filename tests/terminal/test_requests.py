"""Whatever a request holds is honoured, or refused with the cause."""

import asyncio
import json
import re
from decimal import Decimal
from numbers import Real

import pytest
from django.core.exceptions import ValidationError
from websockets.sync.client import connect

from clearing.models.volatility import parse_points
from exchange.engine.reasons import Refusal
from exchange.models.fields import FigureInput
from marketmaker.notation import grouped_tiers
from terminal.api.routes import api
from terminal.security.sign_in import CodeField
from terminal.wire.reading import read_json
from tests.support.venue import new_order, receive, send
from tests.terminal.test_access_rules import BODIES, QUERY, VALUES
from tests.zaraba.test_client import until
from zaraba.client import Client, Closed, Quote, Rejected, Unsendable
from zaraba.client.sending import encode

MARKET_DATA = ("contracts", "options", "book", "trades", "candles", "volume-at-price", "loss-cut")
ACCENTS = "a" + "\u0301\u0316" * 10_000
OUT_OF_BOUNDS = ["1e5000000", "1e-5000000", "0E+100", "1e" + "9" * 30, "9" * 81, "9" * 20_000, "0." + "1" * 20_000]


@pytest.fixture
def one(venue):
    with venue.api("trader1") as client:
        yield client


def every_route():
    for template, operations in api.get_openapi_schema()["paths"].items():
        route = re.sub(r"\{(\w+)\}", r"<\1>", template.removeprefix("/api/v1/"))
        path = "/" + re.sub(r"<(\w+)>", lambda found: str(VALUES[found[1]]), route)
        for method, operation in operations.items():
            listed = {each["name"]: each["required"] for each in operation["parameters"] if each["in"] == "query"}
            assert "account" in listed
            query = [(name, QUERY[name]) for name, required in listed.items() if required]
            yield method, path, query, BODIES.get(route, {"price": 1}) if "requestBody" in operation else None


def test_every_route_takes_an_account_and_refuses_what_it_would_drop(one):
    for method, path, query, body in every_route():

        def code(*more, body=body, method=method, path=path, query=query):
            return one.request(method, path, params=[*query, *more], json=body).json().get("code")

        foreign = code(("account", "BETA-1"), ("_", "1700000000"), ("nocache", "x"))
        assert (foreign == "not_your_account") != (path.split("/")[1] in MARKET_DATA), (method, path, foreign)
        assert foreign != "parameter_unknown"
        assert code(("acount", "ALPHA-C1")) == "parameter_unknown", (method, path)
        assert code(("account", "ALPHA-1"), ("account", "ALPHA-C1")) == "given_twice", (method, path)
        both = code(("account", "ALPHA-1"), body={**(body or {}), "account": "ALPHA-C1"})
        assert both == ("field_unknown" if (body and body.keys() & {"why"}) or "under" in path else "accounts_disagree")
        if body is None:
            assert code(body={"quantity": 1}) == "body_not_taken", (method, path)


def test_a_label_of_a_programs_own_passes_on_a_read_and_is_named(one):
    answer = one.get("/positions", params={"client": "mybot"})
    assert (answer.status_code, answer.headers["Zaraba-Unread"]) == (200, "client")
    for name in ("symbols", "start_time", "Account", "acct", "interval"):
        assert one.get("/positions", params={name: "x"}).json()["code"] == "parameter_unknown"
    assert one.post("/mass-cancel", params={"client": "mybot"}, json={}).json()["code"] == "parameter_unknown"


def test_the_account_in_a_query_is_the_one_acted_for(one):
    symbol, customer = "GLD-202704", {"account": "ALPHA-C1"}

    def resting(account):
        return [each["symbol"] for each in one.get("/orders", params={"account": account}).json()["items"]]

    one.order(symbol, "buy", "21700", client_order_id="twin")
    twin = new_order(symbol, "buy", "21700", client_order_id="twin")
    assert one.post("/orders", params=customer, json=twin).json()["account"] == "ALPHA-C1"
    assert one.request("DELETE", "/orders/twin", json=customer).json()["account"] == "ALPHA-C1"
    quotes = {"client_order_id": "q", "quotes": [{"symbol": symbol, "bid": "21700", "bid_quantity": 1}]}
    one.post("/quotes", params=customer, json=quotes)
    assert one.post("/mass-cancel", params={"scope": "PLT"}, json={}).json()["code"] == "belongs_in_body"
    assert one.get("/orders", params={"symbol": "PLT"}).json()["figures"]["field"] == "symbol"
    assert resting("ALPHA-C1") == [symbol]
    assert one.post("/mass-cancel", params=customer, json={}).json() == {"cancelled": 1}
    assert (resting("ALPHA-C1"), symbol in resting("ALPHA-1")) == ([], True)


def test_the_account_in_a_sockets_address_is_the_one_acted_for(venue):
    def answer(query, **more):
        address = f"ws://127.0.0.1:{venue.port}/ws/v1/?{query}"
        with connect(address, proxy=None, additional_headers=venue.headers("trader1")) as socket:
            send(socket, "new", **new_order("GLD-202704", "buy", "21700", condition="FAK", **more))
            found = receive(socket)
            return found.get("code") or found["account"]

    assert [answer("account=ALPHA-C1&client=mybot"), answer("client=mybot")] == ["ALPHA-C1", "ALPHA-1"]
    assert answer("account=ALPHA-C1", account="ALPHA-1") == "accounts_disagree"
    assert answer("account=BETA-1") == "not_your_account"
    assert answer("account=ALPHA-1&account=ALPHA-C1") == "given_twice"
    assert answer("Account=ALPHA-C1") == answer("cancel_on_disconnect=true") == "parameter_unknown"


def test_a_mass_quote_with_a_row_for_each_side_is_refused(one):
    bid, ask = {"bid": "21700", "bid_quantity": 1}, {"ask": "21900", "ask_quantity": 1}
    quotes = [{"symbol": "GLD-202702", **side} for side in (bid, ask)]
    refusal = one.post("/quotes", json={"client_order_id": "sides", "quotes": quotes}).json()
    assert (refusal["code"], refusal["figures"]) == ("given_twice", {"field": "GLD-202702"})


def test_a_counterpartys_code_ignores_case(venue, one):
    assert one.order("GLD-202610", "buy", "21795", counterparty="beta").json()["counterparty"] == "BETA"
    with venue.socket("trader2") as socket:
        send(socket, "new", **new_order("GLD-202610", "sell", "21795", counterparty="Alpha"))
        assert receive(socket)["status"] == "filled"
    assert one.order("GLD-202610", "buy", "21795", counterparty="nobody").json()["code"] == "no_such_participant"


def test_a_bad_message_is_refused_with_its_cause_and_its_id(venue, one):
    order = '"symbol": "GLDD", "side": "buy", "quantity": 1'
    cases = [(f'{order}, "price": {each}', "number_out_of_bounds", "price") for each in OUT_OF_BOUNDS]
    cases += [
        (f'{order}, "price": {each}', "not_json", f"price is {each}") for each in ("NaN", "Infinity", "-Infinity")
    ]
    cases += [(f'{order}, "price": "{each}"', "field_invalid", "not a number") for each in ("nan", "inf", "1e5000000")]
    cases += [
        (f'{order}, "price": "1{" " * 20_000}1"', "number_out_of_bounds", "80 characters"),
        (f'{order}, "price": 1, "pric\\u0065": null', "given_twice", "price"),
        (f'{order}, "quantity": true', "given_twice", "quantity"),
        (f'{order}, "price": {"[" * 20_000}', "not_json", "nested too deeply"),
        (f'{order}, "cancels": "{"あ" * 22_000}"', "not_json", "65536 bytes"),
        (f'{order}, "condition": "{ACCENTS}"', "field_invalid", "condition"),
        (f'{order}, "price": ', "not_json", "malformed"),
        (f'{order}, "\\ud800": NaN', "not_json", "NaN"),
    ]
    with venue.socket() as socket:
        for fields, code, cause in cases:
            socket.send(f'{{"op": "new", "client_order_id": "bad", {fields}}}')
            answer = receive(socket)
            assert (answer["op"], answer["client_order_id"]) == ("new", "bad")
            for refusal in (answer, one.post("/orders", content=f'{{"client_order_id": "bad", {fields}}}').json()):
                assert (refusal["code"], cause in refusal["message"]) == (code, True), (fields[:90], refusal)
        for key in (17, "x" * 200):
            send(socket, "cancel", client_order_id=key)
            assert receive(socket)["client_order_id"] == key
        for message, code in [
            ('{"op": "protect", "quantity": 1e3000000}', "number_out_of_bounds"),
            ('{"op": "protect", "quantity": true}', "field_invalid"),
            ('{"op": "subscribe", "topic": "account", "after": {"main": 1e3000000}}', "number_out_of_bounds"),
            ('{"op": "subscribe", "topic": "account", "symbol": "GLDD"}', "topic_takes_no_symbol"),
            ('{"op": "mass_quote", "quotes": [{"symbol": "GLDD", "bid": 1, "bid": 2}]}', "given_twice"),
        ]:
            socket.send(message)
            assert receive(socket)["code"] == code
    query = {**QUERY, "price": "9" * 5_000}
    assert one.get("/loss-cut/GLDD", params=query).json()["code"] == "number_out_of_bounds"


def test_colons_and_a_key_repeated_with_the_same_value_are_no_fault():
    assert read_json('{"id": "a:b", "price": 1.10, "price": 1.10}') == {"id": "a:b", "price": Decimal("1.10")}
    for key in ("a:b", "a\\u003ab"):
        with pytest.raises(Refusal, match="price is given more than once"):
            read_json(f'{{"id": "{key}", "price": 1, "price": 2}}')


def test_a_form_bounds_what_it_is_given_before_reading_it():
    for text in ("1" + " " * 20_000 + "1", "9" * 20_000, ACCENTS):
        with pytest.raises(ValidationError, match="may have 80 characters"):
            FigureInput().clean(text)
    for text in ("1e5000000", "NaN", "Infinity"):
        with pytest.raises(ValidationError, match="is not a number"):
            FigureInput().clean(text)
    assert CodeField().to_python(ACCENTS) == ACCENTS
    with pytest.raises(ValueError, match="'a\u0301\u0316"):
        parse_points(ACCENTS)
    assert grouped_tiers("9" * 20_000) == "9" * 20_000


def test_a_search_of_the_admin_is_bounded(admin_client):
    for path, query, cause in [
        ("exchange/order/", {"q": "1 " * 4_000}, "200 characters"),
        ("autocomplete/", {"term": "1 " * 4_000}, "200 characters"),
        ("exchange/order/", {"time__year": "9" * 4_000}, "A year is"),
    ]:
        answer = admin_client.get(f"/admin/{path}", query)
        assert (answer.status_code, cause in answer.text) == (400, True)


def test_the_client_sends_any_real_number_by_its_own_spelling():
    @Real.register
    class Narrow:
        def __float__(self):
            return 322.8999938964844

        def __str__(self):
            return "322.9"

    assert json.loads(encode({"price": Narrow()})) == {"price": 322.9}


def test_a_bad_request_fails_alone_and_closing_ends_all_that_wait(venue):
    symbol = "GLD-202612"

    async def read(fills):
        return [fill.quantity async for fill in fills]

    async def watch(book):
        while True:
            await book.changed()

    async def use():
        async with Client(venue.url, venue.login("maker")["token"]) as client:
            for bad in (float("nan"), float("inf"), Decimal("NaN"), Decimal("sNaN"), Decimal("-Infinity"), object()):
                for field, request in [
                    ("price", client.place(symbol, "buy", 1, bad)),
                    ("quantity", client.place(symbol, "buy", bad, 21700)),
                    ("stop_price", client.place(symbol, "buy", 1, 21700, stop_price=bad)),
                    ("price", client.amend("a", price=bad, quantity=1)),
                    ("bid", client.quote(Quote(symbol, bad, 1))),
                    ("scope", client.cancel_all(bad)),
                ]:
                    with pytest.raises(Unsendable, match=f"{field} is "):
                        await request
            for request in [
                client.place(symbol, "buy", 1, 21700, client_order_id=17),
                client.place(symbol, "buy", 1, 21700, client_order_id="x" * 200),
                client.place(symbol, "buy", 1, "9" * 300_000),
                client.place(symbol, "buy", 1, 1e300),
                client.place("\ud800", "buy", 1, 21700),
                client.book(None),
                client.book("x" * 200),
            ]:
                with pytest.raises(Rejected):
                    await request
            await client.place(symbol, "buy", 3, 21795.0)
            assert venue.api("trader2").order(symbol, "sell", "21795", 2).json()["status"] == "filled"
            readers = [asyncio.create_task(read(client.fills())) for _ in range(2)]
            watcher = asyncio.create_task(watch(await client.book(symbol)))
            assert await client.cancel_all() == 1
            await until(lambda: client.positions.get(symbol) == 2)
        assert sorted(await asyncio.gather(*readers, read(client.fills()))) == [[], [], [2]]
        for waiting in (watcher, client.cancel_all()):
            with pytest.raises(Closed):
                await waiting

    asyncio.run(asyncio.wait_for(use(), 60))
