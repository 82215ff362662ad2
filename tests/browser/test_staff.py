from playwright.sync_api import expect


def test_staff_halt_a_market_from_the_console_and_it_keeps_itself_up_to_date(venue, sign_in):
    watching, acting = (sign_in(venue, "staff", "/admin/console/") for _ in range(2))
    expect(watching.get_by_role("row", name="Matching worker")).to_contain_text("Running")
    for action, shown in (("Halt", "staff"), ("Resume", "")):
        acting.goto("/admin/console/")
        acting.get_by_role("row", name="DSUGAR").get_by_role("link", name=action).click()
        acting.get_by_label("Why").fill("A drill")
        acting.get_by_role("button", name="Save", exact=True).click()
        expect(watching.get_by_role("row", name="DSUGAR").locator(".alarm")).to_have_text(shown)
