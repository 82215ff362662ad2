"""The figures behind the chart and the equity curve."""

import random
import sys
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import groupby
from pathlib import Path

from django.contrib.staticfiles import finders

from clearing import equity
from clearing.models import Entry, UnderlyingPrice
from exchange import candles
from exchange.engine.units import JST, SCALE, to_ms
from exchange.models import Trade
from tests.clearing.test_expiries import close
from tests.support.forms import add
from tests.support.house import FUNDS

UNDERLYINGS = "GLD,225"
HOUR_MS = 3_600_000


def test_only_the_chart_librarys_script_is_served_and_its_package_is_not_imported(client):
    assert client.head("/static/charts/lightweight-charts.js").status_code == 200
    assert "Lightweight Charts™ v5.1" in Path(finders.find("charts/lightweight-charts.js")).read_text()
    assert not finders.find("charts/__init__.py")
    assert "litecharts" not in sys.modules


def random_trades():
    """Of a spread, on both sides of zero, over days that begin on the evening before."""
    chance, time = random.Random(3), datetime(2026, 8, 3, 9, tzinfo=JST)
    for number in range(1, 241):
        time += timedelta(minutes=chance.choice([0, 1, 7, 90]))
        yield Trade(
            id=number,
            time=time,
            trading_day=(time + timedelta(hours=7)).date(),
            contract_id=chance.choice(["S", "S", "S", "other"]),
            price=Decimal(chance.randint(-40, 30)) / 4,
            quantity=chance.choice([1, 3, 10**9]),
            kind=chance.choice(["continuous", "continuous", "auction", "jnet", "spread_leg"]),
            cancelled=chance.random() < 0.1,
            buy_account_id="A",
            sell_account_id="B",
        )


def naive_candles(trades, period_of):
    for _, group in groupby(trades, key=period_of):
        own = list(group)
        prices = [each.price * SCALE for each in own]
        day = [each for each in trades if each.trading_day == own[-1].trading_day and each.id <= own[-1].id]
        vwap = sum(Fraction(each.price) * each.quantity for each in day) / sum(each.quantity for each in day)
        volume = sum(each.quantity for each in own)
        yield prices[0], max(prices), min(prices), prices[-1], volume, (vwap * SCALE + Fraction(1, 2)) // 1


def paged(load):
    pages = [load(candles.priced_trades("S"))]
    while pages[0].older:
        pages.insert(0, load(candles.priced_trades("S").filter(id__lt=pages[0].candles[0].first_trade_id)))
    assert all(page.candles for page in pages)
    found = [candle for page in pages for candle in page.candles]
    return [(each.open, each.high, each.low, each.close, each.volume, each.day.vwap) for each in found]


def test_candles_and_each_days_vwap_are_exact_wherever_a_page_ends(db, monkeypatch):
    made = Trade.objects.bulk_create(random_trades())
    trades = [
        each
        for each in made
        if each.contract_id == "S" and not each.cancelled and each.kind in ("continuous", "auction")
    ]
    hourly = list(naive_candles(trades, lambda trade: to_ms(trade.time) // HOUR_MS))
    daily = list(naive_candles(trades, lambda trade: trade.trading_day))
    assert len(daily) > 3
    for most in (13, 40, len(trades), 1000):
        monkeypatch.setattr(candles, "TRADES_SUMMED_BY_DAY", most)
        assert paged(lambda rows, most=most: candles.by_clock(rows, HOUR_MS, most)) == hourly
        assert paged(candles.by_trading_day) == daily


def test_the_equity_curve_tells_profit_from_transfers_and_from_an_options_premium(house, admin_client):
    def curve(before=date.max, count=10):
        today = equity.live_day(house.state.trading_day, [(house.state, house.state.accounts["A"])])
        return equity.curve("A", before, count, today if before == date.max else None)

    def fees(day):
        return sum(each.amount for each in Entry.objects.filter(debit="A", trading_day=day, kind__endswith="_fee"))

    [first] = curve()
    assert (first.equity, first.deposits, first.profit) == (FUNDS, FUNDS, 0)
    add(admin_client, UnderlyingPrice, underlying="225", date="2026-08-07", price=20010)
    house.run()
    house.cross("A", "B", 550, 2, symbol="225OP-202609-C20000")
    house.cross("A", "B", 20000, 3)
    house.cross("B", "C", 20010)
    [live] = curve()
    assert (live.options, live.profit) == (1_100_000, 30_000)

    close(house, "08-07")
    house.at("08-10T09:00")
    house.fund("A", 5_000_000)
    house.fund("A", -2_000_000)
    house.cross("B", "C", 19990)
    friday, monday = curve()
    assert friday.options > 0
    assert friday.profit == 30_000 + friday.options - 1_100_000 - fees("2026-08-07")
    assert (monday.deposits, monday.withdrawals, monday.profit) == (5_000_000, 2_000_000, -60_000)

    close(house, "08-10")
    days = curve()
    assert days[1].profit == -60_000 + days[1].options - friday.options
    assert days[-1].equity == FUNDS + 3_000_000 + sum(day.profit for day in days)
    assert (curve(count=1), curve(before=days[1].trading_day)) == (days[1:], [friday])
