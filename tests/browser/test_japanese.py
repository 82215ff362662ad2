from playwright.sync_api import expect

from tests.browser.test_trading import rows, rung

SYMBOL = "PALD-202702"


def test_a_japanese_browser_finds_a_product_by_name_trades_and_is_told_why_not(venue, sign_in):
    venue.api("trader1").order(SYMBOL, "sell", 7002)
    page = sign_in(venue, "trader2", "/trade/PALD-202704/", locale="ja-JP")
    expect(page.locator("#connection")).to_have_text("接続済")
    page.get_by_label("銘柄を検索").fill("パラジウム　２０２７０２")
    page.get_by_role("link", name=SYMBOL).click()
    expect(page.locator("#summary")).to_contain_text("パラジウム")
    rung(page, 7002, "buy").click()
    expect(page.locator("#ladder .held")).to_have_text("+1枚 @7,002")
    expect(rows(page, "fills").filter(has_text=SYMBOL)).to_contain_text("買い7,002")
    ticket = page.locator("#ticket")
    ticket.get_by_label("値段", exact=True).fill("7000.5")
    ticket.get_by_role("button", name="買い").click()
    refusal = "値段 7000.5 は呼値の単位（1）の整数倍ではありません"
    expect(ticket.get_by_role("alert")).to_have_text(refusal)
    ticket.get_by_label("値段", exact=True).fill("7000")
    ticket.get_by_label("数量").fill("12345")
    ticket.get_by_role("button", name="買い").click()
    expect(ticket.get_by_role("alert")).to_have_text("数量 12,345枚は、1注文の上限（500枚）を超えています")

    page.get_by_role("link", name="設定").click()
    expect(page.get_by_label("言語")).to_have_value("")
    page.get_by_role("button", name="ログアウト").click()
    page.get_by_role("link", name="English").click()
    expect(page.get_by_label("Username")).to_be_visible()
