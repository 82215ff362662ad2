import re

from playwright.sync_api import expect

from tests.browser.test_trading import rows

MONTH = "225OP-202609"
CALL, FAR_PUT = f"{MONTH}-C65500", f"{MONTH}-P51000"


def figure(page, symbol, name):
    return page.locator(f'#board [data-symbol="{symbol}"].{name}')


def exposure(page, name):
    return page.locator(f'.exposure [data-figure="{name}"] td')


def reading(page, plot):
    page.locator(f"{plot} svg").hover()
    return page.locator(f"{plot} .reading").inner_text()


def test_a_chain_keeps_its_nodes_shows_what_an_order_would_do_and_trades(venue, sign_in):
    api, other = venue.api("trader1"), venue.api("trader2")
    page = sign_in(venue, "trader1", "/options/")
    page.get_by_label("Expiry").select_option(MONTH)
    line, offer = page.locator(".order-line"), figure(page, CALL, "ask").locator("button")
    series = api.get(f"/options/{MONTH}").json()["items"]
    expect(page.locator(".chain tbody tr")).to_have_count(len(series) // 2)
    expect(offer).to_be_in_viewport()
    expect(figure(page, CALL, "value")).to_have_text(re.compile(r"1,\d{3}"))
    expect(figure(page, CALL, "last")).to_be_empty()

    offer.hover()
    page.mouse.down()
    other.order(CALL, "sell", 1950, 5)
    other.order(CALL, "buy", 1900, 7)
    expect(offer).to_have_text("51,950")
    page.mouse.up()
    expect(line.locator(".verdict")).to_have_text("It passes the checks. You pay ¥1,950,000.")
    expect(page.locator("#summary h1")).to_have_text(CALL)
    values = api.get(f"/contracts/{CALL}").json()
    expect(figure(page, CALL, "implied")).to_have_text(f"{float(values['implied_volatility_percent']):.1f}")
    page.keyboard.type("600")
    expect(line.locator(".verdict")).to_contain_text("Would be refused: Quantity 600 is over your cap")
    line.get_by_label("Lots").fill("2")
    delta, vega = f"+{2 * float(values['delta']):.2f}", f"+{2000 * float(values['vega']):,.0f}"
    expect(exposure(page, "delta")).to_have_text(["0", delta, delta])
    expect(exposure(page, "vega")).to_have_text(["0", vega, vega])
    expect(exposure(page, "free").nth(1)).to_have_text("−3,900,000")
    assert reading(page, ".payoff").endswith("expiry −3,900,000")
    assert api.get("/orders").json()["items"] == []

    page.keyboard.press("Enter")
    for name, text in (("position", "+2"), ("interest", "2"), ("last", "1,950")):
        expect(figure(page, CALL, name)).to_have_text(text)
    expect(exposure(page, "delta")).to_have_text([delta, "", ""])
    expect(page.locator(".smile path.calls")).to_have_attribute("d", re.compile("^M"))

    page.keyboard.press("ArrowLeft")
    page.keyboard.press("Enter")
    expect(line.get_by_role("button", name="Sell 2")).to_be_visible()
    line.get_by_label("Price").press("ArrowUp")
    expect(line.get_by_label("Price")).to_have_value("1905")
    page.keyboard.press("Escape")
    expect(line.locator(".terms")).to_be_hidden()

    figure(page, FAR_PUT, "delta").click()
    expect(page).to_have_url(re.compile(rf"/trade/{FAR_PUT}/\?board={MONTH}$"))
    page.reload()
    expect(offer).to_have_text("31,950")
    assert api.position(CALL) == 2

    offer.click()
    (web := venue.role("web")).suspend()
    try:
        expect(offer).to_be_hidden()
        expect(line.locator(".send")).to_be_disabled()
    finally:
        web.resume()
    expect(offer).to_be_visible()


def test_a_spread_trades_from_its_matrix_in_japanese_on_a_phone(venue, sign_in):
    spread = "PLTM-202610/202612"
    venue.api("trader1").order(spread, "buy", "-1.5", 3)
    page = sign_in(venue, "maker", "/trade/PLTM-202610/", (390, 800), locale="ja", has_touch=True)
    page.get_by_role("link", name="スプレッド").tap()
    page.get_by_role("button", name=f"売り {spread} -1.5 × 3").tap()
    expect(page.locator(".verdict")).to_contain_text("PLTM-202610 を買い、PLTM-202612 を売ります")
    margin = exposure(page, "required").nth(2).inner_text()
    page.locator("#board .send").tap()
    expect(page.locator('[data-symbol="PLTM-202612"] .position')).to_have_text("−1")
    assert f"{int(venue.api('maker').get('/margin').json()['required']):,}" == margin != "0"
    expect(rows(page, "positions")).to_have_count(2)
    page.locator("#board .close").tap()
    expect(page.locator("#ladder")).to_be_visible()
    expect(page).to_have_url(re.compile(f"/trade/{spread}/$"))
