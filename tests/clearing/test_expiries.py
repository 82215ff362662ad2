import pytest
from django.core.exceptions import ValidationError
from django.core.files.uploadedfile import SimpleUploadedFile

from clearing.models import Delivery, Entry, Expiry, FinalRule, SettlementPrice
from exchange.models import FlexibleMonth, Notice
from tests.clearing.test_final_prices import HALT, stocks
from tests.support.forms import add, url_of

UNDERLYINGS = "GLD,225,TPX,TSR2,RSS3"


@pytest.fixture
def staff(house, admin_client):
    class Staff:
        def page(self, symbol):
            return admin_client.get(url_of(Expiry, "change", symbol))

        def save(self, symbol, text=None, **fields):
            fields |= {"upload": SimpleUploadedFile("prices.csv", text.encode())} if text else {}
            return admin_client.post(url_of(Expiry, "change", symbol), fields, follow=True).text

        def confirm(self, symbol):
            text = self.save(symbol, _confirm=self.page(symbol).context["seen"])
            house.run()
            return text

    return Staff()


def close(house, *days):
    for day in days:
        house.at(f"{day}T15:45")


def finals(symbol):
    entries = Entry.objects.filter(kind="final_settlement", contract=symbol, credit="A")
    return [(str(entry.trading_day), entry.amount) for entry in entries]


def test_nothing_settles_on_missing_data_and_staff_are_told_what_is_missing(house, staff, admin_client):
    house.cross("A", "B", 20000, symbol="GLDM-202608")
    close(house, "08-25", "08-26", "08-28")
    assert "Waiting: It needs a trade in the large contract" in admin_client.get(url_of(Expiry, "changelist")).text
    assert house.position("A", "GLDM-202608") == 1
    assert "line 2: open &#x27;soon&#x27; is not a number" in staff.save("GLDM-202608", "date,open\n2026-08-26,soon")
    assert "Say why" in staff.save("GLDM-202608", staff_price=20100)
    staff.save("GLDM-202608", staff_price=20100, why="Gold did not open")
    assert "inputs have changed" in staff.save("GLDM-202608", _confirm="20000")
    shown = {"_confirm": staff.page("GLDM-202608").context["seen"], "staff_price": "20,100", "why": "Gold did not open"}
    for unsaved in ({"staff_price": "20,200"}, {"waived": "on"}, {"text": "date,open\n2026-08-26,20200"}):
        assert "Nothing was confirmed" in staff.save("GLDM-202608", **shown | unsaved)
    assert Expiry.objects.get().price is None
    assert "<td>Confirmed</td>" in staff.save("GLDM-202608", **shown)
    house.run()
    close(house, "08-31")
    assert (finals("GLDM-202608"), house.position("A", "GLDM-202608"), house.problems()) == (
        [("2026-08-31", 10_000)],
        0,
        [],
    )


def test_a_postponed_sq_holds_up_every_domestic_index_and_the_last_price_carries_them(house, staff):
    house.reference("225", 590)
    house.reference("TPX", 490)
    house.cross("A", "B", 590, symbol="225-202609")
    house.cross("A", "B", 490, symbol="TPX-202609")
    close(house, "09-10")
    staff.save("TPX-202609", "date,code,open,shares,base_market_value,base_value\n2026-09-11,A,500,1,100,100")
    assert "before its SQ day" in staff.confirm("TPX-202609")
    house.at("09-11T10:00")
    staff.confirm("TPX-202609")
    staff.save("225-202609", halted_from="2026-09-11", why="A failure at the stock exchange")
    assert "225-202609 may be postponed from 2026-09-11" in Notice.objects.first().text
    assert "225-202803" in house.state.markets
    close(house, "09-11", "09-14")
    assert (SettlementPrice.objects.filter(contract="225-202609").first().price, finals("TPX-202609")) == (590, [])
    staff.save("225-202609", stocks(HALT, "14 400"), halted_from="2026-09-11", why="A failure")
    staff.confirm("225-202609")
    close(house, "09-15")
    assert finals("225-202609") + finals("TPX-202609") == [("2026-09-15", 10_000), ("2026-09-15", 100_000)]
    assert house.problems() == []


def test_a_halt_known_only_from_a_file_is_announced_once_and_a_short_file_is_warned_of(house, staff, admin_client):
    def notices():
        found = Notice.objects.filter(code__startswith="sq_").order_by("pk")
        return [(notice.code, notice.figures["symbol"]) for notice in found]

    symbols = ("225M-202609", "225-202609")
    for symbol in symbols:
        house.reference(symbol.partition("-")[0], 590)
        house.cross("A", "B", 590, symbol=symbol)
    close(house, "09-10", "09-11")
    assert "Waiting: B was halted" in staff.save("225-202609", stocks(HALT))
    assert notices() == [("sq_may_be_postponed", symbol) for symbol in symbols]
    assert "Contingency: the underlying market was halted. The SQ day of 225" in Notice.objects.first().text
    page = staff.save("225M-202609", stocks("14 400"))
    assert len(notices()) == 2
    assert "Warning: The SQ is from only 2 constituents, and the index has at least 225" in page
    assert "on 2026-09-14, with 1 warning" in admin_client.get(url_of(Expiry, "changelist")).text
    FinalRule.objects.filter(product="225").update(least_constituents=2)
    assert "Warning:" not in staff.page("225-202609").text
    staff.save("225-202609", waived="on", why="One small stock")
    assert notices()[2:] == [("sq_stays", symbol) for symbol in symbols]
    staff.save("225-202609")
    house.at("09-14T10:00")
    staff.confirm("225M-202609")
    assert Expiry.objects.get(pk="225M-202609").working.startswith("Warning: The SQ is from only 2")


def test_a_home_zone_must_be_a_time_zone():
    with pytest.raises(ValidationError, match="Chicago is not a time zone"):
        FinalRule(method="foreign", home_zone="Chicago").clean()


def test_a_flexible_month_adopts_the_sq_that_is_postponed_onto_its_day(house, staff, admin_client):
    flexible = {"sq_day": "2026-09-14", "listed_from": "2026-08-07", "source": "A request"}
    assert "no flexible months" in add(admin_client, FlexibleMonth, product="GLD", **flexible)["product"]
    assert add(admin_client, FlexibleMonth, product="225", **flexible) == {}
    house.run()
    house.reference("225", 590)
    for symbol in ("225-202609", "225-20260914"):
        house.cross("A", "B", 590, symbol=symbol)
    close(house, "09-11")
    staff.save("225-202609", stocks(HALT, "14 400"))
    staff.save("225-20260914", "date,code,open,factor,divisor\n2026-09-14,A,777,1,1")
    assert staff.page("225-20260914").context["proposal"].price == 600


def test_lots_short_of_a_delivery_unit_settle_in_cash(house):
    house.reference("TSR2", 350)
    house.cross("A", "B", 350, 6, symbol="TSR2-202609")
    close(house, "08-31", "09-01", "09-02")
    delivery = Delivery.objects.get()
    assert (delivery.lots, str(delivery.first_day), str(delivery.last_day)) == (4, "2026-09-29", "2026-10-27")
    assert (house.position("A", "TSR2-202609"), house.problems()) == (0, [])
