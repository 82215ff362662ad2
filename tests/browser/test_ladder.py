import re

from playwright.sync_api import expect

from tests.browser.test_trading import rows, rung

UNDERLYINGS = "GLD,PLT"


def mine(page, price, side):
    return rung(page, price).locator(f".mine.{side}")


def test_orders_show_their_place_and_are_dragged_stopped_and_cancelled_by_side(venue, sign_in):
    symbol = "PLT-202704"
    venue.api("trader2").order(symbol, "buy", 8748, 7)
    page = sign_in(venue, "trader1", f"/trade/{symbol}/")
    rung(page, 8748, "buy").click()
    expect(mine(page, 8748, "buy")).to_have_attribute("data-ahead", "·7")
    mine(page, 8748, "buy").drag_to(mine(page, 8746, "buy"))
    expect(rung(page, 8746, "buy")).to_have_text("1")
    expect(rung(page, 8748, "buy")).to_have_text("7")

    rung(page, 8755, "buy").click(button="right")
    expect(mine(page, 8755, "buy")).to_have_class("mine buy ")
    expect(mine(page, 8755, "buy")).to_have_text("1 stop")
    mine(page, 8755, "buy").drag_to(mine(page, 8757, "buy"))
    expect(mine(page, 8757, "buy")).to_have_text("1 stop")
    rung(page, 8753, "sell").click()
    page.get_by_role("button", name="Cancel buys").click()
    own = rows(page, "orders").filter(has_text=symbol)
    expect(own).to_have_count(1)
    expect(own).to_contain_text("Sell8,753")

    for preset, price in (("10", 8745), ("5", 8745), ("50", 8744), ("1", 8754)):
        page.get_by_role("button", name=preset, exact=True).click()
        rung(page, price, "buy" if price < 8750 else "sell").click()
    expect(own.and_(page.locator(".working"))).to_have_count(5)
    expect(mine(page, 8745, "buy")).to_have_text("15")
    mine(page, 8745, "buy").click()
    expect(own).to_have_count(3)
    page.get_by_role("button", name="Cancel sells").click()
    expect(own).to_have_count(1)
    expect(own).to_contain_text("Buy8,74450")
    page.get_by_role("button", name="Cancel both").click()
    expect(own).to_have_count(0)
    rung(page, 8741).locator(".price").click()
    expect(page.locator("#ticket [name=price]")).to_have_value("8741")

    top = rung(page, 8750).bounding_box()["y"]
    venue.api("trader2").order(symbol, "buy", 8770)
    expect(rung(page, 8770, "buy")).to_have_text("1")
    assert rung(page, 8750).bounding_box()["y"] == top
    page.mouse.wheel(0, 22 * 130)
    expect(rung(page, 8619)).to_be_in_viewport()
    expect(rung(page, 8500)).to_be_attached()
    page.keyboard.press("Space")
    expect(rung(page, 8770)).to_be_in_viewport()
    rung(page, 8700, "buy").click()
    expect(own).to_contain_text("Buy8,7001")
    page.get_by_role("button", name="Centre").click()
    expect(rung(page, 8770)).to_be_in_viewport()
    page.get_by_role("button", name="Cancel both").click()
    expect(own).to_have_count(0)


def test_the_keyboard_alone_finds_a_contract_trades_reverses_and_flattens(venue, sign_in):
    symbol, other = "PLT-202702", venue.api("trader2")
    other.order(symbol, "sell", 8751, 50)
    other.order(symbol, "buy", 8749, 50)
    page = sign_in(venue, "trader1", "/trade/PLT-202612/")
    held, keys = page.locator("#ladder .held"), page.keyboard
    keys.press("?")
    expect(page.get_by_role("dialog", name="Mouse and keys")).to_be_visible()
    keys.press("Escape")
    keys.press("/")
    keys.type(symbol)
    expect(page.locator("#watchlist a")).to_have_count(1)
    keys.press("Enter")
    expect(rung(page, 8751, "sell")).to_have_text("50")
    for key in ("Escape", "2", "ArrowUp", "ArrowUp", "b"):
        keys.press(key)
    expect(held).to_have_text("+5 at 8,751")
    expect(rung(page, 8751)).to_have_class(re.compile("average"))
    for key in ("ArrowUp", "s"):
        keys.press(key)
    expect(rung(page, 8752, "sell")).to_have_text("5")
    keys.press("x")
    expect(rung(page, 8752, "sell")).to_have_text("")
    keys.press("Shift+B")
    expect(mine(page, 8752, "buy")).to_have_text("5 stop")
    expect(mine(page, 8752, "buy")).to_have_class("mine buy ")
    keys.press("c")
    expect(mine(page, 8752, "buy")).to_have_text("")
    keys.press("s")
    expect(rung(page, 8752, "sell")).to_have_text("5")
    keys.press("Shift+R")
    expect(held).to_have_text("−5 at 8,749")
    expect(rung(page, 8752, "sell")).to_have_text("")
    page.get_by_role("button", name="Flatten").click()
    expect(held).to_have_text("Flat")
    for _ in ("live", "loaded"):
        expect(rung(page, 8751).locator(".traded")).to_have_text("10")
        expect(page.locator("#chart .readout")).to_contain_text("C 8,751")
        page.reload()
    candles = other.get(f"/candles/{symbol}", params={"minutes": 60}).json()["items"]
    assert [[each[name] for name in ("open", "high", "low", "close", "volume")] for each in candles] == [
        ["8751", "8751", "8749", "8751", 20]
    ]
    assert other.get(f"/candles/{symbol}", params={"minutes": 7}).status_code == 400


def test_settings_and_pinned_ladders_follow_the_user_to_another_browser(new_venue, sign_in):
    venue = new_venue("--no-bots")
    page = sign_in(venue, "trader1", "/trade/GLDD/")
    page.get_by_role("button", name="Got it").click()
    with page.expect_response(lambda answer: answer.url.endswith("/layout/") and "GLDD" in answer.request.post_data):
        page.get_by_role("button", name="Pin").click()
    page.get_by_role("link", name="Settings").click()
    page.get_by_label("Theme").select_option("light")
    page.get_by_label("Colour of a rise").select_option("red")
    for box in ("Confirm ladder orders", "Sound on a fill"):
        page.get_by_label(box).check()
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_role("status")).to_have_text("Saved.")

    page = sign_in(venue, "trader1", "/trade/PLTD/")
    expect(page.locator("body")).to_have_css("background-color", "rgb(238, 241, 245)")
    expect(page.locator("#hint")).to_be_hidden()
    pinned = page.get_by_role("region", name="Pinned ladder GLDD")
    venue.api("trader2").order("GLDD", "sell", 21557, 3)
    for answer in ("Don't send", "Send"):
        rung(pinned, 21557, "buy").click()
        question = page.get_by_role("dialog", name="Buy 1 GLDD at 21,557?")
        question.get_by_role("button", name=answer, exact=True).click()
    expect(rung(pinned, 21557, "sell")).to_have_text("2")
    expect(page.locator("#watchlist .up")).to_have_css("color", "rgb(179, 38, 30)")
    assert venue.api().position("GLDD") == 1
    for panel in (pinned, *map(page.locator, ("#ticket", "#chart", "#tape", "#positions", "#orders", "#activity"))):
        expect(panel).to_be_in_viewport(ratio=0.99)
    pinned.get_by_role("button", name="Unpin").click()
    expect(page.locator(".ladder")).to_have_count(1)
