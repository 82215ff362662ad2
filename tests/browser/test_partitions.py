from playwright.sync_api import expect

UNDERLYINGS = "GLD,PLT"


def test_the_terminal_shows_the_free_margin_of_each_partition(new_venue, sign_in):
    venue = new_venue("--no-bots", env={"ZARABA_PARTITIONS": "white=PLT"})
    venue.quiet()
    allotment = {"client_order_id": "some", "source": "white", "target": "main", "amount": 1_000_000_000}
    page = sign_in(venue, "trader1", "/trade/GLD-202706/")
    assert venue.api().post("/allotments", json=allotment).is_success
    expect(page.locator("#margin")).to_have_text("Free margin main ¥2,250,000,000, white ¥250,000,000")
    page.goto("/account/partitions/")
    expect(page.locator("tbody td:last-child")).to_have_text(["All others", "PLT"])
