from playwright.sync_api import expect

from tests.browser.test_ladder import mine
from tests.browser.test_trading import rows, rung

UNDERLYINGS = "GLD,PLT"


def test_brackets_and_trailing_stops_from_the_ladder_and_the_ticket(venue, sign_in):
    symbol, other = "PLT-202704", venue.api("trader2")
    page = sign_in(venue, "trader1", f"/trade/{symbol}/")
    ladder, ticket, own = page.locator("#ladder"), page.locator("#ticket"), rows(page, "orders")
    ladder.get_by_label("Bracket").check()
    page.keyboard.press("Space")
    rung(page, 8747, "buy").click()
    expect(page.locator("#toasts")).to_contain_text("enter the bracket's target")
    ladder.locator("[name=target_ticks]").fill("6")
    ladder.locator("[name=stop_ticks]").fill("3")
    ladder.locator(".lots").fill("3")
    rung(page, 8748, "buy").click()
    expect(mine(page, 8748, "buy")).to_have_text("[3]")
    expect(mine(page, 8754, "sell")).to_have_class("mine sell awaited exit")
    mine(page, 8754, "sell").drag_to(mine(page, 8756, "sell"))
    expect(mine(page, 8756, "sell")).to_have_text("3 TP")

    other.order(symbol, "sell", 8748, 2)
    expect(mine(page, 8756, "sell")).to_have_text("2 TP")
    expect(mine(page, 8745, "sell")).to_have_text("2 SL")
    expect(own).to_contain_text(["Bracket GFD", "Stop loss", "Target"])
    page.get_by_role("button", name="Cancel both").click()
    expect(own).to_have_count(0)

    ticket.get_by_label("Type").select_option("trailing_stop")
    ticket.get_by_label("Ticks behind").fill("4")
    ticket.locator("button.sell").click()
    expect(mine(page, 8744, "sell")).to_have_text("1 TS")
    own.get_by_role("button", name="Amend").click()
    other.order(symbol, "sell", 8751), other.order(symbol, "buy", 8751)
    expect(mine(page, 8747, "sell")).to_have_text("1 TS")
    page.get_by_label("Trailing distance").fill("2")
    page.locator("#amend .primary").click()
    expect(mine(page, 8749, "sell")).to_have_text("1 TS")

    other.order(symbol, "sell", 8752)
    ticket.get_by_label("Type").select_option("market")
    ticket.get_by_label("Bracket").check()
    ticket.locator("[name=stop_ticks]").fill("7")
    ticket.locator("[name=trails]").check()
    expect(ticket.locator(".estimate")).to_have_text("The stop loses about ¥3,500.")
    ticket.locator("button.buy").click()
    expect(mine(page, 8745, "sell")).to_have_text("1 TS")
    expect(own).to_contain_text(["Stop 8,750", "Stop 8,745"])
