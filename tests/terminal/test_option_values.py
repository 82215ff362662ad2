"""Theoretical values and Greeks in the API."""

from decimal import Decimal

MONTH = "225OP-202609"
GREEKS = ("delta", "gamma", "vega", "theta")


def test_a_series_has_its_value_and_greeks_and_a_future_has_none(venue):
    api = venue.api()
    call, put = (api.get(f"/contracts/{MONTH}-{name}").json() for name in ("C65500", "P65500"))
    assert [Decimal(call[name]) > 0 for name in GREEKS] == [True, True, True, False]
    assert Decimal(call["delta"]) - Decimal(put["delta"]) == 1
    assert (call["gamma"], call["vega"]) == (put["gamma"], put["vega"])
    assert (call["volatility_percent"], call["days_to_expiry"], call["implied_volatility_percent"]) == ("22", 35, None)
    assert api.get("/contracts/225-202609").json()["gamma"] is None

    assert api.order(f"{MONTH}-C65500", "buy", 2400).is_success
    assert api.order(f"{MONTH}-C65500", "sell", 2450).is_success
    assert 28 < Decimal(api.get(f"/contracts/{MONTH}-C65500").json()["implied_volatility_percent"]) < 30


def test_a_months_chain_lists_every_series_page_by_page(venue):
    api = venue.api()
    whole, first = api.get(f"/options/{MONTH}").json(), api.get(f"/options/{MONTH}", params={"limit": 3}).json()
    rest = api.get(f"/options/{MONTH}", params={"cursor": first["next"]}).json()
    assert (first["items"] + rest["items"], rest["next"]) == (whole["items"], None)
    assert [each["right"] for each in first["items"]] == ["call", "put", "call"]
    assert Decimal(whole["items"][0]["strike"]) - Decimal(whole["items"][-1]["strike"]) == 30_000
    for wrong in ("225OP-203009", "225-202609", "225OP"):
        assert api.get(f"/options/{wrong}").json()["reason"] == "unknown_symbol"
