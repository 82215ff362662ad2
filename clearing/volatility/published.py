"""The options in JPX's daily file."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.core.exceptions import ValidationError

from clearing import underlyings
from clearing.files import jpx
from clearing.files.jpx import PublishedSeries
from clearing.models import MonthSmile, UnderlyingPrice
from clearing.models.volatility import write_points
from clearing.spots import Spots
from clearing.volatility import keeping, yields
from exchange.connection import venue_now
from exchange.engine.chains import series_symbol
from exchange.engine.smiles import Points
from exchange.engine.units import to_scaled
from exchange.files.changes import Change, Problems
from exchange.files.tables import Row
from exchange.models import Contract, Product
from exchange.rulebook.book import Rulebook
from exchange.rulebook.compiler import option_terms

Measure = Callable[[str, date, Decimal], None]


class Imported(NamedTuple):
    changes: list[Change]
    settlement_prices: dict[str, tuple[Row, Decimal]]
    """By the series' symbol."""
    months: int = 0


def import_options(by: str, name: str, data: bytes, day: date, measure: Measure | None = None) -> Imported:
    """The underlyings' prices and the smiles of the months that the venue lists.

    `measure` sees each underlying's price before it takes the place of the last.
    """
    months = Contract.objects.filter(trade_type=Product.TradeType.OPTION, listed=True, last_trading_day__gte=day)
    listed = {month.symbol: month for month in months if not month.series}
    found = jpx.read_options(name, data, listed)
    if not found.months:
        return Imported([], {})
    rulebook = Rulebook.stored()
    _check_day(Spots(rulebook, day), found.months, listed)
    changes = _store_underlyings(by, rulebook, day, {listed[key]: own for key, own in found.months.items()}, measure)
    spots, rows, prices, problems = Spots(rulebook, day), [], {}, Problems()
    stored = {row.month_id: row for row in MonthSmile.objects.filter(trading_day=day)}
    for symbol, series in found.months.items():
        with problems.of(series[0].row):
            rows.append(row := _smile(spots, listed[symbol], series, found.futures))
            if fields := _differences(stored.get(symbol), row):
                changes.append(Change(series[0].row.line, symbol, symbol not in stored, fields))
        for each in (each for each in series if each.settlement):
            prices[series_symbol(symbol, each.call, to_scaled(each.strike))] = each.row, each.settlement
    problems.check()
    keeping.store(rows)
    keeping.announce(found.months, by)
    return Imported(changes, prices, len(rows))


def _differences(old: MonthSmile | None, new: MonthSmile) -> list[tuple[str, object, object]]:
    def volatilities(row: MonthSmile) -> str:
        return f"{len(row.scaled.calls) + len(row.scaled.puts)} from {row.get_source_display()}"

    rates = [
        (name, old and getattr(old, name), getattr(new, name)) for name in ("interest_percent", "dividend_percent")
    ]
    fields: list[tuple[str, object, object]] = [rate for rate in rates if rate[1] != rate[2]]
    if old is None or old.scaled != new.scaled:
        fields += [(side, old and getattr(old, side), getattr(new, side)) for side in ("calls", "puts")]
        fields.append(("volatilities", old and volatilities(old), volatilities(new)))
    return fields


def _check_day(spots: Spots, months: dict[str, list[PublishedSeries]], listed: dict[str, Contract]) -> None:
    first = next(iter(months.values()))[0]
    if spots.day > (today := venue_now().date()):
        raise first.row.error(f"options' prices of {spots.day} would be in the future: today is {today}")
    if not any(series[0].days == spots.option(listed[symbol]).days for symbol, series in months.items()):
        raise first.row.error(f"by its options' days until maturity the file is not of {spots.day}")
    for symbol, series in months.items():
        try:
            keeping.check_day(listed[symbol], spots.day, spots.day)
        except ValidationError as error:
            raise series[0].row.error(f"the file is of {spots.day}. {error.messages[0]}") from None


def _store_underlyings(
    by: str, rulebook: Rulebook, day: date, months: dict[Contract, list[PublishedSeries]], measure: Measure | None
) -> list[Change]:
    firsts: dict[str, PublishedSeries] = {}
    for month, series in months.items():
        product, terms = rulebook.get(Product, month.product), option_terms(rulebook, month.product, day)
        for each in series if product and terms and not terms.future else ():
            first = firsts.setdefault(product.underlying if product else "", each)
            if each.underlying != first.underlying:
                words = f"underlying_price is {each.underlying} here and {first.underlying} on line {first.row.line}"
                raise each.row.error(words)
    rows, changes, problems = [], [], Problems()
    stored = dict(UnderlyingPrice.objects.filter(date=day).values_list("underlying", "price"))
    for code, first in firsts.items():
        with problems.of(first.row):
            if measure:
                measure(code, day, first.underlying)
            rows.append(underlyings.store(code, day, price=first.underlying))
            if stored.get(code) != first.underlying:
                fields: list[tuple[str, object, object]] = [("underlying", stored.get(code), first.underlying)]
                changes.append(Change(first.row.line, str(rows[-1]), code not in stored, fields))
    problems.check()
    underlyings.announce(rows, by)
    return changes


def _smile(
    spots: Spots, month: Contract, series: list[PublishedSeries], futures: dict[str, jpx.PublishedFuture]
) -> MonthSmile:
    def points(call: bool) -> Points:
        return tuple(
            sorted((to_scaled(each.strike), to_scaled(each.volatility)) for each in series if each.call == call)
        )

    first, future = series[0], futures.get(month.symbol.replace(f"{jpx.OPTIONS}-", "-"))
    if other := next((each for each in series if each.interest != first.interest), None):
        raise ValidationError(f"interest_rate is {first.interest} here and {other.interest} on line {other.row.line}")
    row = MonthSmile(
        month=month,
        trading_day=spots.day,
        source=MonthSmile.Source.FILE,
        interest_percent=first.interest,
        dividend_percent=yields.find(series, future and yields.of_future(*future)),
        calls=write_points(points(True)),
        puts=write_points(points(False)),
    )
    keeping.complete(row, spots)
    row.full_clean(exclude=["month"], validate_unique=False)
    return row
