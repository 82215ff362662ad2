from django.contrib.auth.models import User
from playwright.sync_api import expect

from clearing.onboarding import set_random_password
from exchange.journal.streams import Journal
from tests.browser.test_trading import rows, rung
from tests.support.floor import moment_ms
from tests.terminal.fix.peer import Peer, order

UNDERLYINGS = "GLD"
TEA = "TEA-202608"


def test_from_serve_on_a_sunday_to_a_trade_in_a_product_of_its_own(new_venue, valkey_url, sign_in):
    journal = Journal(valkey_url)
    journal.redis.flushall()
    journal.set_clock(moment_ms("08-09T14:00"), "run", back=True)
    venue = new_venue("--fix-port", "0", command="serve", env={"REDIS_URL": valkey_url})
    assert f"{venue.url}/admin/opening/" in venue.log.read_text()
    owner = User()
    venue.logins = {"owner": {"password": set_random_password(owner)}}
    venue.query(
        "INSERT INTO auth_user (username, password, is_superuser, is_staff, is_active, first_name, last_name, email, "
        f"date_joined) VALUES ('owner', '{owner.password}', true, true, true, '', '', '', '2026-08-09')"
    )
    staff = sign_in(venue, "owner", "/admin/")
    staff.get_by_role("link", name="Go to the checklist").click()
    staff.locator("#checklist").get_by_role("link", name="Make a product").click()
    for label, text in (("Code:", "TEA"), ("Name:", "Green tea"), ("First reference price:", "500")):
        staff.get_by_label(label, exact=True).fill(text)
    staff.get_by_role("button", name="Make the product").click()
    staff.locator("#checklist").get_by_role("link", name="Choose products").click()
    staff.get_by_label("Precious metals").check()
    expect(staff.get_by_label("All products")).to_be_checked()
    staff.get_by_label("Precious metals").uncheck()
    staff.get_by_label("Gold", exact=True).check()
    staff.get_by_role("button", name="Offer these").click()
    staff.locator("#checklist").get_by_role("link", name="Set references").click()
    staff.get_by_label("GLD reference").fill("20,000")
    staff.get_by_role("button", name="Set these references").click()
    staff.locator("#checklist").get_by_role("link", name="Add traders").click()
    staff.get_by_role("button", name="Make these traders").click()
    for user in ("trader1", "trader2"):
        venue.logins[user] = {"password": staff.get_by_role("row", name=user).locator("code").inner_text()}
    staff.get_by_role("link", name="Back to the checklist").click()
    staff.get_by_role("button", name="Open now").click()
    expect(staff.locator("#checklist .mark")).to_have_text(["Done"] * 4 + ["To do"])

    for user, side in (("trader1", "sell"), ("trader2", "buy")):
        trader = sign_in(venue, user, f"/trade/{TEA}/")
        rung(trader, 501, side).click()
        trader.get_by_role("button", name="Send", exact=True).click()
    expect(rows(trader, "positions")).to_contain_text(f"{TEA}+1501")
    expect(staff.locator("#step-trade")).to_contain_text(f"1 {TEA} at 501")

    # Once it is retired, the terminal, the API and FIX all keep the month that is held, and no other.
    staff.goto("/admin/opening/products/TEA/")
    staff.get_by_role("button", name="Retire").click()
    trader.get_by_label("Search contracts").fill("tea")
    expect(trader.locator("#watchlist").get_by_role("link", name="TEA-")).to_have_count(1)
    trader.get_by_role("link", name="Options", exact=True).click()
    expect(trader.locator("main")).to_contain_text("Nothing is listed.")
    trader.goto("/accounts/tokens/")
    trader.get_by_label("Name").fill("A program")
    trader.get_by_role("button", name="Create a token").click()
    venue.logins["trader2"]["token"] = trader.locator("#secret").inner_text()
    api = venue.api("trader2")
    assert {item["symbol"][:4] for item in api.get("/contracts").json()["items"]} == {"GLD-", "TEA-"}
    assert api.get("/contracts/GLDD").json()["phase"] == "withdrawn"
    assert api.order("GLD-202706", "buy", 20000).json()["status"] == "open"
    peer = Peer(venue, "trader2")
    with peer.socket:
        peer.log_on()
        peer.send("V", "262=m|263=0|264=1|267=1|269=0|146=1|55=GLDD|")
        peer.expect("35=Y|58=GLDD is not on offer: staff have withdrawn GLDD")
        peer.send("D", order("f1", "TEA-202609", price=500))
        peer.expect("150=8|58=unknown_symbol: TEA-202609 is not on offer: staff have withdrawn TEA")
        peer.send("D", order("f2", TEA, price=500))
        peer.expect("150=0")
