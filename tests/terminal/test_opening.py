"""From an empty venue to a first trade, through the staff's pages."""

from datetime import date
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from msgspec.structs import replace

from clearing.models import Entry, Expiry, Setback, SettlementPrice, Statement, UnderlyingPrice
from exchange.engine import commands
from exchange.engine.vocabulary import Side
from exchange.models import (
    CalendarDay,
    Contract,
    ContractTerms,
    DynamicBreaker,
    ExtraHours,
    Notice,
    Outbox,
    Product,
    SpecialHours,
    Trade,
)
from exchange.rulebook.shipped import tables
from tests.support import house as houses
from tests.support.floor import GOLD, scaled
from tests.support.forms import add, change, url_of

UNDERLYINGS = "GLD"
PAGE = "/admin/opening/"
SUNDAY, MONDAY = "08-09T14:00", date(2026, 8, 10)
JPX_FILE = """＊ A note,,,,
Issue Code,Issue Name,Contract Month,Settlement Price,Underlying Price
1,FUT_GLD_260826,202608,21000,
2,FUT_GLD_261027,202610,21100,
3,FUT_KRO_260825,202609,90000,
4,CAL_7203_260813_2500,202608,12,2480.5
"""


@pytest.fixture
def start(db, journal, monkeypatch, settings, underlyings):
    """A venue at that time, with no reference."""

    def start_at(time, offered=underlyings):
        settings.UNDERLYINGS = offered.split(",")
        monkeypatch.setattr(houses, "REFERENCES", {})
        monkeypatch.setattr("exchange.admin.controls.ANSWER_WITHIN_S", 0)
        return houses.House(time)

    return start_at


def post(client, house, path, **fields):
    """Returns the messages of the page that follows."""
    response = client.post(PAGE + path, fields)
    assert response.status_code == 302, response.context["form"].errors
    house.run()
    return " ".join(map(str, client.get(response.url).context["messages"]))


def done(client):
    return [name for name, step in client.get(PAGE).context["steps"].items() if step.done]


def product_form(client, copy="", **changes):
    form = client.get(PAGE + "new-product/", {"copy": copy}).context["form"]
    return {field.name: field.value() for field in form if field.value() is not None} | changes


def references(product):
    return list(Contract.objects.filter(product=product, listed=True).values_list("reference_price", flat=True))


def test_the_checklist_leads_to_a_trade_on_a_sunday_that_settles_with_monday(start, admin_client):
    house = start(SUNDAY)
    assert done(admin_client) == []
    assert "GLD is on offer too, since GLDM" in post(admin_client, house, "products/", products=["GLDM"])
    assert house.state.products["GLDD"].rules.offer == "hidden"
    assert done(admin_client) == ["products"]
    post(admin_client, house, "references/", typed=1, future_GLD="20,000")
    assert references("GLDM") == [20000] * 6
    logins = admin_client.post("/admin/onboarding/", {"numbered-count": 2, "numbered-funds": "50,000,000"})
    buyer, seller = logins.context["logins"]
    house.run()
    assert done(admin_client) == ["products", "references", "traders"]

    refusal = add(admin_client, CalendarDay, date="2026-08-09", status="open", source="Ours")["status"]
    assert "already in the trading day 2026-08-10" in refusal
    assert "Open now" in refusal
    hours = {"schedule": "METALS", "session": "day", "opens": "13:00", "closes": "15:00", "source": "Ours"}
    assert "Open now" in add(admin_client, SpecialHours, date="2026-08-09", **hours)["date"]
    assert "Open now: Osaka precious metals" in post(admin_client, house, "hours/", open="*")
    assert "nothing to change" in post(admin_client, house, "hours/", open="*")
    for login, side in ((seller, Side.SELL), (buyer, Side.BUY)):
        house.send(commands.NewOrder(login.account, "first", GOLD, side, scaled(20010), 1))
    assert done(admin_client) == ["products", "references", "traders", "opening", "trade"]
    assert Trade.objects.get().trading_day == MONDAY

    house.at("15:00")
    house.buy("a0", 20000)
    assert "whose session ends: 1" in admin_client.post(PAGE + "hours/", {"close": "METALS"}).text
    assert house.run() == []
    post(admin_client, house, "hours/", close="METALS", confirm=1)
    assert house.buy("a1", 20000) == ["rejected market_closed"]
    house.at("08-10T09:00")
    house.cross("A", "B", 20030)
    house.at("15:45")
    assert set(Statement.objects.values_list("trading_day", flat=True)) == {MONDAY}
    assert Entry.objects.get(kind=Entry.Kind.TRADED, credit=buyer.account).amount == 20 * 1000
    assert (house.problems(), Setback.objects.count()) == ([], 0)


def test_open_now_works_in_every_phase_and_each_day_still_settles_once(start, admin_client):
    house = start("07:00")
    house.reference("GLD", 20000)
    for time in ("07:59", "15:45", "08-08T06:30", "08-10T08:44", "08-11T06:30"):
        house.at(time)
        assert not house.market.matching, time
        post(admin_client, house, "hours/", open="METALS")
        house.at(f"{house.now:%H:%M}:01")
        house.cross("A", "B", 20000)
    house.at("08-12T15:45")
    days = SettlementPrice.objects.filter(contract=GOLD).values_list("trading_day__day", flat=True)
    assert (list(days), house.problems(), Setback.objects.count()) == ([12, 10, 7], [], 0)


def test_open_now_in_the_pre_close_opens_after_the_closing_auction(house, admin_client):
    house.at("15:42")
    house.buy("a1", 20010)
    house.send(commands.NewOrder("B", "b1", GOLD, Side.SELL, scaled(20010), 1))
    assert "opens after its closing auction at 15:45" in post(admin_client, house, "hours/", open="*")
    assert "nothing to change" in post(admin_client, house, "hours/", open="*")
    house.at("15:44")
    assert (house.market.matching, Trade.objects.count()) == (False, 0)
    house.at("15:45")
    assert SettlementPrice.objects.get(contract=GOLD).price == Trade.objects.get().price == 20010
    house.at("15:47")
    house.cross("A", "B", 20010)
    assert (Trade.objects.latest("id").trading_day, house.problems()) == (MONDAY, [])


def test_a_day_still_ahead_opens_as_a_business_day_and_today_opens_for_holiday_trading(start, admin_client):
    house = start("09:00")
    house.reference("GLD", 20000)
    assert add(admin_client, CalendarDay, date="2026-08-08", status="open", source="Ours") == {}
    house.run()
    house.at("08-08T09:00")
    house.cross("A", "B", 20000)
    assert Trade.objects.get().trading_day == date(2026, 8, 8)
    house.at("08-09T10:00")
    assert add(admin_client, CalendarDay, date="2026-08-09", status="holiday_trading", source="Ours") == {}
    house.run()
    house.cross("A", "B", 20000)
    assert (Trade.objects.latest("id").trading_day, ExtraHours.objects.count()) == (MONDAY, 0)


def test_references_come_from_jpx_s_file_after_a_preview_and_a_far_one_is_asked_about(start, admin_client):
    house = start("09:00", "GLD,7203")

    def preview(text):
        file = SimpleUploadedFile("rb20260806.csv", text.encode("cp932"))
        return admin_client.post(PAGE + "references/", {"file": file}).context

    for wrong, said in (("0.1", "line 3"), ("1e30", "line 3"), ("21000.00001", "line 3"), ("high", "line 3")):
        assert said in preview(JPX_FILE.replace("21000", wrong))["problems"][0]
    assert "no price of a product" in preview(JPX_FILE.replace("GLD", "TIN").replace("7203", "1"))["problems"][0]
    shown = preview(JPX_FILE)
    assert (shown["absent"], references("GLD")) == (["GLDD"], [None] * 6)
    assert shown["rows"][2] == ("GLD-202612", 21100, "GLD-202610")
    post(admin_client, house, "references/", confirm=shown["upload"].pk)
    assert references("GLD") == references("GLDM") == [21000] + [21100] * 5
    assert UnderlyingPrice.objects.get().price == Decimal("2480.5")
    assert house.state.underlyings["7203"].price == scaled("2480.5")
    again = admin_client.post(PAGE + "references/", {"confirm": shown["upload"].pk})
    assert "no longer there" in again.context["problems"][0]

    far = preview(JPX_FILE.replace("21000", "210000"))
    assert "far_price" in admin_client.post(PAGE + "references/", {"confirm": far["upload"].pk}).content.decode()
    for price, field in (("210,000", "far_price"), ("21000.5", "future_GLD"), ("-1", "future_GLD"), ("", "__all__")):
        form = admin_client.post(PAGE + "references/", {"typed": 1, "future_GLD": price}).context["form"]
        assert list(form.errors) == [field]
    house.run()
    assert references("GLD")[0] == 21000


def test_jpx_s_own_file_prices_its_futures_and_underlyings(start, admin_client, market_data):
    house = start("09:00", "TPX")
    with (market_data / "jpx" / "20250602.csv").open("rb") as file:
        shown = admin_client.post(PAGE + "references/", {"file": file}).context
    assert (shown["absent"], shown["stale_day"]) == ([], date(2025, 6, 2))
    post(admin_client, house, "references/", confirm=shown["upload"].pk)
    assert "references" in done(admin_client)


def test_a_product_from_nothing_is_saved_whole_or_not_at_all_and_trades_to_its_final_price(start, admin_client):
    house = start("08-30T03:00")
    good = product_form(admin_client, code="tea", name="Tea", reference="500", months="2 monthly")
    before = [model.objects.count() for model in (*tables(), Outbox)]
    for field, value, blamed in (
        ("code", "GLD", "code"),
        ("code", "T-1", "code"),
        ("code", "OSE", "code"),
        ("tick", "0", "tick"),
        ("tick", "7", "reference"),
        ("limit", "0.01", "limit"),
        ("limit", "150", "limit_unit"),
        ("months", "often", "months"),
        ("months", "none", "expiry_rule"),
        ("months", "5 weekly", "__all__"),
        ("expiry_rule", "", "expiry_rule"),
        ("reference", "", "margin"),
        ("clearing_fee", "-1", "clearing_fee"),
        ("margin", "5", "margin"),
    ):
        form = admin_client.post(PAGE + "new-product/", good | {field: value}).context["form"]
        assert list(form.errors) == [blamed], (value, form.errors)
    assert [model.objects.count() for model in (*tables(), Outbox)] == before

    assert "lists TEA-202608, TEA-202609" in post(admin_client, house, "new-product/", **good)
    house.symbol = "TEA-202608"
    house.cross("A", "B", 505, 2)
    assert house.market.margin == scaled(50 * 100)
    house.at("08-31T15:00")
    house.cross("C", "B", 510)
    house.at("09-01T16:00")
    assert Entry.objects.get(kind=Entry.Kind.TRADED, credit="A").amount == 2 * 5 * 100
    expiry = url_of(Expiry, "change", "TEA-202608")
    admin_client.post(expiry, {"staff_price": "520", "why": "The auction's price"})
    admin_client.post(expiry, {"_confirm": admin_client.get(expiry).context["seen"]})
    house.run()
    house.at("09-02T16:00")
    assert Entry.objects.get(kind=Entry.Kind.FINAL, credit="A").amount == 2 * 10 * 100
    assert (house.position("A"), references("TEA")) == (0, [500, 500])
    assert (house.problems(), Setback.objects.count()) == ([], 0)


def test_a_copy_has_its_original_s_rules_and_prices_of_its_own(start, admin_client):
    house = start("09:00")
    house.reference("GLD", 20000)
    for original, more in (("GLDM", {}), ("GLDD", {}), ("GLD", {"months": "2 even"}), ("7203OP", {})):
        fields = product_form(admin_client, original, code=f"X{original}", name="Ours", reference="3000", **more)
        post(admin_client, house, f"new-product/?copy={original}", **fields)
    products = house.state.products
    ours, theirs = products["XGLD"].terms, products["GLD"].terms
    assert ours == replace(theirs, dynamic=ours.dynamic)
    ranges = DynamicBreaker.objects.values_list("opening", "regular", "closing")
    assert (ranges.get(product="GLD"), ranges.get(product="XGLD")) == ((120, 40, 80), (18, 6, 12))
    fields = product_form(admin_client, "GLD", code="COARSE", name="Unpriced", tick="50")
    post(admin_client, house, "new-product/?copy=GLD", **fields)
    assert ranges.get(product="COARSE") == (6000, 2000, 4000)
    assert products["XGLD"].risk == products["GLD"].risk
    assert (len(products["XGLD"].markets), products["XGLD"].rules.underlying) == (2, "XGLD")
    assert products["X7203OP"].chains
    for symbol in ("XGLDM-202706", "XGLDD"):
        house.cross("A", "B", 3005, symbol=symbol)
    house.at("15:45")
    settled = SettlementPrice.objects.filter(contract__in=["XGLDM-202706", "XGLDD"])
    assert ([row.price for row in settled], house.problems()) == ([3005, 3005], [])


def test_a_copy_of_a_resized_product_takes_the_margin_of_today_s_lot(house, admin_client):
    house.cross("A", "B", 20000)
    assert change(admin_client, ContractTerms.objects.get(product="GLD"), multiplier=100) == {}
    fields = product_form(admin_client, "GLD")
    assert (fields["multiplier"], fields["margin"]) == (100, "110,000")


def test_a_retired_product_s_held_contract_trades_and_settles_and_its_sources_stay(house, admin_client):
    def offer(code, wanted):
        response = admin_client.post(f"{PAGE}products/{code}/", {"offer": wanted})
        house.run()
        return "" if response.status_code == 302 else response.context["form"].errors["offer"][0]

    house.symbol = "GLDM-202706"
    house.cross("A", "B", 20000)
    assert "Withdraw GLDD first" in offer("GLD", "hidden")
    assert offer("GLDD", "hidden") == offer("GLDM", "retired") == ""
    assert "Wait until nobody holds GLDM" in offer("GLD", "retired")
    assert Notice.objects.get().figures == {"product": "GLDM"}
    assert list(Contract.objects.filter(product="GLDM", listed=True)) == [Contract(house.symbol)]
    specifications = admin_client.get("/markets/contracts/").content.decode()
    assert ("GLDM" in specifications, "GLDD" in specifications) == (True, False)
    house.cross("A", "C", 20000, symbol=GOLD)
    house.at("15:45")
    assert SettlementPrice.objects.get(contract=house.symbol).open_interest == 1
    house.at("08-10T09:00")
    house.cross("B", "A", 20000)
    assert house.buy("a9", 20000) == ["rejected unknown_symbol"]
    assert offer("GLD", "hidden") == offer("GLDM", "offered") == ""
    assert Product.objects.get(pk="GLD").offer == "offered"
    assert (len(references("GLDM")), house.problems()) == (6, [])
