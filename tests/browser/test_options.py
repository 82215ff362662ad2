from playwright.sync_api import expect

from tests.browser.test_trading import rows, rung
from tests.support.venue import receive, send

UNDERLYINGS = "GLD,225"
CALL = "225OP-202608-C65500"


def test_a_trader_buys_a_call_from_the_chain_and_staff_expire_it_in_the_money(new_venue, sign_in):
    venue = new_venue("--no-bots", "--paused", at="2026-08-13T09:00")
    page = sign_in(venue, "trader1", "/options/")
    quotes = [
        {"symbol": CALL, "bid": 380, "bid_quantity": 5, "ask": 390, "ask_quantity": 5},
        {"symbol": CALL + "1", "bid": 1, "bid_quantity": 1},
    ]
    [bad] = venue.api("maker").post("/quotes", json={"client_order_id": "q1", "quotes": quotes}).json()["rejected"]
    assert "The nearest are" in bad["message"]
    page.get_by_role("button", name=f"Buy {CALL} 390 × 5").click()
    page.locator("#board").get_by_role("button", name="Buy 1").click()
    expect(rows(page, "positions")).to_contain_text(f"{CALL}+1")

    for time in ("08-13T16:00", "08-14T10:00"):
        venue.move_to(time)
    staff = sign_in(venue, "staff", "/admin/clearing/expiry/")
    staff.get_by_role("link", name="225OP-202608").click()
    constituents = b"date,code,open,factor,divisor\n2026-08-14,A,132400,1,2\n"
    staff.get_by_label("Add a price file").set_input_files(
        {"name": "sq.csv", "mimeType": "text/csv", "buffer": constituents}
    )
    staff.get_by_role("button", name="Save and propose").click()
    staff.get_by_role("button", name="Confirm 66,200.00 on 2026-08-14").click()
    for time in ("08-14T16:00", "08-17T16:00"):
        venue.move_to(time)
    expect(rows(page, "positions")).to_have_count(0)
    page.goto("/account/statements/")
    page.get_by_role("link", name="2026-08-17").click()
    expect(page.get_by_role("row", name="Exercise or assignment")).to_contain_text(
        "Exercised 1 lot × 700 × 1,000700,000"
    )
    assert venue.verify().returncode == 0


def test_spreads_jnet_and_requests_for_quote(venue, sign_in):
    page = sign_in(venue, "trader1", "/spreads/?product=PLTM")
    page.locator('[data-symbol="PLTM-202610/202612"] p').click()
    expect(page.locator(".legs")).to_have_text("Buy buys 202612 and sells 202610.")
    rung(page, "-1.5", "buy").click()
    expect(rung(page, "-1.5", "buy")).to_have_text("1")
    venue.api("trader2").order("PLTM-202610/202612", "sell", "-1.5")
    expect(rows(page, "positions").filter(has_text="PLTM-202610")).to_contain_text("−1")

    page.goto("/trade/PLTD/")
    maker, ticket = sign_in(venue, "maker", "/trade/GLDD/"), page.locator("#ticket")
    with venue.socket("trader2") as other:
        send(other, "subscribe", topic="rfq")
        receive(other)
        ticket.get_by_role("button", name="Request quote").click()
        expect(maker.locator("#toasts")).to_contain_text("Quote requested: 1 PLTD")
        send(other, "mass_cancel", scope="PLTD")
        assert receive(other) == {"type": "done", "op": "mass_cancel", "client_order_id": None, "cancelled": 0}

    ticket.get_by_label("Type").select_option("jnet")
    ticket.get_by_label("Counterparty").fill("BETA")
    ticket.get_by_role("button", name="Sell").click()
    expect(rows(page, "orders").filter(has_text="PLTD")).to_have_attribute("title", "Awaits the report of BETA")
    venue.api("trader2").order("PLTD", "buy", 8884, counterparty="ALPHA")
    expect(rows(page, "positions").filter(has_text="PLTD")).to_contain_text("−1")


def test_staff_alone_set_an_underlyings_price_by_api(venue, sign_in):
    page = sign_in(venue, "trader1", "/options/?product=9432OP")
    assert venue.api("trader1").put("/underlyings/9432", json={"price": 1}).status_code == 403
    assert venue.api("staff").put("/underlyings/9432", json={"price": -1}).status_code == 400
    assert "far" in venue.api("staff").put("/underlyings/9432", json={"price": "301.5"}).json()
    assert venue.api("staff").put("/underlyings/9432", json={"price": 3015, "refuse_far": True}).status_code == 400
    expect(page.locator("#board")).to_contain_text("Underlying 301.5")
    expect(page.get_by_role("rowheader", name="350")).to_be_visible()
