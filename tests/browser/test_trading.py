import re

from playwright.sync_api import expect


def rung(page, price, side=None):
    return page.locator(f'[data-price="{price}"]' + (f' [data-side="{side}"]' if side else ""))


def rows(page, panel):
    return page.locator(f"#{panel} tbody tr:not(:has(.empty))")


def test_two_traders_click_their_ladders_and_see_the_fill_and_both_positions(venue, sign_in):
    one, two = (sign_in(venue, user, "/trade/GLD-202704/") for user in ("trader1", "trader2"))
    for page in (one, two):
        page.evaluate("window.neverReloaded = true")
    one.get_by_role("button", name="5", exact=True).click()
    rung(one, 21797, "sell").click()
    expect(rung(two, 21797, "sell")).to_have_text("5")
    rung(two, 21797, "buy").click()
    for page, side, position in ((one, "Sell", "−1"), (two, "Buy", "+1")):
        expect(rows(page, "fills").filter(has_text="GLD-202704")).to_contain_text(f"{side}21,7971")
        expect(rows(page, "positions").filter(has_text="GLD-202704")).to_contain_text(f"{position}21,797")
        expect(rows(page, "tape")).to_contain_text("21,797")
        expect(rung(page, 21797, "sell")).to_have_text("4")
        assert page.evaluate("window.neverReloaded")
    rung(one, 21797).locator(".mine.sell").click()
    expect(rung(two, 21797, "sell")).to_have_text("")


def test_the_ticket_explains_a_refusal_and_orders_are_amended_and_cancelled(venue, sign_in):
    page = sign_in(venue, "maker", "/trade/GLD-202608/")
    page.get_by_label("Search contracts").fill("palladium 202612")
    page.get_by_role("link", name="PALD-202612").click()
    ticket = page.locator("#ticket")
    expect(ticket.get_by_label("Price", exact=True)).to_have_value("7000")
    ticket.get_by_label("Price", exact=True).fill("6,990.5")
    ticket.get_by_role("button", name="Buy").click()
    expect(ticket.get_by_role("alert")).to_have_text("Price 6990.5 is not a multiple of the tick, 1")
    ticket.get_by_label("Price", exact=True).fill("６９９０")
    ticket.get_by_role("button", name="Buy").click()
    expect(rung(page, 6990, "buy")).to_have_text("1")
    rows(page, "orders").get_by_role("button", name="Amend").click()
    page.get_by_label("Total quantity").fill("3")
    page.keyboard.press("Enter")
    expect(rung(page, 6990, "buy")).to_have_text("3")
    rows(page, "orders").get_by_role("button", name="Cancel").click()
    expect(rows(page, "orders")).to_have_count(0)

    page.get_by_role("tab", name="Fills").press("ArrowRight")
    steps = rows(page, "trail").filter(has_text="PALD-202612")
    refused = steps.filter(has_text="Refused")
    expect(refused).to_contain_text("Buy6,990.51Price 6990.5 is not a multiple")
    expect(steps.filter(has_not_text="Refused")).to_contain_text(["Cancelled", "Amended", "New"])
    venue.api("trader2").order("PALD-202612", "sell", 7001)
    rung(page, 7001, "buy").click()
    expect(steps.filter(has_text="Filled")).to_contain_text("Buy7,0011")


def test_a_lost_connection_blocks_orders_and_the_page_resyncs_by_itself(new_venue, sign_in):
    venue = new_venue("--no-bots")
    page = sign_in(venue, "trader1", "/trade/GLDD/", expected="net::ERR_|WebSocket connection|status of 50")
    rung(page, 21550, "buy").click()
    expect(rung(page, 21550, "buy")).to_have_text("1")
    venue.kill()
    expect(page.locator("#outage")).to_contain_text("Connection lost")
    rung(page, 21549, "buy").click()
    expect(page.locator("#toasts")).to_contain_text("Not sent")
    venue.start()
    venue.api("trader2").order("GLDD", "sell", 21550, 3)
    expect(rung(page, 21550, "sell")).to_have_text("2")
    expect(rows(page, "fills")).to_contain_text("21,550")
    expect(rows(page, "orders")).to_have_count(0)
    expect(page.locator("#outage")).to_be_hidden()


def test_the_open_ladder_follows_the_admin_through_limits_auctions_and_halts(new_venue, sign_in):
    venue = new_venue("--no-bots", "--paused", at="2026-08-07T08:30")
    page = sign_in(venue, "trader1", "/trade/GLD-202706/")
    summary = page.locator("#summary")
    expect(summary).to_contain_text("Opening auction in 15:00")
    venue.api("trader2").order("GLD-202706", "sell", 21796, 2)
    rung(page, 21796, "buy").click()
    expect(summary).to_contain_text("Indicative1 at 21,796")
    expect(page.locator(".estimate")).to_contain_text("wait for the next auction")

    staff = sign_in(venue, "staff", "/admin/exchange/pricelimit/")
    staff.get_by_role("link", name="GLD", exact=True).click()
    staff.get_by_label("Normal").fill("0.05")
    staff.get_by_role("button", name="Save", exact=True).click()
    staff.get_by_role("button", name="Confirm and save").click()
    expect(summary).to_contain_text("21,785 – 21,805")
    expect(rung(page, 21806)).to_have_class(re.compile("beyond-limit"))

    staff.get_by_role("link", name="Demo clock").click()
    staff.get_by_role("button", name="Next phase").click()
    expect(summary).to_contain_text("Continuous trading")
    expect(summary).to_contain_text("Breaker range21,756 – 21,836")

    staff.goto("/admin/exchange/notice/add/")
    staff.get_by_label("Text").fill("<b>Gold</b> is about to be halted")
    staff.get_by_role("button", name="Save", exact=True).click()
    expect(page.locator("#unread")).to_have_text("1")
    page.get_by_role("tab", name="Notices").click()
    expect(rows(page, "notices")).to_contain_text("<b>Gold</b> is about to be halted")
    expect(page.locator("#unread")).to_have_text("")

    staff.get_by_role("link", name="Drills").click()
    staff.get_by_role("button", name="Limit-up gold").click()
    expect(staff.get_by_role("status")).to_contain_text("GLD-202706 traded at its upper limit, 21,805")
    expect(summary).to_contain_text("Halted: static breaker")

    staff.goto("/admin/exchange/intervention/add/?action=halt&target=GLD&why=A+drill")
    staff.get_by_role("button", name="Save", exact=True).click()
    expect(summary).to_contain_text("Halted: by staff")
