import re

from playwright.sync_api import expect

UNDERLYINGS = "GLD,PLT"
HISTORY = """
from datetime import date, datetime, timedelta
start = datetime.fromisoformat("2026-08-03T09:00+09:00")
Trade.objects.bulk_create(
    Trade(id=10**9 + n, time=start + timedelta(seconds=n / 4), trading_day=start.date(), contract_id="PLT-202612",
        price=8000 if n < 240 else 8750, quantity=1, kind="continuous", buy_account_id="X", sell_account_id="X")
    for n in range(20_400)
)
Statement.objects.create(account_id="BETA-1", trading_day="2026-08-06", cash=100, collateral=0, required=0, workings=[])
print("done")
"""
CANCEL = """
from clearing import moves
from exchange.connection import venue_now
print(moves.cancel_trade(User.objects.first(), venue_now(), {trade}, "In error"))
"""
KEEP_SOCKETS = """
window.sockets = [];
window.WebSocket = class extends WebSocket { constructor(url) { super(url); sockets.push(this); } };
"""


def cross(venue, symbol, price, lots):
    venue.api("trader2").order(symbol, "sell", price, lots)
    assert venue.api("trader1").order(symbol, "buy", price, lots).json()["status"] == "filled"


def middle(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def open_order(api, symbol):
    [order] = [each for each in api.get("/orders").json()["items"] if each["symbol"] == symbol]
    return order


def amends_sent_by(page):
    sent = []
    page.on("websocket", lambda socket: socket.on("framesent", lambda text: '"amend"' in text and sent.append(text)))
    page.add_init_script(KEEP_SOCKETS)
    page.reload()
    return sent


def test_the_chart_follows_trades_and_only_a_meant_drag_moves_an_order(venue, sign_in):
    symbol, api = "PLT-202704", venue.api()
    cross(venue, symbol, 8750, 1)
    page = sign_in(venue, "trader1", f"/trade/{symbol}/")
    sent, readout, mouse = amends_sent_by(page), page.locator("#chart .readout"), page.mouse
    page.locator("#chart select").select_option("1440")
    expect(readout).to_have_text("2026-08-07 O 8,750 H 8,750 L 8,750 C 8,750 V 1 VWAP 8,750.00")
    cross(venue, symbol, 8760, 2)
    expect(readout).to_contain_text("H 8,760 L 8,750 C 8,760 V 3 VWAP 8,756.67")
    expect(page.locator("#chart .average")).to_contain_text("+3 at 8,756.6")
    fills = api.get("/fills", params={"symbol": symbol}).json()["items"]
    assert [(each["price"], each["trading_day"]) for each in fills] == [("8760", "2026-08-07"), ("8750", "2026-08-07")]
    assert api.get("/fills", params={"symbol": "GLD-202704"}).json()["items"] == []
    assert api.get("/fills", params={"symbol": "NONE"}).status_code == 404
    venue.quiet()
    venue.run(CANCEL.format(trade=fills[0]["trade_id"]))
    expect(readout).to_contain_text("H 8,750 L 8,750 C 8,750 V 1 VWAP 8,750.00")

    api.order(symbol, "buy", 8746, 5)
    tag, ghost = page.locator("#chart .level.buy:not(.ghost, .pending) .tag"), page.locator("#chart .ghost .tag")
    expect(tag).to_have_text("Buy 5 at 8,746")

    def pick_up():
        tag.scroll_into_view_if_needed()
        x, y = middle(tag)
        mouse.move(x, y)
        mouse.down()
        mouse.move(x, y - 25, steps=3)
        expect(ghost).to_be_visible()
        return x, y

    mouse.move(*pick_up())
    mouse.up()
    pick_up()
    page.keyboard.press("Escape")
    mouse.up()
    mouse.move(pick_up()[0], 5)
    mouse.up()
    x, y = middle(tag)
    mouse.move(x + 80, y)
    mouse.down()
    mouse.move(x + 20, y - 20, steps=4)
    mouse.up()
    expect(ghost).to_be_hidden()
    page.locator("#chart .latest").click()
    assert sent == []

    pick_up()
    aimed = ghost.inner_text()
    mouse.up()
    expect(tag).to_have_text(aimed)
    assert aimed == f"Buy 5 at {int(open_order(api, symbol)['price']):,}" != "Buy 5 at 8,746"

    page.evaluate("import('/static/terminal/preferences.js').then(({ settings }) => (settings.confirm = true))")
    x, y = pick_up()
    mouse.move(x, y + 25)
    mouse.up()
    expect(page.locator("#confirm")).to_contain_text(f"Move Buy 5 {symbol} to")
    page.get_by_role("button", name="Don't send").click()
    expect(tag).to_have_text(aimed)

    page.evaluate("import('/static/terminal/preferences.js').then(({ settings }) => (settings.confirm = false))")
    pick_up()
    page.evaluate("sockets.at(-1).close()")
    expect(ghost).to_be_hidden()
    expect(page.locator("#connection")).to_have_class("pill good")
    mouse.up()
    expect(tag).to_have_text(aimed)
    assert len(sent) == 1


def test_a_finger_moves_a_stop_only_after_a_tap_on_its_tag(venue, sign_in):
    symbol, api = "PLT-202702", venue.api()
    cross(venue, symbol, 8750, 1)
    api.order(symbol, "sell", None, stop_price=8744)
    page = sign_in(venue, "trader1", f"/trade/{symbol}/", (390, 800), locale="ja", has_touch=True, is_mobile=True)
    sent, screen = amends_sent_by(page), page.context.new_cdp_session(page)
    page.locator("#hint button").tap()
    page.locator("#views [value=chart]").tap()
    level = page.locator("#chart .level.stop:not(.ghost, .pending)")
    expect(level).to_contain_text("8,744")
    expect(level).to_be_visible()

    def swipe():
        x, y = middle(level.locator(".tag"))
        for kind, rise in (("touchStart", 0), ("touchMove", 20), ("touchMove", 40)):
            screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y - rise}]})
        screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    swipe()
    page.touchscreen.tap(*middle(level.locator(".tag")))
    expect(level).to_have_attribute("data-armed", "")
    assert sent == []
    swipe()
    expect(level).not_to_contain_text("8,744")
    assert 8744 < int(open_order(api, symbol)["stop_price"]) < 8750


def test_older_candles_load_as_they_are_reached_and_the_account_has_its_curve(venue, sign_in):
    venue.run(HISTORY)
    page = sign_in(venue, "trader2", "/trade/PLT-202612/")
    readout = page.locator("#chart .readout")
    expect(readout).to_contain_text("2026-08-03 10:24")
    expect(readout).to_contain_text("VWAP 8,741.18")
    box = page.locator("#chart .plot").bounding_box()
    left, right, y = box["x"] + 5, box["x"] + box["width"], box["y"] + box["height"] / 2
    with page.expect_response(re.compile("cursor=")):
        for _ in range(3):
            page.mouse.move(left, y)
            page.mouse.down()
            page.mouse.move(left + 10, y)
            page.mouse.move(right, y, steps=2)
            page.mouse.up()
    for step in range(50, 300, 8):
        page.mouse.move(right - step, y)
        page.evaluate("new Promise(requestAnimationFrame)")
        if "09:00" in readout.inner_text():
            break
    expect(readout).to_contain_text("09:00 O 8,000")

    page.goto("/account/?account=BETA-C1")
    expect(page.locator("#equity .empty")).to_be_visible()
    page.goto("/account/?account=BETA-1")
    expect(page.locator("#equity canvas").first).to_be_visible()
    curve = venue.api("trader2").get("/equity").json()
    assert [(each["trading_day"], each["equity"]) for each in curve["items"]] == [("2026-08-06", "100")]
    expect(page.locator("#equity [data-show=equity]")).to_have_text(f"{int(curve['today']['equity']):,}")
    expect(page.locator("#equity [data-show=day]")).to_have_text(re.compile("2026-08-07 · so far"))
