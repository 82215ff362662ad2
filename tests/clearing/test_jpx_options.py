"""Option values as JPX computes them, from its own files: every `with-options-*.csv` in the market data."""

import csv
from collections import defaultdict
from decimal import Decimal

import pytest
from django.db import transaction

from clearing import options, overrides
from clearing.files.jpx import day_in_name
from clearing.spots import Spots
from exchange.engine import commands, guards
from exchange.engine.chains import series_symbol
from exchange.engine.units import to_decimal
from exchange.models import Contract
from exchange.rulebook.book import Rulebook
from terminal.wire.options import valuation
from tests.support.floor import scaled
from tests.support.house import House


def published(path):
    """By JPX's code and the month: each series' symbol, settlement price and theoretical price."""
    found, futures = defaultdict(lambda: defaultdict(list)), {}
    for row in list(csv.reader(path.read_text("cp932").splitlines()))[3:]:
        kind, code, *_ = row[1].split("_")
        if kind == "FUT" and code == "JBL":
            futures[f"JBL-{row[3]}"] = scaled(row[5])
        elif kind != "FUT" and row[1][-1].isdigit():
            symbol = series_symbol(f"{code}OP-{row[3]}", kind == "CAL", scaled(row[4]))
            found[code][row[3]].append((symbol, Decimal(row[5]), Decimal(row[6])))
    return found, futures


def misses(state, months):
    return [
        abs(to_decimal(valuation(state, guards.listed_market(state, symbol)).value) - theoretical)
        for month in months
        for symbol, _, theoretical in month
    ]


def share_settled_alike(spots, months):
    """Of the series, by the formula and the product's rounding."""
    alike = []
    for symbol, settlement, _ in (series for month in months for series in month):
        contract = Contract.objects.get(pk=symbol.rpartition("-")[0])
        contract.symbol = symbol
        alike.append(options.theoretical(spots.rulebook, contract, spots.day, spots).price == settlement)
    return sum(alike) / len(alike)


def check_file(path):
    day, (series, futures) = day_in_name(path.name), published(path)
    house = House(f"{day}T14:00")
    house.staff(commands.SetReferences, futures)
    overrides.import_jpx_file(house.user, path.name, path.read_bytes(), day)
    house.run()
    state = house.state
    shares = [code for code in series if len(code) == 4 and code.isdigit() and f"{code}OP" in state.products]
    nearest_two = [series[code][month] for code in shares for month in sorted(series[code])[:2]]
    of_shares = misses(state, nearest_two)
    assert max(misses(state, series["225"].values())) <= 1
    assert max(misses(state, series["JBL"].values())) <= Decimal("0.01")
    assert len(shares) >= 30
    assert sum(miss <= Decimal("0.1") for miss in of_shares) >= 0.99 * len(of_shares)
    assert share_settled_alike(Spots(Rulebook.stored(), day), nearest_two[::4]) >= 0.95
    house.journal.redis.flushall()


@pytest.mark.django_db
def test_jpxs_theoretical_prices_are_reproduced(market_data, journal):
    paths = sorted((market_data / "jpx").glob("with-options-*.csv"))
    assert paths
    for path in paths:
        with transaction.atomic():
            check_file(path)
            transaction.set_rollback(True)
