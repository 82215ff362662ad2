"""The account's side of the trading screen: its choice, profit, alerts and inbox, and the pages beside it."""

import re

import pytest
from playwright.sync_api import expect

from tests.browser.test_trading import rows
from tests.support.venue import receive, send

CALL = "225OP-202609-C65500"
SET_UP = """
from exchange.connection import venue_now
Account.objects.get(pk="GAMMA-1").makes_markets_in.remove("SILV")
terms = {"account_id": "GAMMA-1", "programme_id": "GLD-PMM1", "by": User.objects.get(username="maker")}
print(Designation.objects.create(**terms, applied=venue_now(), starts="2026-08-07").pk)
"""
MISFORTUNES = """
from clearing import moves
from clearing.corrections import entries
from exchange.connection import venue_now
from exchange.engine.commands import AskClearing
staff = User.objects.get(username="staff")
moves.cancel_trade(staff, venue_now(), Trade.objects.filter(contract="RSS3-202612").get().pk, "In error")
entries.ask(CorrectingEntry.objects.create(debit="BETA-C1", credit="@bank", amount=1_250_000_100, why="Gone", by=staff))
print(Outbox.queue(AskClearing("staff", "A check", "margin")))
"""


@pytest.fixture(scope="module")
def designation(venue):
    return venue.run(SET_UP)


def cross(venue, buyer, seller, symbol, price, lots=1):
    assert venue.api(seller).order(symbol, "sell", price, lots).status_code == 201
    assert venue.api(buyer).order(symbol, "buy", price, lots).json()["status"] == "filled"


def reference(venue, symbol):
    return int(float(venue.api().get(f"/contracts/{symbol}").json()["reference_price"]))


def test_each_tab_keeps_its_account_and_none_stands_in_for_one_that_has_gone(venue, sign_in):
    first = sign_in(venue, "trader1", "/trade/GLDD/")
    first.locator("#account").select_option("ALPHA-C1")
    second = first.context.new_page()
    second.goto("/account/")
    expect(second.locator("#accounts [aria-current]")).to_have_text("ALPHA-C1")
    second.locator("#accounts").get_by_role("link", name="ALPHA-1").click()
    expect(second.locator("#accounts [aria-current]")).to_have_text("ALPHA-1")
    second.goto("/trade/GLDD/")
    expect(second.locator("#profit")).to_contain_text("Own accountALPHA-1")

    first.reload()
    expect(first.locator("#profit")).to_contain_text("Customer's accountALPHA-C1")
    expect(first.locator("#connection")).to_have_text("Live")
    first.locator("#ticket [name=price]").fill("21500")
    first.locator("#ticket button.buy").click()
    expect(rows(first, "orders")).to_have_count(1)
    assert [
        len(venue.api().get("/orders", params={"account": code}).json()["items"]) for code in ("ALPHA-1", "ALPHA-C1")
    ] == [0, 1]

    user = first.locator("#account").get_attribute("data-user")
    first.evaluate("(key) => sessionStorage.setItem(key, 'ALPHA-9')", f"zaraba.account.{user}")
    first.reload()
    expect(first.locator("#unchosen")).to_contain_text("ALPHA-9 is no longer one of your accounts")
    expect(first.locator("#account")).to_have_value("")
    first.locator("#to-account").click()
    expect(first.locator("#unchosen")).to_contain_text("This page shows ALPHA-1")


def test_profit_follows_others_trades_and_no_loss_is_out_of_sight_or_cut(venue, sign_in):
    page = sign_in(venue, "trader1", "/trade/GLDD/")
    premium = reference(venue, CALL)
    for symbol in (f"{product}-{month}" for product in ("GLD", "PLT") for month in (202610, 202612, 202702, 202704)):
        cross(venue, "trader1", "trader2", symbol, reference(venue, symbol))
    cross(venue, "trader1", "trader2", CALL, premium, 100)
    option = rows(page, "positions").filter(has_text=CALL)
    expect(option).to_contain_text("¥0¥0")
    cross(venue, "maker", "trader2", CALL, premium - 20)
    expect(option).to_contain_text("−¥2,000,000−¥2,000,000")
    expect(page.locator("#positions h2")).to_have_text("Positions 9")
    expect(page.locator("#positions tfoot")).to_contain_text("Total−¥2,000,000−¥2,000,000")
    expect(page.locator("#profit [data-show=today]")).to_have_text("−¥2,000,000")
    expect(page.locator("#profit [data-show=equity]")).to_have_text("¥1,248,000,000")
    assert venue.api().get("/profit").json()["total"] == "-2000000"
    expect(rows(page, "positions").nth(4)).to_be_in_viewport(ratio=1)
    page.get_by_role("button", name="out of sight, the worst −¥2,000,000").click()
    expect(option).to_be_in_viewport(ratio=0.9)

    page.set_viewport_size({"width": 360, "height": 740})
    page.locator("#views [value=account]").click()
    for part in ("#profit", "#positions .scroll"):
        assert page.locator(part).evaluate("(node) => node.scrollWidth <= node.clientWidth"), part
    expect(page.locator("#profit [data-show=use]")).to_be_in_viewport(ratio=1)


def test_an_unfilled_stop_a_cancelled_trade_and_a_margin_call_stay_until_they_are_dismissed(venue, sign_in):
    symbol = "PALD-202706"
    price = reference(venue, symbol)
    venue.api("trader2").order(symbol, "sell", None, stop_price=price - 1)
    cross(venue, "trader1", "maker", symbol, price - 1)
    page = sign_in(venue, "trader2", f"/trade/{symbol}/")
    alerts = page.locator("#alerts")
    expect(alerts).to_contain_text(f"Your sell stop for 1 lot of {symbol} triggered and filled nothing")
    page.reload()
    page.get_by_role("tab", name="Audit trail").click()
    expect(rows(page, "trail").filter(has_text="Triggered")).to_contain_text(f"SellStop {price - 1:,}1")
    expect(rows(page, "trail").filter(has_text="Expired")).to_contain_text("SellMarket1")
    alerts.get_by_role("button", name="Dismiss").click()
    expect(alerts).to_be_hidden()
    assert venue.api("trader2").get("/alerts").json() == {"items": [], "count": 0}

    cross(venue, "trader1", "trader2", "RSS3-202612", reference(venue, "RSS3-202612"))
    venue.quiet()
    venue.run(MISFORTUNES)
    expect(alerts).to_contain_text(re.compile("Margin call on BETA-C1.*Staff have cancelled trade"))
    alerts.get_by_role("button", name="Dismiss all").click()
    expect(alerts).to_be_hidden()

    cross(venue, "trader1", "maker", spread := "PLTM-202610/202612", 2)
    page.goto(f"/trade/{spread}/")
    expect(page.locator("#summary [data-show=change]")).to_have_text(re.compile(r"^\+2(\.0)?$"))


def test_the_inbox_answers_a_report_and_a_request_and_shows_them_to_nobody_else(venue, designation, sign_in):
    asker = sign_in(venue, "trader1", "/trade/SILV-202706/")
    asker.get_by_role("button", name="Request quote").click()
    expect(asker.locator("#ticket")).to_contain_text("nobody was asked")
    assert venue.api().post("/rfq", json={"symbol": "PLTD", "quantity": 7}).json() == {"makers": 1}
    venue.api().order("PLTD", "sell", 8884, 3, counterparty="GAMMA")
    with venue.socket("trader2") as other:
        send(other, "subscribe", topic="inbox")
        assert receive(other) == {"type": "inbox", "account": "BETA-1", "reports": [], "requests": []}
    assert venue.api().get("/inbox").json()["reports"] == []
    [report] = venue.api("maker").get("/inbox").json()["reports"]
    terms = {"symbol": "PLTD", "side": "buy", "price": "8884", "quantity": 3, "counterparty": "ALPHA"}
    assert report == {"id": report["id"], "time": report["time"], **terms}

    page = sign_in(venue, "maker", "/options/")
    tab, inbox = page.locator("#to-inbox"), page.locator("#inbox")
    expect(page.locator("#inbox-tab")).to_have_text("Inbox2")
    page.get_by_role("button", name="Got it").click()
    tab.click()
    inbox.get_by_role("button", name="Buy 3 at 8,884").click()
    expect(rows(page, "positions").filter(has_text="PLTD")).to_contain_text("+38,884")
    expect(inbox.get_by_label("Lots")).to_have_value("7")
    inbox.get_by_label("Bid").fill("8,990")
    inbox.get_by_role("button", name="Quote").click()
    expect(inbox).to_contain_text("The bid must be below the offer.")
    inbox.get_by_label("Bid").fill("8,880")
    inbox.get_by_role("button", name="Quote").click()
    expect(tab).to_have_text("Inbox")
    book = venue.api().get("/book/PLTD").json()
    assert (book["bids"], book["asks"]) == ([["8880", 7]], [["8885", 7]])


def test_pages_that_refresh_themselves_show_a_stopped_engine_and_a_lost_connection(venue, designation, sign_in):
    paths = {"maker": f"/making/{designation}/", "staff": "/admin/console/"}
    maker, staff = (sign_in(venue, user, path, expected="net::ERR_|htmx:") for user, path in paths.items())
    expect(maker.locator("#now")).to_have_css("opacity", "1")
    worker = venue.leader()
    worker.suspend()
    try:
        for page in (maker, staff):
            expect(page.locator("#liveness")).to_contain_text("The matching engine is not running")
        expect(maker.locator("#now")).to_have_css("filter", "grayscale(1)")
        staff.context.set_offline(True)
    finally:
        worker.resume()
    expect(staff.locator("#liveness")).to_contain_text("Connection lost")
    expect(maker.locator("#liveness")).to_be_hidden()
