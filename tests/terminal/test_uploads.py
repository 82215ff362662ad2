"""Staff's uploads: what they show before anything is stored, and what they refuse."""

from datetime import date
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from clearing import underlyings
from clearing.models import Expiry, PriceOverride, UnderlyingPrice
from exchange.files.changes import Change
from exchange.files.decoding import FileError
from exchange.models import Account, Participant, PriceLimit
from tests.clearing.test_price_files import YAHOO, YFINANCE
from tests.support.floor import scaled
from tests.support.forms import add, confirm, preview, url_of

UNDERLYINGS = "GLD,225"


def test_underlying_prices_come_from_publishers_and_show_every_stored_value(house, admin_client):
    def shown(text, **options):
        return preview(admin_client, UnderlyingPrice, text, **options)

    page = shown("原資産,日付,終値,金利,配当利回り,vol\n225,2026/8/5,20000,0.5%,1.8%,22")
    assert "this column was not read: vol<" in page.text
    confirm(admin_client, UnderlyingPrice, page)
    yahoo = f"{YAHOO}2026-08-07,1,3,1,20010.230469,5,9\n2026-08-06,null,null,null,null,null,null"
    assert "Choose the underlying" in shown(yahoo).context["problems"][0]
    assert "7203.T, and 225 was chosen" in shown(f"{YFINANCE}2026-08-07,5,5,5,5,5", underlying="225").text
    page = shown(yahoo, underlying="225")
    assert "has no price for 2026-08-06" in page.text
    assert [str(new) for _, _, new in page.context["changes"][0].fields] == ["20010.23", "0.5", "1.8"]
    confirm(admin_client, UnderlyingPrice, page, underlying="225")
    assert UnderlyingPrice.objects.first().price == Decimal("20010.23")


def test_a_price_of_a_day_to_come_is_refused_and_a_stored_one_overrides_nothing(house, admin_client):
    assert "in the future" in add(admin_client, UnderlyingPrice, underlying="225", date="2026-08-08", price=5)["date"]
    head, jpx = "underlying,date,price\n", "銘柄名称,限月,清算価格\nFUT_GLD_270625,202706,20000"
    for page in (
        preview(admin_client, UnderlyingPrice, f"{head}225,2062-08-07,20000"),
        preview(admin_client, PriceOverride, jpx, "rb20260810.csv"),
        admin_client.post("/admin/opening/references/", {"file": SimpleUploadedFile("rb20260810.csv", jpx.encode())}),
    ):
        assert "in the future" in page.context["problems"][0]
    for day, price in ((date(2062, 8, 7), 30000), (date(2026, 8, 7), 20010)):
        UnderlyingPrice.objects.create(underlying="225", date=day, price=price)
    page = preview(admin_client, UnderlyingPrice, f"{head}225,2026-08-07,20010")
    assert ("2062-08-07 is in the future" in page.text, "Confirm import" in page.text) == (True, True)
    confirm(admin_client, UnderlyingPrice, page)
    house.run()
    assert house.state.underlyings["225"].price == scaled(20010)


def test_a_rulebook_file_may_have_usual_names_and_percent_cells_where_its_unit_is_percent(house, admin_client):
    head = "商品,適用日,normal,単位,出典\n"
    (change,) = preview(admin_client, PriceLimit, f"{head}GLD,2026-12-01,7.5%,Percent,Ours").context["changes"]
    assert {("normal", None, Decimal("7.5")), ("basis", None, "assumed")} <= {*change.fields}
    assert "is a percentage" in preview(admin_client, PriceLimit, f"{head}GLD,2026-12-01,7.5%,yen,Ours").text
    assert "has no column colour" in preview(admin_client, PriceLimit, "product,effective_from,colour\n").text


def test_a_long_preview_is_whole(admin_client, monkeypatch):
    changes = [Change(line, f"Row {line}", True, []) for line in range(2000)]
    monkeypatch.setattr(underlyings, "import_file", lambda *_: changes)
    assert "Row 1999" in preview(admin_client, UnderlyingPrice, "rows").text


def test_a_class_is_previewed_in_the_chosen_encoding_and_comes_in_once(house, admin_client):
    data = "Participant code,Username,Company,Deposit\nN,ivan,Север,500\nPA,anna,Other,".encode("cp1251")
    fields = {"file": SimpleUploadedFile("class.csv", data), "encoding": "cp1251", "preview": "1"}
    page = admin_client.post("/admin/onboarding/", fields)
    assert page.context["rows"][0] == ("ivan", "N", "Север", "N-1", "proprietary", 500)
    assert ("PA keeps its name" in page.text, Account.objects.count()) == (True, 3)
    confirmation = {"confirm": page.context["upload"].pk}
    assert b"ivan" in admin_client.post("/admin/onboarding/", confirmation).getvalue()
    assert "no longer there" in admin_client.post("/admin/onboarding/", confirmation).text
    assert Participant.objects.get(code="N").name == "Север"


def test_an_expiry_shows_what_it_took_from_its_files(house, admin_client):
    house.cross("A", "B", 20000, symbol="GLDM-202608")
    house.at("08-25T15:45")
    url, data = url_of(Expiry, "change", "GLDM-202608"), "date,open,цена\n26.08.2026,20 100,1".encode("cp1251")
    page = admin_client.post(url, {"upload": SimpleUploadedFile("p.csv", data), "encoding": "cp1251"}, follow=True)
    assert "this column was not read: цена" in page.text
    assert "2026-08-26, which is in the future" in page.text
    download = admin_client.get(url, {"understood": page.context["understood"][0].file.pk})
    assert download.text.split() == ["line,date,open", "2,2026-08-26,20100"]


def test_a_files_rates_carry_forward_among_the_stored_prices(house, django_assert_max_num_queries):
    UnderlyingPrice.objects.create(underlying="225", date=date(2026, 7, 10), price=5, interest_percent=2)
    rows = "".join(f"225,2026-07-{day:02},20000,{'1' * (day == 2)}\n" for day in range(1, 31))
    with django_assert_max_num_queries(45):
        changes = underlyings.import_file("staff", "f.csv", f"underlying,date,price,interest\n{rows}".encode())
    july = UnderlyingPrice.objects.filter(underlying="225", date__month=7).order_by("date")
    assert [row.interest_percent for row in july] == [0] + [1] * 8 + [2] * 21
    assert [change.line for change in changes if not change.new] == [11]
    with pytest.raises(FileError, match="line 3: date: 2026-08-08 is in the future"):
        underlyings.import_file("staff", "f.csv", b"underlying,date,price\n225,2026-08-07,5\n225,2026-08-08,5")


def test_a_key_too_large_for_the_database_is_no_choice(house, admin_client):
    page = admin_client.post("/admin/auth/group/add/", {"name": "Desk", "permissions": ["1", "9" * 4000]})
    assert "Select a valid choice" in page.context["adminform"].form.errors["permissions"][0]
