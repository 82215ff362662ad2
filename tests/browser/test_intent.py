"""The ladder and the ticket send what the trader meant and nothing else, in either language."""

import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.browser.test_trading import rows, rung

LANGUAGES = pytest.mark.parametrize(("locale", "symbol"), [("en-GB", "GLD-202704"), ("ja-JP", "GLD-202706")])
RECORD = """() => {
  const send = WebSocket.prototype.send, start = OscillatorNode.prototype.start;
  Object.assign(window, { sent: [], tones: 0 });
  WebSocket.prototype.send = function (text) { sent.push(JSON.parse(text)); send.call(this, text); };
  OscillatorNode.prototype.start = function () { tones++; start.call(this); };
}"""


def sent(page):
    """The requests about orders that the page has sent since the last call."""
    names = ("op", "side", "quantity", "price", "stop_price")
    requests = [each for each in page.evaluate("sent.splice(0)") if "client_order_id" in each]
    return [" ".join(str(each[name]) for name in names if name in each) for each in requests]


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def hold(page, key):
    for _ in range(4):
        page.keyboard.down(key)
    page.keyboard.up(key)


def drag(page, start, *way):
    start.hover()
    page.mouse.down()
    for each in way:
        each.hover()


def turn_to(page, symbol):
    """As the browser's Back and Forward do, which no dialog blocks."""
    page.evaluate(f"history.pushState(null, '', '/trade/{symbol}/'); dispatchEvent(new PopStateEvent('popstate'))")
    expect(page.locator("#ticket h2")).to_have_text(symbol)
    expect(page.locator("#ticket .named")).not_to_be_empty()


def test_no_template_takes_the_translated_default_of_yesno():
    templates = list((Path(__file__).parents[2] / "templates").rglob("*.html"))
    assert templates
    assert [path.name for path in templates if re.search(r"\|\s*yesno(?!:['\"])", path.read_text())] == []


@LANGUAGES
def test_one_press_sends_one_order_and_an_abandoned_drag_sends_none(venue, sign_in, locale, symbol):
    for side, price in (("sell", 21797), ("buy", 21793)):
        venue.api("maker").order(symbol, side, price, 50)
    page = sign_in(venue, "trader1", f"/trade/{symbol}/", locale=locale)
    page.evaluate(RECORD)
    held, working = page.locator("#ladder .held"), page.locator("#orders tr.working")
    reverse, flatten = (page.locator(f"[data-do={name}]") for name in ("reverse", "flatten"))

    page.locator("#ticket [name=price]").fill("21797")
    page.locator("#ticket button.buy").dblclick()
    expect(held).to_contain_text("+1")
    press(page, "Space", "Enter")
    assert sent(page) == ["new buy 1 21797"]
    expect(rung(page, 21800).locator(".profit")).to_have_text("+3,000")
    reverse.dblclick(delay=80)
    expect(held).to_contain_text("−1")
    press(page, "Space", "Enter")
    assert sent(page) == ["new sell 2"]
    expect(rung(page, 21800).locator(".profit")).to_have_text("−7,000")
    flatten.focus()
    press(page, "Space")
    assert sent(page) == []
    hold(page, "Enter")
    expect(rung(page, 21800).locator(".profit")).to_be_empty()
    assert sent(page) == ["new buy 1"]

    rung(page, 21791, "buy").dblclick()
    rung(page, 21800, "buy").dblclick(button="right")
    expect(working).to_have_count(2)
    assert sent(page) == ["new buy 1 21791", "new buy 1 21800"]
    order, elsewhere = rung(page, 21791).locator(".mine.buy"), rung(page, 21789, "buy")
    for way in ((order, elsewhere, order), (order, elsewhere, held), (elsewhere, order, elsewhere)):
        drag(page, *way)
        page.mouse.up()
    for key, *way in (("Escape", order, elsewhere), ("Escape", order), ("Space", order, elsewhere)):
        drag(page, *way)
        press(page, key)
        page.mouse.up()
    drag(page, order, elsewhere)
    page.mouse.down(button="right")
    page.mouse.up(button="right")
    page.mouse.up()
    reverse.click()
    assert sent(page) == []

    press(page, "l", "ArrowDown")
    page.locator(".rungs").evaluate("view => view.scrollTop += 1000")
    pointer = page.locator(".away.above button")
    expect(pointer).to_have_text("▲ 21,795")
    press(page, "b")
    expect(pointer).to_be_hidden()
    page.locator(".rungs").evaluate("view => view.scrollTop -= 1000")
    page.locator(".away.below button").dblclick()
    expect(rung(page, 21795)).to_be_in_viewport()
    assert sent(page) == []

    working.first.locator("button").first.click()
    page.locator("#amend [name=quantity]").press("ArrowUp")
    hold(page, "Enter")
    expect(order).to_have_text("2")
    assert sent(page) == ["amend 2 21791"]
    flatten.click()
    expect(rows(page, "orders")).to_have_count(0)
    assert sent(page) == ["cancel", "cancel"]


@LANGUAGES
def test_only_a_deliberate_answer_confirms_and_the_fill_sounds(venue, sign_in, locale, symbol):
    venue.api("maker").order(symbol, "sell", 21797)
    page = sign_in(venue, "trader2", "/accounts/settings/", locale=locale)
    for name in ("confirm", "sound"):
        page.locator(f"[name={name}]").check()
    page.locator("form.settings > button").click()
    page.get_by_role("status").wait_for()
    page.goto(f"/trade/{symbol}/")
    expect(page.locator("#connection")).to_have_class("pill good")
    page.evaluate(RECORD)
    question, bid = page.locator("#confirm"), rung(page, 21797, "buy")
    bid.click()
    press(page, "Space", "Enter", "Tab", "Space")
    question.locator(".primary").dispatch_event("click", {"detail": 2})
    expect(question).to_be_visible()
    press(page, "n")
    for change in (lambda: page.locator("#account").dispatch_event("change"), lambda: turn_to(page, "GLDD")):
        bid.click()
        expect(question).to_be_visible()
        change()
        expect(question).to_be_hidden()
        press(page, "y")
    assert sent(page) == []
    turn_to(page, symbol)
    bid.click()
    hold(page, "y")
    expect(page.locator("#ladder .held")).to_contain_text("+1")
    assert sent(page) == ["new buy 1 21797"]
    assert page.evaluate("tones") == 1


def test_the_ticket_works_by_keys_and_carries_nothing_to_another_contract_or_account(venue, sign_in):
    page = sign_in(venue, "maker", "/trade/DGOLD/", expected="status of 422")
    page.evaluate(RECORD)
    ticket, account = page.locator("#ticket"), page.locator("#account")
    names = ("price", "quantity", "kind", "stop_price", "cancels", "loss_cut", "loss_cut_limit", "counterparty")
    field = {name: ticket.locator(f"[name={name}]") for name in names}
    house = account.input_value()
    account.select_option("GAMMA-C1")
    expect(ticket.locator(".named")).to_contain_text("GAMMA-C1")
    expect(field["price"]).to_have_value("21555")
    press(page, "t", "PageDown", "ArrowUp", "Enter", "Tab", "ArrowUp", "b", "Space")
    assert sent(page) == []
    press(page, "Enter", "Enter")
    assert sent(page) == ["new buy 2 21554.1"]

    field["kind"].select_option("stop")
    rung(page, 21555.5).locator(".price").click()
    expect(field["stop_price"]).to_have_value("21555.5")
    field["cancels"].select_option(index=1)
    rung(page, 21554.1).locator(".mine.buy").click()
    expect(field["cancels"]).to_contain_text("Gone")
    ticket.locator("button.buy").click()
    expect(ticket.get_by_role("alert")).to_contain_text("was to cancel has gone")
    assert sent(page) == ["cancel"]

    field["kind"].select_option("loss_cut")
    field["loss_cut"].fill("21553.5")
    field["loss_cut_limit"].fill("20000")
    ticket.locator("button.buy").click()
    level = rung(page, 21553.5, "sell")
    expect(level).to_have_class("cut waiting")
    venue.api("trader1").order("DGOLD", "sell", "21554.1", 2)
    expect(level).to_have_class("cut open")
    expect(level).to_have_attribute("data-cut", "LC 2")
    account.select_option(house)
    expect(level).to_have_class("")
    ticket.locator("button.buy").click()
    expect(ticket.get_by_role("alert")).to_contain_text("not offered")
    assert sent(page) == ["new buy 2 21554.1"]

    field["counterparty"].evaluate("input => input.value = 'BETA'")
    page.locator("#ladder .lots").fill("50")
    turn_to(page, "225OP-202609-C65500")
    assert [field[name].input_value() for name in names[1:]] == ["1", "limit", "", "", "", "", ""]
    expect(page.locator("#ladder .lots")).to_have_value("1")
    steps = [("299", "ArrowUp", "300"), ("300", "ArrowUp", "305"), ("305", "PageDown", "291")]
    steps += [("303", "ArrowDown", "300"), ("303", "ArrowUp", "305"), ("3", "PageDown", "1"), ("x", "ArrowUp", "x")]
    for start, key, end in steps:
        field["price"].fill(start)
        press(page, key)
        expect(field["price"]).to_have_value(end)
    field["price"].fill("300")
    ticket.get_by_role("button", name="One step up").first.dblclick()
    expect(field["price"]).to_have_value("310")
