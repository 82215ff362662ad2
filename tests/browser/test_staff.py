from playwright.sync_api import expect

CLIPPED = """async () => {
  const lists = [...document.querySelectorAll("#menu li a")].map((link) => link.pathname);
  const clipped = [];
  for (const path of lists.filter((each) => each.split("/").length === 5)) {
    const page = new DOMParser().parseFromString(await (await fetch(path)).text(), "text/html");
    document.getElementById("content").replaceWith(page.getElementById("content"));
    const boxes = [document.documentElement, ...document.querySelectorAll(".results, .scroll")];
    if (boxes.some((box) => box.scrollWidth > box.clientWidth)) clipped.push(path);
  }
  return [lists.length, clipped];
}"""
"""Each list is laid out in the page that is open, which spares loading the styles and scripts again."""


def test_staff_halt_a_market_from_the_console_and_it_keeps_itself_up_to_date(venue, sign_in):
    watching, acting = (sign_in(venue, "staff", "/admin/console/", expected="503") for _ in range(2))
    expect(watching.get_by_role("row", name="Matching worker")).to_contain_text("Running")
    for action, shown in (("Halt", "staff"), ("Resume", "")):
        acting.goto("/admin/console/")
        acting.locator("#markets").get_by_role("row", name="DSUGAR").get_by_role("link", name=action).click()
        acting.get_by_label("Why").fill("A drill")
        acting.get_by_role("button", name="Save", exact=True).click()
        expect(watching.locator("#markets").get_by_role("row", name="DSUGAR").locator(".alarm")).to_have_text(shown)
        expect(acting.locator("#measures").get_by_role("row", name="DSUGAR")).to_have_count(1 if shown else 0)

    watching.route("**/admin/console/", lambda route: route.fulfill(status=503))
    expect(watching.get_by_role("alert")).to_contain_text("out of date")


def test_staff_find_a_participants_standing_and_no_list_is_clipped(venue, sign_in):
    for user, side, price in (("trader1", "buy", 0), ("trader2", "sell", 0), ("trader1", "buy", -10)):
        reference = int(venue.api(user).get("/contracts/SILV-202706").json()["reference_price"].partition(".")[0])
        assert venue.api(user).order("SILV-202706", side, reference + price, 3).status_code == 201
    venue.quiet()
    page = sign_in(venue, "staff", "/admin/")
    page.get_by_role("searchbox").fill("alpha")
    page.keyboard.press("Enter")
    page.get_by_role("link", name="ALPHA", exact=True).first.click()

    def row(caption, name):
        return page.locator("section", has_text=caption).get_by_role("row", name=name)

    cash = venue.api("trader1").get("/margin").json()["cash"].partition(".")[0]
    expect(row("Accounts and margin", "ALPHA-1")).to_contain_text(f"{int(cash):,}")
    expect(row("Positions", "SILV-202706").get_by_role("cell").nth(2)).to_have_text("3")
    expect(row("Working orders", "SILV-202706")).to_contain_text(str(reference - 10))
    venue.api("trader1").post("/mass-cancel", json={"scope": "SILV-202706"})

    page.goto("/admin/exchange/calendarday/add/")
    page.get_by_role("link", name="Today").first.click()
    expect(page.locator("[name=date]")).to_have_value("2026-08-07")

    page.goto("/admin/exchange/trade/")
    expect(page.locator("td.field-price").first).to_have_css("text-align", "right")
    lists, clipped = page.evaluate(CLIPPED)
    assert (lists > 70, clipped) == (True, [])

    page.set_viewport_size({"width": 390, "height": 800})
    page.goto("/admin/")
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    page.get_by_role("button", name="Menu").click()
    page.get_by_role("link", name="Orders").click()
    expect(page.get_by_role("heading", name="Orders")).to_be_visible()


def test_a_far_price_shows_as_it_is_typed_and_asks_for_a_tick(venue, sign_in):
    page = sign_in(venue, "staff", "/admin/exchange/intervention/add/?action=set_reference")
    page.get_by_label("Target").fill("PALD")
    page.get_by_label("Price:").fill("9,999,999")
    expect(page.locator(".price-check tr.far").first).to_contain_text("Far: over 10%")
    page.get_by_label("Why").fill("A slip")
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.locator(".errorlist")).to_contain_text("Nothing has been done")
    expect(page.get_by_label("I have checked")).not_to_be_checked()
