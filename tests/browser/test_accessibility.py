from axe_playwright_python.sync_playwright import Axe

PAGES = ["/trade/GLD-202706/", "/account/", "/making/", "/markets/calendar/", "/accounts/settings/"]
BOARDS = ["/options/?product=9432OP", "/spreads/?product=JBL"]
STAFF_PAGES = ["/admin/console/", "/admin/drills/", "/admin/products/GLDD/", "/admin/exchange/ruleset/"]


def serious_faults(page, paths):
    found = []
    for path in paths:
        page.goto(path)
        if path.startswith("/trade/"):
            page.locator(".rung").first.wait_for(state="attached")
        if path in BOARDS:
            page.locator(".quote[tabindex='0']").click()
            page.locator(".payoff path.expiry").wait_for(state="attached")
        page.add_style_tag(content="* { transition: none !important }")
        for theme in ("dark", "light"):
            page.evaluate("theme => document.documentElement.dataset.theme = theme", theme)
            violations = Axe().run(page, options={"resultTypes": ["violations"]}).response["violations"]
            serious = (each for each in violations if each["impact"] in ("serious", "critical"))
            found += [(path, theme, each["id"], each["nodes"][0]["html"][:120]) for each in serious]
    return found


def test_axe_finds_nothing_serious_in_either_theme(venue, sign_in):
    assert serious_faults(sign_in(venue, "trader2", PAGES[-1]), PAGES + BOARDS) == []
    assert serious_faults(sign_in(venue, "staff", "/account/"), STAFF_PAGES) == []
