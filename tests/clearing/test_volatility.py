"""Each series has a volatility of its own: from JPX's file, from staff, or from the day's trades and quotes."""

import math
from decimal import Decimal

import pytest

from clearing import moves
from clearing.models import MonthSmile, PriceOverride, SettlementPrice, UnderlyingPrice
from exchange.engine import commands, guards, snapshot
from exchange.engine.black import Option
from exchange.engine.rules import Underlying
from exchange.engine.units import to_decimal
from exchange.models import Trade
from terminal.wire.options import valuation
from tests.clearing.test_spots import assert_engine_agrees, settled, trade_at
from tests.support.floor import scaled
from tests.support.forms import add, confirm, preview

UNDERLYINGS = "225,JBL"
MONTH, DAYS = "225OP-202609", 35
HEADER = (
    "Issue Name,Contract Month,Strike Price,Settlement Price,Theoretical Price,Underlying Price,"
    "Volatility ,Interest Rate,Days until Maturity"
)


def price_at(volatility, name, spot=20010, interest=0, dividend=0):
    underlying = Underlying(*map(scaled, (spot, interest, dividend, volatility)))
    return to_decimal(Option(name[0] == "C", scaled(name[1:]), DAYS).value(underlying))


def on_tick(price):
    return round(price) if price <= 300 else round(price / 5) * 5


def figures(house, name, month=MONTH):
    return valuation(house.state, guards.listed_market(house.state, f"{month}-{name}")).underlying


def volatility(house, name):
    return float(to_decimal(figures(house, name).volatility))


def trade(house, name, implied):
    trade_at(house, f"{MONTH}-{name}", on_tick(price_at(implied, name)))


def quote(house, name, low, high):
    for side, implied in ((house.buy, low), (house.sell, high)):
        assert side(f"c{name}{implied}", on_tick(price_at(implied, name)), symbol=f"{MONTH}-{name}")[0][:3] == "acc"


def jpx_file(*points, days=DAYS):
    lines = [HEADER]
    for name, percent in points:
        price, kind = price_at(percent, name, 20010, 0.5, 1.75), "CAL" if name[0] == "C" else "PUT"
        cells = [f"{kind}_225_260910_{name[1:]}", 202609, name[1:], on_tick(price), round(price), 20010, percent, 0.5]
        lines.append(",".join(map(str, [*cells, days])))
    return "\n".join(lines)


SKEW = [("P15000", 60), ("P18000", 36), ("P20000", 28), ("C20000", 27), ("C22000", 24), ("C14300", 1)]


def import_file(house, client, text, model=PriceOverride):
    confirm(client, model, preview(client, model, text, "rb_e20260807.csv"))
    house.run()


@pytest.fixture
def priced(house):
    house.underlying("225", 20010)
    return house


def test_jpxs_file_gives_volatilities_rates_strikes_and_the_index_and_they_hold_on_later_days(house, admin_client):
    import_file(house, admin_client, jpx_file(*SKEW), MonthSmile)
    assert UnderlyingPrice.objects.get().price == 20010
    assert [volatility(house, name) for name in ("P15000", "P19000", "P25000", "C20000", "C14300", "C19000")] == [
        *(60, 32, 28),
        *(27, 1, 27),
    ]
    found = figures(house, "P18000")
    assert (found.interest, found.dividend) == (scaled(0.5), pytest.approx(scaled(1.75), abs=scaled(0.05)))
    put = f"{MONTH}-P18000"
    assert guards.listed_market(house.state, put).reference == scaled(on_tick(price_at(36, "P18000", 20010, 0.5, 1.75)))
    house.cross("A", "B", to_decimal(guards.listed_market(house.state, put).reference), 10, symbol=put)
    house.at("15:46")
    assert_engine_agrees(house)
    assert snapshot.load(snapshot.dump(house.state)).products["225OP"].chains[MONTH].smiles[0].puts[0][1] == scaled(60)

    house.at("08-10T15:35")
    house.underlying("225", 20100)
    house.at("15:46")
    assert "volatility 36%, interest 0.5%" in settled(put).working
    assert "(0.5% − 1.7" in settled("225-202609").working
    assert_engine_agrees(house)
    assert house.problems() == []


def test_a_file_imported_after_the_close_corrects_prices_and_margin(priced, admin_client):
    put = f"{MONTH}-P18000"
    trade(priced, "P18000", 22)
    priced.at("15:46")
    import_file(priced, admin_client, jpx_file(*SKEW[:1], *SKEW[2:], ("P17000", 42)))
    assert "volatility 37.3333%" in settled(put).working
    assert priced.state.markets[put].base.volatility == scaled("37.3333")
    assert priced.state.markets[put].reference == scaled(settled(put).price)


def test_a_preview_lists_what_differs_from_what_stands_and_an_old_file_is_refused_once(priced, admin_client):
    def previewed():
        return preview(admin_client, PriceOverride, jpx_file(*SKEW), "rb_e20260807.csv").context

    trade(priced, "P18000", 35)
    assert add(admin_client, MonthSmile, month=MONTH, trading_day="2026-08-07", calls="２００００　３５") == {}
    month = next(change for change in previewed()["changes"] if change.subject == MONTH)
    assert (month.new, month.fields[-1]) == (False, ("volatilities", "1 from staff", "6 from JPX's file"))
    import_file(priced, admin_client, jpx_file(*SKEW))
    assert previewed()["changes"] == []
    priced.at("08-10T15:46")
    (problem,) = previewed()["problems"]
    assert "the file is of 2026-08-07. Only the latest settlement, of 2026-08-10" in problem


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (jpx_file(*SKEW, days=36), "the file is not of 2026-08-07"),
        (jpx_file(*SKEW, ("P15000", 61)), "conflicts with line 2"),
        (jpx_file(*SKEW).replace(",60,", ",6000,"), "volatility 6000 is not from"),
        (jpx_file(*SKEW).replace("20010,36", "20020,36"), "underlying_price is 20020 here and 20010"),
    ],
    ids=["day", "twice", "volatility", "underlying"],
)
def test_a_bad_file_is_refused_with_its_line(house, admin_client, text, problem):
    assert problem in preview(admin_client, PriceOverride, text, "rb_e20260807.csv").context["problems"][0]


def test_the_days_trades_and_closing_quotes_move_the_series_between_and_beyond_them(priced):
    priced.buy("a1", 1, symbol=f"{MONTH}-P19750")
    trade(priced, "P19500", 34)
    quote(priced, "C20500", 27, 29)
    quote(priced, "C21000", 20, 45)
    priced.at("15:46")
    found = [volatility(priced, name) for name in ("P17000", "P19500", "P19750", "C20000", "C20500", "C21000")]
    assert found == pytest.approx([34, 34, 32.5, 31, 28, 28], abs=0.2)
    assert abs(settled(f"{MONTH}-P19750").price - price_at(32.5, "P19750")) <= 5
    assert figures(priced, "C20000", "225OP-202610").volatility == scaled(22)
    assert_engine_agrees(priced)


def test_a_trade_in_a_far_wing_leaves_the_money_alone(priced):
    trade(priced, "P16000", 60)
    priced.at("15:46")
    assert [volatility(priced, name) for name in ("P16000", "P18000", "C20000", "C22000")] == pytest.approx(
        [60, 41, 22, 22], abs=0.2
    )


@pytest.mark.parametrize(
    ("quotes", "expected"),
    [
        ({"C20000": 90}, [28.6, 28.6, 28.6]),
        ({"C20000": 8}, [15.4, 15.4, 15.4]),
        ({"P16000": 70}, [25.3, 22, 22]),
        ({"P18000": 50, "C20000": 45, "C21000": 60}, [50, 45, 51.6]),
    ],
    ids=["high", "low", "wing", "with-others"],
)
def test_a_quote_moves_the_month_only_a_little_further_than_three_strikes_moved(priced, quotes, expected):
    for name, implied in quotes.items():
        quote(priced, name, implied - 1, implied + 1)
    priced.at("15:46")
    assert [volatility(priced, name) for name in ("P18000", "C20000", "C21000")] == pytest.approx(expected, abs=0.3)


def test_one_trade_does_not_overturn_jpxs_volatilities(house, admin_client):
    import_file(house, admin_client, jpx_file(*SKEW))
    house.at("08-10T15:35")
    house.underlying("225", 20010)
    trade_at(house, f"{MONTH}-C25000", 40)
    house.at("15:46")
    assert settled(f"{MONTH}-C25000").price == 40
    assert [volatility(house, name) for name in ("C20000", "C22000", "C25000")] == [27, 26.88, 31.2]


def test_a_trade_is_read_against_the_underlying_of_its_time(priced):
    trade_at(priced, "225-202609", 20010)
    trade(priced, "C20000", 30)
    trade_at(priced, "225-202609", 20500)
    priced.at("15:46")
    assert volatility(priced, "C20000") == pytest.approx(30, abs=0.2)


def test_a_trade_at_an_unknown_underlying_says_nothing(priced):
    trade(priced, "C20000", 30)
    priced.underlying("225", 20300)
    priced.at("15:46")
    assert not MonthSmile.objects.exists()


def test_a_trade_that_is_cancelled_after_the_close_leaves_no_mark(priced):
    priced.buy("a1", 1, symbol=f"{MONTH}-P19750")
    trade(priced, "C20000", 40)
    priced.at("08-10T09:00")
    moves.cancel_trade(priced.user, priced.now, Trade.objects.get().pk, "In error")
    priced.run()
    assert (MonthSmile.objects.count(), volatility(priced, "P19750")) == (0, 22)
    assert SettlementPrice.objects.get(contract=f"{MONTH}-P19750").price == on_tick(price_at(22, "P19750"))


def test_a_volatility_that_staff_give_the_underlying_afterwards_holds_for_every_series(priced, admin_client):
    import_file(priced, admin_client, jpx_file(*SKEW))
    later = {"225": Underlying(scaled(20010), volatility=scaled(45))}
    priced.staff(commands.SetUnderlyings, priced.now.date(), later)
    assert (volatility(priced, "P15000"), figures(priced, "P15000").interest) == (45, scaled(0.5))


def test_staff_give_bond_options_their_rate_which_discounts_them(house, admin_client):
    terms = {"month": "JBLOP-202612", "trading_day": "2026-08-07", "interest_percent": 2}
    assert "calls" in add(admin_client, MonthSmile, **terms, calls="127 five")
    assert "puts" in add(admin_client, MonthSmile, **terms, puts="127 0.05")
    assert "trading_day" in add(admin_client, MonthSmile, **terms | {"trading_day": "2026-08-20"})
    assert "dividend_percent" in add(admin_client, MonthSmile, **terms, dividend_percent=1)
    market = guards.listed_market(
        house.state, f"JBLOP-202612-C{int(to_decimal(house.state.markets['JBL-202612'].mark))}"
    )
    plain = valuation(house.state, market).value
    assert add(admin_client, MonthSmile, **terms) == {}
    house.run()
    assert market.option.days == 115  # To November 30, its last trading day.
    discounted = plain * Decimal(math.exp(-0.02 * 115 / 365))
    assert abs(valuation(house.state, market).value - discounted) <= 1
