"""The trading screen around its ladder: the watchlist, the panels' sizes, a phone's views, terms and the tour."""

import re

from playwright.sync_api import expect

from tests.browser.test_trading import rung

GOLD, PLATINUM, SILVER = "GLD-202706", "PLT-202706", "SILV-202706"


def line(page, symbol):
    return page.locator(f"#watchlist .line:has(a[href='/trade/{symbol}/'])").last


def symbols(page):
    return page.locator("#watchlist a > :first-child")


def overlap(page, *parts):
    a, b = (page.locator(part).bounding_box() for part in parts)
    return all(a[at] < b[at] + b[size] and b[at] < a[at] + a[size] for at, size in (("x", "width"), ("y", "height")))


def saved(page, word=""):
    """Saves queue, so the next answer may be to an earlier change than the one that holds `word`."""
    return page.expect_response(lambda answer: "/accounts/layout/" in answer.url and word in answer.request.post_data)


def test_the_watchlist_shows_quotes_sorts_filters_and_finds_options(venue, sign_in):
    seller, buyer = venue.api("trader2"), venue.api("maker")
    for symbol, price, lots in ((PLATINUM, 8750, 7), (SILVER, 323, 2)):
        seller.order(symbol, "sell", price, lots + 1)
        buyer.order(symbol, "buy", price, lots)
    buyer.order(PLATINUM, "buy", 8740)
    page = sign_in(venue, "trader1", f"/trade/{SILVER}/")
    expect(line(page, PLATINUM).locator("a > small")).to_have_text(["8,740", "8,750", "7", "0.00%"])

    page.get_by_label("Active only").check()
    page.get_by_label("Order of the list").select_option("volume")
    expect(symbols(page)).to_contain_text([PLATINUM, SILVER])
    expect(symbols(page)).to_have_count(2)

    page.get_by_label("Search contracts").fill("nikkei 202609 put 65,500")
    put = "225OP-202609-P65500"
    with saved(page, put):
        line(page, put).locator(".star").click()
    page.reload()
    expect(symbols(page)).to_contain_text([put, PLATINUM, SILVER])
    page.get_by_label("Search contracts").fill("225op-202612-c6600")
    page.keyboard.press("Enter")
    expect(page.locator("#summary h1")).to_have_text("225OP-202612-C66000")
    assert symbols(page).first.evaluate("(node) => node.scrollWidth <= node.clientWidth")

    seller.order(PLATINUM, "sell", 8751, 3)
    venue.api().order(PLATINUM, "buy", 8751, 4)
    expect(page.locator("#toasts > p")).to_have_text([f"Bought 4 {PLATINUM} at an average of 8,750.75"])
    assert not any(overlap(page, "#toasts", panel) for panel in ("#chart", "#ladder", ".blotters"))


def test_a_panel_keeps_its_size_a_term_explains_itself_and_times_follow_the_device(venue, sign_in):
    page = sign_in(venue, "trader2", f"/trade/{SILVER}/", timezone_id="Europe/London")
    gap = page.get_by_label("Width of the watchlist").bounding_box()
    page.mouse.move(gap["x"] + 3, 400)
    page.mouse.down()
    page.mouse.move(gap["x"] + 103, 400)
    with saved(page):
        page.mouse.up()
    page.locator("#ticket").get_by_text("Condition").hover()
    expect(page.get_by_role("tooltip")).to_contain_text("FAK Fill and kill")
    expect(page.locator("#clock")).to_have_text(re.compile(r"2026-08-07 09:\d\d:\d\d JST"))

    page.goto("/accounts/settings/")
    page.get_by_label("Times on the trading screen").select_option("local")
    page.get_by_role("button", name="Save").click()
    page.goto(f"/trade/{SILVER}/")
    expect(page.locator("#clock")).to_have_text(re.compile(r"2026-08-07 01:\d\d:\d\d GMT\+1"))
    expect(page.locator("#watchlist")).to_have_css("width", "340px")
    page.get_by_label("Width of the watchlist").dblclick()
    expect(page.locator("#watchlist")).to_have_css("width", "240px")


def test_on_a_phone_the_tour_leads_through_the_views_to_a_first_trade(venue, sign_in):
    venue.api("trader2").order(GOLD, "sell", 21796)
    page = sign_in(venue, "maker", f"/trade/{GOLD}/", (390, 800))
    page.get_by_role("link", name="Take the tour").click()
    for shown in ("#watchlist", "#ladder", "#positions"):
        expect(page.locator(shown)).to_be_in_viewport(ratio=0.99)
        expect(page.locator("#ticket")).to_be_hidden()
        page.get_by_role("button", name="Next").click()
    expect(page.locator("#tour")).to_contain_text("The best offer is 21,796")
    rung(page, 21796, "buy").click()
    expect(page.locator("#tour")).to_contain_text(f"You traded 1 {GOLD} at 21,796")
    expect(page.locator("#positions")).to_contain_text(GOLD)
    page.get_by_role("button", name="Done").click()
    page.locator("#views").get_by_role("button", name="Ladder").click()
    assert not overlap(page, "#toasts", "#ladder")
    page.locator("#views").get_by_role("button", name="Ticket").click()
    expect(page.locator("#ticket")).to_be_in_viewport(ratio=0.99)
    assert page.evaluate("[document.documentElement.scrollWidth, document.documentElement.scrollHeight]") == [390, 800]
