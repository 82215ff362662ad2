import re

import pytest

SYMBOL = "SOYB-202702"


def pages_of(api, path, **query):
    cursor, found = None, []
    while not found or cursor:
        page = api.get(path, params={**query, **({"cursor": cursor} if cursor else {})}).json()
        found.append(page["items"])
        cursor = page["next"]
    return found


@pytest.fixture(scope="module")
def api(venue):
    api = venue.api("trader2")
    price = api.get(f"/contracts/{SYMBOL}").json()["reference_price"]
    for side in ("buy", "sell", "buy", "sell", "buy", "buy", "buy"):
        assert api.order(SYMBOL, side, price, account="BETA-C1").is_success
    return api


@pytest.mark.parametrize(
    ("path", "query", "at_least"),
    [
        ("/orders", {"account": "BETA-C1"}, 3),
        ("/orders", {"account": "BETA-C1", "status": "all"}, 7),
        ("/fills", {"account": "BETA-C1"}, 4),
        (f"/trades/{SYMBOL}", {}, 2),
        ("/contracts", {"product": "SOYB"}, 6),
    ],
)
@pytest.mark.parametrize("limit", [1, 2])
def test_pages_add_up_to_the_whole_list(api, path, query, at_least, limit):
    [whole], pages = pages_of(api, path, **query), pages_of(api, path, limit=limit, **query)
    assert [item for page in pages for item in page] == whole
    assert (len(whole) >= at_least, max(map(len, pages)), all(pages)) == (True, limit, True)


@pytest.mark.parametrize("path", ["/orders", "/fills", f"/trades/{SYMBOL}", "/statements", f"/candles/{SYMBOL}"])
def test_a_made_up_cursor_is_explained(api, path):
    assert "cursor" in api.get(path, params={"cursor": "1-x"}).json()["message"]


def test_a_read_token_reads_and_does_nothing_else(venue):
    page, api = venue.signed_in("trader1").submit("/accounts/tokens/", name="reader", scope="read").text, venue.api()
    api.headers["Authorization"] = "Bearer " + re.search(r"zrb_[\w-]+", page)[0]
    assert api.get("/margin").status_code == 200
    refusals = [
        api.order(SYMBOL, "buy", 1),
        api.delete("/orders/any"),
        api.post("/mass-cancel", json={}),
        api.post("/allotments", json={"client_order_id": "a", "target": "main", "amount": 1}),
    ]
    assert {(each.status_code, each.json()["reason"]) for each in refusals} == {(403, "forbidden")}


def test_the_reference_loads_nothing_from_elsewhere(api):
    links = re.findall(r'(?:src|href)="([^"]+)"', api.get("/docs").text)
    assert len(links) >= 3
    assert all(link.startswith("/static/") and api.get(api.base_url.join(link)).is_success for link in links)


def test_a_body_past_the_upload_limit_is_refused_unread(api):
    response = api.post("/orders", content=(b"x" * 2**20 for _ in range(66)))
    assert (response.status_code, "64 MiB" in response.json()["message"]) == (413, True)
