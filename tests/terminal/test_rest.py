import httpx
import pytest

from tests.support.venue import new_order


@pytest.fixture
def one(venue):
    with venue.api("trader1") as client:
        yield client


@pytest.fixture
def two(venue):
    with venue.api("trader2") as client:
        yield client


def test_a_contract_has_its_reference_limits_and_phase(one):
    contract = one.get("/contracts/GLD-202706").json()
    assert [contract[name] for name in ("reference_price", "lower_limit", "upper_limit", "phase")] == [
        "21795", "20706", "22884", "continuous",
    ]  # fmt: skip
    assert len(one.get("/contracts", params={"product": "GLD"}).json()["items"]) == 6
    assert one.get("/contracts/NOPE").status_code == one.get("/book/NOPE").status_code == 404


def test_an_order_is_acknowledged_with_the_nine_items(one):
    response = one.order("SILV-202612", "buy", 322.9, 2, condition="GTD", until="2026-08-20")
    nine = "request_type trade_type product contract_month side quantity price condition capacity"
    assert response.status_code == 201
    assert [response.json()[name] for name in nine.split()] == [
        "new", "physically_delivered_future", "SILV", "202612", "buy", 2, "322.9", "GTD", "proprietary",
    ]  # fmt: skip


def test_an_order_rests_fills_is_amended_and_is_cancelled(one, two):
    symbol = "PLT-202612"
    one.order(symbol, "sell", "8751", 5, client_order_id="life")
    one.order(symbol, "sell", "8753", 1)
    assert two.order(symbol, "buy", "8752", 2).json()["status"] == "filled"
    assert one.patch("/orders/life", json={"price": "8752", "quantity": 4}).json()["remaining_quantity"] == 2
    book = one.get(f"/book/{symbol}").json()
    assert (book["bids"], book["asks"]) == ([], [["8752", 2], ["8753", 1]])
    assert one.delete("/orders/life").json() == one.delete("/orders/life").json() == one.get("/orders/life").json()
    assert [one.get("/orders/life").json()[name] for name in ("status", "filled_quantity")] == ["cancelled", 2]
    assert one.get(f"/book/{symbol}").json()["sequence"] > book["sequence"]
    assert (one.position(symbol), two.position(symbol)) == (-2, 2)
    assert [fill["price"] for fill in one.get("/fills").json()["items"] if fill["symbol"] == symbol] == ["8751"]
    assert [trade["quantity"] for trade in one.get(f"/trades/{symbol}").json()["items"]] == [2]


def test_a_retry_returns_the_first_outcome_and_a_changed_one_conflicts(one, two):
    two.order("PLTM-202702", "sell", "8750", 9)
    order = new_order("PLTM-202702", "buy", "8750")
    first, again = one.post("/orders", json=order), one.post("/orders", json=order)
    assert (first.status_code, again.status_code, again.json()) == (201, 200, first.json())
    assert one.post("/orders", json={**order, "quantity": 2}).json()["reason"] == "duplicate_order"
    assert one.delete(f"/orders/{order['client_order_id']}").json()["reason"] == "unknown_order"
    assert one.position("PLTM-202702") == 1


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"price": "21795.5"}, "off_tick"),
        ({"price": "21795.000001"}, "off_tick"),
        ({"price": "1e-99"}, "off_tick"),
        ({"price": "1e99"}, "outside_price_limits"),
        ({"price": "NaN"}, "invalid_price"),
        ({"price": ""}, "invalid_price"),
        ({"price": [1]}, "invalid_price"),
        ({"quantity": 1.5}, "invalid_quantity"),
        ({"quantity": True}, "invalid_quantity"),
        ({"quantity": -1}, "invalid_quantity"),
        ({"quantity": 10**40}, "invalid_quantity"),
        ({"quantity": 501}, "order_too_large"),
        ({"side": "long"}, "invalid_request"),
        ({"condition": "IOC"}, "condition_not_allowed"),
        ({"symbol": "GLD\x00"}, "unknown_symbol"),
        ({"client_order_id": "a/b"}, "invalid_request"),
        ({"client_order_id": "x" * 65}, "invalid_request"),
        ({"prise": "1"}, "invalid_request"),
        ({"account": "BETA-1"}, "unknown_account"),
    ],
)
def test_a_bad_order_gets_a_reason_and_changes_nothing(one, changes, reason):
    response = one.post("/orders", json=new_order("GLD-202610", "buy", "21795") | changes)
    assert (response.is_client_error, response.json()["reason"]) == (True, reason)
    assert response.json()["message"]
    assert response.json()["code"]
    assert one.get("/book/GLD-202610").json()["bids"] == []


@pytest.mark.parametrize(
    ("changes", "code", "figures"),
    [
        ({"price": "21795.5"}, "off_tick", {"price": "21795.5", "tick": "1"}),
        ({"quantity": 501}, "over_quantity_cap", {"quantity": 501, "most": 500}),
        ({"quantity": 1.5}, "quantity_not_whole", {"quantity": "1.5", "most": 10**9}),
        ({"prise": "1"}, "field_unknown", {"field": "prise"}),
        ({"account": "BETA-1"}, "not_your_account", {"account": "BETA-1"}),
    ],
)
def test_a_refusal_has_its_code_and_figures_wherever_it_is_made(one, changes, code, figures):
    body = one.post("/orders", json=new_order("GLD-202610", "buy", "21795") | changes).json()
    assert (body["code"], body["figures"]) == (code, figures)


def test_each_bad_side_of_a_quote_has_its_code_and_figures(one):
    bids = {"GLD-202610": "1e99", "GLD-202612": "21795.5"}
    quotes = [{"symbol": symbol, "bid": bid, "bid_quantity": 1} for symbol, bid in bids.items()]
    rejected = one.post("/quotes", json={"client_order_id": "coded", "quotes": quotes}).json()["rejected"]
    assert [(each["symbol"], each["code"], each["figures"]) for each in rejected] == [
        ("GLD-202610", "price_beyond_any_limit", {"price": "1E+99"}),
        ("GLD-202612", "off_tick", {"price": "21795.5", "tick": "1"}),
    ]
    assert rejected[1]["message"] == "Price 21795.5 is not a multiple of the tick, 1"


def test_the_schema_promises_every_refusals_code_and_figures(one):
    schemas = one.get("/openapi.json").json()["components"]["schemas"]
    for name in ("RefusalOut", "BadQuoteOut"):
        assert {"reason", "message", "code", "figures"} <= set(schemas[name]["required"])


@pytest.mark.parametrize(
    "body",
    [
        b"",
        b"{",
        b"[]",
        b"\xff\xfe",
        b'{"a":' * 9000,
        b" " * 3_000_000,
        b'{"price": 1e999999999999999999999}',
        b'{"symbol": "\\ud800"}',
    ],
    ids=range(8),
)
def test_a_body_that_is_no_order_is_a_client_error(one, body):
    response = one.post("/orders", content=body)
    assert (response.is_client_error, response.json()["reason"]) == (True, "invalid_request")


def test_a_user_reaches_only_their_own_accounts(venue, one, two):
    one.order("PLTM-202704", "buy", "8700", client_order_id="mine", account="ALPHA-C1")
    assert one.get("/orders/mine", params={"account": "ALPHA-C1"}).json()["capacity"] == "customer"
    assert two.get("/orders/mine").status_code == two.delete("/orders/mine").status_code == 404
    for method, path in [("GET", "/orders/mine"), ("DELETE", "/orders/mine"), ("GET", "/positions"), ("GET", "/fills")]:
        assert two.request(method, path, params={"account": "ALPHA-C1"}).status_code == 403
    assert venue.api("staff").order("PLTM-202704", "buy", "8700").status_code == 403


@pytest.mark.parametrize("headers", [{}, {"Authorization": "Bearer wrong"}])
def test_without_a_valid_token_nothing_answers(venue, headers):
    for method, path in [("POST", "orders"), ("GET", "positions"), ("GET", "book/GLDD")]:
        response = httpx.request(method, f"{venue.url}/api/v1/{path}", headers=headers, trust_env=False)
        assert (response.status_code, response.json()["reason"]) == (401, "unauthorized")


def test_a_session_cookie_cannot_place_an_order_without_its_csrf_token(venue):
    pages = venue.signed_in("trader1")
    assert pages.get("/api/v1/positions").status_code == 200
    assert pages.post("/api/v1/orders", json=new_order("GLDD", "buy", "21000")).status_code == 401


def test_a_wrong_method_is_refused_and_the_schema_lists_the_routes(one):
    assert one.put("/orders").status_code == 405
    assert "/api/v1/orders/{client_order_id}" in one.get("/openapi.json").json()["paths"]


def test_a_side_of_a_mass_quote_is_cancelled_like_any_order_and_a_retry_repeats_its_rejections(venue):
    api, quote = venue.api("trader2"), {"symbol": "PLTM-202612", "bid": 8700, "bid_quantity": 1}
    quotes = [quote, {**quote, "symbol": "PLTM-209912"}]
    answers = [api.post("/quotes", json={"client_order_id": "retried", "quotes": quotes}).json() for _ in range(2)]
    assert [[bad["reason"] for bad in answer["rejected"]] for answer in answers] == [["unknown_symbol"]] * 2
    key = next(
        order["client_order_id"] for order in api.get("/orders").json()["items"] if order["symbol"] == quote["symbol"]
    )
    assert api.delete(f"/orders/{key}").json()["status"] == "cancelled"
    assert api.post("/mass-cancel", json={"scope": "pltm"}).status_code >= 400
