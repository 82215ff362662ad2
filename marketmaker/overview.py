"""How makers stand now and this month."""

from collections import defaultdict
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from typing import Any

import msgspec
from django.db.models import Sum

from exchange.engine.units import to_ms
from exchange.models import SessionStatistics
from exchange.rulebook.book import Rulebook
from marketmaker.incentives import Period, criterion_of
from marketmaker.meter.meter import measured_date
from marketmaker.meter.tally import Dealt, Verdict
from marketmaker.models import Designation, Incentive, MeasuredDay, Programme
from marketmaker.notices import Standing
from marketmaker.periods import Month, mean_rate


def percent(rate: Fraction | None) -> Decimal | None:
    """To one decimal, rounded down: 59.46 must not read as a 59.5 that earns."""
    return None if rate is None else Decimal(int(rate * 10)) / 10


def verdict_of(designation: Designation) -> Verdict:
    live = getattr(designation, "live", None)
    return msgspec.convert(live.verdict, Verdict) if live else Verdict(why="You are not designated today")


def headline(verdict: Verdict) -> str:
    if not verdict.due:
        return verdict.why
    if verdict.due > 1:
        return Standing.ISSUES_COUNTING(met=verdict.met, due=verdict.due)
    return "Counting" if verdict.met else "Not counting"


def own_lots(period: Period) -> int:
    """Each lot once: a spread counts as its legs."""
    product, every = period.programme.product_id, Incentive.Months.ALL
    return sum(
        lots for dealt, lots in period.lots.items() if dealt.product == product and every in dealt.months.split()
    )


def lots_in(day: MeasuredDay) -> int:
    return sum(lots for key, lots in day.lots.items() if Incentive.Months.ALL in Dealt.parse(key).months.split())


def tables(rulebook: Rulebook, now: datetime) -> list[tuple[str, list[str], list[list[Any]]]]:
    today = measured_date(to_ms(now))
    month = Month(rulebook, today.replace(day=1))
    current = Designation.in_force(today).select_related("programme", "live")
    makers, products = [], defaultdict(list)
    for each in current:
        period, verdict = month.weekdays(each), verdict_of(each)
        paid = sum((line.amount for _, line in month.lines(each)), Decimal(0))
        figures = percent(period.rate), criterion_of(rulebook, period), f"{own_lots(period):,}", f"{paid:,f}"
        makers.append(
            [each.account_id, each.programme_id, headline(verdict) if figures[1] is not None else None, *figures]
        )
        products[each.programme.product_id].append((each, period, verdict))
    days = SessionStatistics.objects.filter(trading_day__gte=month.first, contract__product__in=products)
    volumes = dict(days.order_by().values_list("contract__product").annotate(Sum("volume")))
    liquidity = []
    for product, rows in sorted(products.items()):
        quoting = sum(each.programme.role == Programme.Role.PMM for each, _, _ in rows)
        lots = sum({each.account_id: own_lots(period) for each, period, _ in rows}.values())
        counts = quoting, sum(verdict.met > 0 for _, _, verdict in rows), len(rows) - quoting
        mean = percent(mean_rate(period for _, period, _ in rows))
        liquidity.append([product, *counts, mean, f"{lots:,}", f"{volumes.get(product, 0):,}"])
    lacking = [
        [each.account_id, each.programme_id, month_symbol, count]
        for rows in products.values()
        for each, _, verdict in rows
        for month_symbol, count in verdict.unlisted.items()
    ]
    columns = ["Account", "Programme", "Month", "Series counted as missed"]
    warnings = [("Required strikes that are not listed", columns, lacking)] if lacking else []
    return [
        *warnings,
        ("Makers", ["Account", "Programme", "Now", "Rate (%)", "Criterion (%)", "Lots", "Earned (JPY)"], makers),
        (
            "Liquidity",
            ["Product", "PMMs", "Counting now", "LPs", "Mean rate (%)", "Makers' lots", "Market volume"],
            liquidity,
        ),
    ]
