from playwright.sync_api import expect

from exchange.engine.commands import NoteMakerChange


def act_on_all(page, path, action):
    page.goto(f"/admin/marketmaker/{path}/")
    page.locator("#action-toggle").check()
    page.locator("[name=action]").select_option(label=action)
    page.get_by_role("button", name="Go").click()


def test_a_maker_applies_is_designated_sees_why_it_lapses_and_is_paid(new_venue, sign_in):
    venue = new_venue("--no-bots", "--paused", at="2026-08-31T09:00:00")
    page, staff, api = sign_in(venue, "maker", "/making/"), sign_in(venue, "staff", "/admin/"), venue.api("maker")
    page.get_by_label("Contact name").fill("Gold desk")
    page.get_by_label("Contact email").fill("desk@example.com")
    for programme, answer in [("225-LP", "only to a final customer"), ("GLD-PMM1", "You have applied")]:
        page.get_by_label("Programme").select_option(programme)
        expect(page.locator("#terms")).to_contain_text(f"Terms of {programme}")
        page.get_by_role("button", name="Apply").click()
        expect(page.locator("main")).to_contain_text(answer)
    act_on_all(staff, "designation", "Designate from next month")
    page.reload()
    expect(page.locator("main")).to_contain_text("Designated from 2026-09-01")
    # Brought forward, so that its first month ends in a day.
    venue.query("UPDATE marketmaker_designation SET starts = '2026-08-31'")
    venue.journal.append(NoteMakerChange("", ""))
    venue.quiet()

    page.get_by_role("link", name="Making").click()
    now = page.get_by_role("region", name="Right now")
    expect(now).to_contain_text("GLD-202708 has no bid and no offer")
    for symbol in ("GLD-202706", "GLD-202708"):
        api.order(symbol, "buy", 21792, 30, condition="GTC")
        api.order(symbol, "sell", 21798, 30, condition="GTC", client_order_id=symbol)
    venue.api("trader1").order("GLD-202708", "sell", 21792, 7)
    expect(now.locator(".pill")).to_have_text("Counting")
    expect(now).to_contain_text("6 ticks, 20 lots; you: 6 ticks, 23 lots")
    api.delete("/orders/GLD-202708")
    expect(now).to_contain_text("GLD-202708 has no offer")
    api.order("GLD-202708", "sell", 21798, 30, condition="GTC")
    venue.quiet()

    staff.get_by_role("link", name="Drills").click()
    staff.get_by_role("button", name="Month end").click()
    expect(staff.get_by_role("status")).to_contain_text("Statements that await approval: 1", timeout=90_000)
    act_on_all(staff, "monthlystatement", "Approve and pay")
    venue.quiet()
    page.reload()
    page.get_by_role("link", name="2026-08", exact=True).click()
    expect(page.locator("main")).to_contain_text("Paid on 2026-09-01")
    expect(page.get_by_role("row", name="7 lots × 20")).to_contain_text("140")
    assert venue.query("SELECT credit, amount FROM clearing_entry WHERE kind = 'incentive'") == [("GAMMA-1", 1_400_000)]
