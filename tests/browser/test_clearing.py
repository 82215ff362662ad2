from playwright.sync_api import expect

from tests.browser.test_trading import rows, rung


def test_a_trader_trades_staff_close_the_day_and_the_statement_is_right(new_venue, sign_in):
    venue = new_venue("--no-bots")
    page = sign_in(venue, "trader1", "/trade/GLD-202706/")
    expect(page.locator("#margin")).to_have_text("Free margin ¥1,250,000,000")
    venue.api("trader2").order("GLD-202706", "sell", 21795)
    rung(page, 21795, "buy").click()
    expect(page.locator("#margin")).to_have_text("Free margin ¥1,248,900,000")
    venue.api("trader2").order("GLD-202706", "sell", 21810)
    venue.api("maker").order("GLD-202706", "buy", 21810)

    sign_in(venue, "staff", "/admin/clock/").get_by_role("button", name="End of the trading day").click()
    venue.quiet()
    page.get_by_role("link", name="Account", exact=True).click()
    expect(page.get_by_role("row", name="GLD-202706")).to_contain_text("15,000")
    page.get_by_role("link", name="Statements").click()
    page.get_by_role("link", name="2026-08-07").click()
    variation = page.get_by_role("row", name="Variation on the day's trades")
    expect(variation).to_contain_text("(+1 × 21,810 − 21,795 + 0) × 1,00015,000")
    expect(page.get_by_role("row", name="Excess")).to_contain_text("1,248,914,920")
    variation.get_by_role("link", name="Trades").click()
    expect(page.get_by_role("row", name="GLD-202706")).to_contain_text("21,795")
    assert venue.verify().returncode == 0


def test_the_ticket_shows_a_loss_cuts_deposit_first_and_a_stop_outlives_the_browser(venue, sign_in):
    page = sign_in(venue, "maker", "/trade/DGOLD/", expected="status of 422")
    page.get_by_label("Account").select_option("GAMMA-C1")
    ticket = page.locator("#ticket")
    ticket.get_by_label("Type").select_option("loss_cut")
    for name, text in {"price": "20000", "quantity": "2", "loss_cut": "19,800", "loss_cut_limit": "18700"}.items():
        ticket.locator(f"[name={name}]").fill(text)
    expect(ticket).to_contain_text("at least 6% below the loss-cut level 19800")
    ticket.get_by_label("Limit level").fill("18612")
    expect(ticket).to_contain_text("Deposit and worst loss ¥27,760")
    ticket.get_by_role("button", name="Buy").click()
    expect(rows(page, "orders")).to_contain_text("Loss-cut")

    ticket.get_by_label("Type").select_option("stop")
    ticket.get_by_label("Stop price").fill("21556")
    ticket.get_by_role("button", name="Buy").click()
    expect(rung(page, 21556).locator(".mine.buy")).to_have_text("2 stop")
    page.close()
    venue.api("trader2").order("DGOLD", "sell", 21556, 3)
    venue.api("trader1").order("DGOLD", "buy", 21556)
    assert venue.api("maker").get("/positions", params={"account": "GAMMA-C1"}).json()["items"][0]["quantity"] == 2
