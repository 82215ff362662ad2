from axe_playwright_python.sync_playwright import Axe

PAGES = ["/trade/GLD-202706/", "/options/", "/account/", "/making/", "/markets/calendar/", "/accounts/settings/"]


def test_axe_finds_nothing_serious_in_either_theme(venue, sign_in):
    page, found = sign_in(venue, "trader2", PAGES[0]), []
    for path in PAGES:
        page.goto(path)
        if path == PAGES[0]:
            page.locator(".rung").first.wait_for(state="attached")
        for theme in ("dark", "light"):
            page.evaluate("theme => document.documentElement.dataset.theme = theme", theme)
            violations = Axe().run(page).response["violations"]
            serious = (each for each in violations if each["impact"] in ("serious", "critical"))
            found += [(path, theme, each["id"], each["nodes"][0]["html"][:120]) for each in serious]
    assert found == []
