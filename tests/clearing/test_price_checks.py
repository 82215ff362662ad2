import re
from decimal import Decimal

import pytest
from django.contrib.auth.models import Group, User
from django.core.files.uploadedfile import SimpleUploadedFile

from clearing.admin.price_checks import PriceCheck
from clearing.models import Expiry, FarPrice, PriceOverride, Security, UnderlyingPrice
from clearing.price_moves import PriceMove
from exchange.models import Intervention
from tests.support.floor import GOLD
from tests.support.forms import add, change, confirm, preview, url_of

UNDERLYINGS = "GLD,225"


def tick(page):
    """What the box on that page sends."""
    return {"far_price": re.search(r'name="far_price" value="(\w+)"', page.text)[1]}


def told(client):
    return " ".join(map(str, client.get(url_of(Expiry, "changelist")).context["messages"]))


@pytest.mark.parametrize(
    ("price", "last", "far"),
    [(110, 100, False), (111, 100, True), (100, 110, False), (100, 111, True), (1, 0, True), (5, None, False)],
)
def test_far_is_the_higher_price_against_the_lower(price, last, far):
    assert PriceMove("GLD", Decimal(price), last, "", Decimal(0), "", Decimal(10)).is_far is far


def test_a_warning_keeps_parts_of_a_yen_and_counts_the_other_far_prices():
    move = PriceMove("Cash of A", Decimal(0), Decimal("0.5"), "its cash now", Decimal("0.5"), "paid out", Decimal(10))
    for count, words in enumerate(("Nothing", "So is 1 more.", "So are 2 more."), 1):
        assert f"JPY 0.5 paid out. That is far. {words}" in PriceCheck([move] * count).objection
    assert "JPY 0.5<" in PriceCheck([move]).html()


def test_every_typed_price_shows_its_move_and_a_far_one_needs_its_own_tick(house, admin_client):
    house.cross("A", "B", 20000, 2)
    house.cross("A", "B", 20000, 5, symbol="GLDM-202706")
    house.cross("A", "B", 20010, symbol="225-202609")
    house.underlying("225", 20000)
    UnderlyingPrice.objects.update(date="2026-08-05")
    house.fund("A", 1000, "SHARES")
    override = {"contract": GOLD, "trading_day": "2026-08-07", "why": "A stale trade"}
    control = {"target": GOLD, "why": "A drill"}
    gold = "+100 (+0.50%) from the reference, 20,000. JPY 250,000 if the open lots settle there"
    cases = [
        (PriceOverride, override, "price", 20100, "+100 (+0.50%) from the last trade, 20,000. JPY 250,000 between"),
        (Intervention, {**control, "action": "set_reference", "target": "gld"}, "price", 20100, gold),
        (Intervention, {**control, "action": "set_breaker_reference"}, "price", 20100, gold),
        (Intervention, {**control, "action": "set_limits"}, "upper_limit", 20100, gold),
        (Intervention, {**control, "action": "set_limits"}, "percent", 2, "20,400 is +400 (+2.00%)"),
        (
            UnderlyingPrice,
            {"underlying": "225", "date": "2026-08-06"},
            "price",
            19900,
            "−100 (−0.50%) from the price of 2026-08-05, 20,000. JPY 100,000 in the value",
        ),
    ]
    for model, fields, name, near, said in cases:
        count = model.objects.count()
        assert "That is far" in add(admin_client, model, **fields, **{name: near * 10})["far_price"], fields
        ticked = tick(admin_client.get(url_of(model, "moves"), {**fields, name: near * 10}))
        assert list(add(admin_client, model, **fields, **{name: near * 20}, **ticked)) == ["far_price"]
        assert model.objects.count() == count
        assert add(admin_client, model, **fields, **{name: near}) == {}
        assert said in told(admin_client), fields
        fields = fields | {"date": "2026-08-07"}
        assert add(admin_client, model, **fields, **{name: near * 10}, **ticked) == {}
        told(admin_client)

    shares = Security.objects.get(code="SHARES")
    assert "JPY 6,300,000 of collateral" in change(admin_client, shares, price=10_000)["far_price"]
    assert change(admin_client, shares, price=1050) == {}
    assert "SHARES: 1,050 is +50 (+5.00%) from the last price, 1,000. JPY 35,000" in told(admin_client)
    assert admin_client.get(f"{url_of(Security, 'history', 'SHARES')}{shares.history.last().pk}/").status_code == 200

    assert change(admin_client, FarPrice.objects.get(scope="*"), percent="0.1") == {}
    assert list(add(admin_client, PriceOverride, **override, price=20100)) == ["far_price"]
    assert list(add(admin_client, FarPrice, scope="Nothing", percent=5, source="A test")) == ["scope"]


def test_a_far_price_in_a_file_is_shown_in_the_preview_and_needs_the_tick(house, admin_client):
    house.underlying("225", 20000)
    files = [
        (PriceOverride, "Issue Name,Contract Month,Settlement Price\nFUT_GLD_270625,202706,200000\n"),
        (UnderlyingPrice, "underlying,date,price\n225,2026-08-07,200000\n"),
        (Security, "code,price\nSHARES,200000\n"),
    ]
    for model, text in files:
        previewed = preview(admin_client, model, text, "rb20260807.csv")
        assert "Far: over 10%" in previewed.text
        assert "was not confirmed" in confirm(admin_client, model, previewed).context["problems"][0]
        assert not model.objects.filter(price=200_000).exists()
        confirm(admin_client, model, previewed, **tick(previewed))
        assert model.objects.filter(price=200_000).exists()


def test_a_file_of_underlying_prices_shows_what_it_replaces(house, admin_client):
    house.underlying("225", 20000)
    day = UnderlyingPrice.objects.get(underlying="225").date

    def changes(figures):
        page = preview(admin_client, UnderlyingPrice, f"underlying,date,price,interest_percent\n225,{day},{figures}\n")
        return [(change.new, {name: new for name, _, new in change.fields}) for change in page.context["changes"]]

    assert changes("20000,") == []
    assert changes("20100,") == [(False, {"price": 20100})]
    assert changes("20000,3") == [(False, {"interest_percent": 3})]


def test_a_mistyped_final_price_moves_nothing_until_it_is_confirmed_twice(house, admin_client):
    house.cross("A", "B", 20000, 3, symbol="GLDM-202608")
    for day in ("08-25", "08-26"):
        house.at(f"{day}T15:45")
    url = url_of(Expiry, "change", "GLDM-202608")
    typed = admin_client.get(url_of(Expiry, "moves"), {"row": "GLDM-202608", "staff_price": "200,000"}).text
    assert ("JPY 54,000,000" in typed, "checkbox" in typed) == (True, False)
    for entered in (
        {"upload": SimpleUploadedFile("open.csv", b"date,open\n2026-08-26,200000")},
        {"staff_price": 200_000, "why": "A slip"},
    ):
        page = admin_client.post(url, entered, follow=True)
        refused = admin_client.post(url, {"_confirm": page.context["seen"]}, follow=True).text
        assert "+180,000 (+900.00%) from the last settlement price, 20,000. JPY 54,000,000" in refused
        assert Expiry.objects.get().price is None
    admin_client.post(url, {"_confirm": page.context["seen"], **tick(page)})
    assert Expiry.objects.get().price == 200_000


def test_the_live_check_takes_half_typed_forms_and_is_only_for_those_who_may_save(house, admin_client, client):
    url = url_of(Intervention, "moves")
    for price in ("", "1.2.3", "-5", "0", "9" * 40, "1.00001"):
        assert not admin_client.get(url, {"action": "set_reference", "target": GOLD, "price": price}).text.strip()
    user = User.objects.create_user("teller", is_staff=True)
    user.groups.add(Group.objects.get(name="Clearing"))
    client.force_login(user)
    assert client.get(url).status_code == 403
