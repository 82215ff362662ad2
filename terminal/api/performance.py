"""A market maker's designations, and how it is doing in each."""

from datetime import date
from decimal import Decimal
from typing import cast

from channels.db import database_sync_to_async
from django.http import HttpRequest
from ninja import Router
from typing_extensions import TypedDict

from exchange.connection import venue_now
from exchange.engine.units import to_ms
from exchange.rulebook.book import Rulebook
from marketmaker import overview, progress, user_ids
from marketmaker.incentives import criterion_of
from marketmaker.meter.meter import measured_date
from marketmaker.models import Designation, MeasuredDay
from marketmaker.periods import Month
from terminal.api.base import REFUSALS, who
from terminal.api.paging import TOP, Cursor, Limit, date_of, page_of
from terminal.refusals import Absent
from terminal.wire.orders import price_text

router = Router(tags=["Market making"])


class DesignationOut(TypedDict):
    id: int
    account: str
    programme: str
    starts: date | None
    ends: date | None


class DesignationsOut(TypedDict):
    items: list[DesignationOut]


class DayOut(TypedDict):
    date: date
    holiday: bool
    met_seconds: str
    due_seconds: str
    exempt_seconds: str
    rate_percent: str | None
    lots: int


class DaysOut(TypedDict):
    items: list[DayOut]
    next: str | None


class ComparisonOut(TypedDict):
    in_ticks: bool
    most_spread: str
    least_lots: int
    spread: str | None
    bid_lots: int
    ask_lots: int


class UserIdsOut(TypedDict):
    used: int
    most: int | None
    suspended: bool


class PerformanceOut(DesignationOut):
    counting: bool
    faults: dict[str, str]
    quotes: dict[str, ComparisonOut]
    unlisted: dict[str, int]
    companions: list[str]
    user_ids: UserIdsOut | None
    today: DayOut
    month_rate_percent: str | None
    criterion_percent: int | None
    projected_incentives: str


def _designation_out(row: Designation) -> DesignationOut:
    return {
        "id": row.pk,
        "account": row.account_id,
        "programme": row.programme_id,
        "starts": row.starts,
        "ends": row.ends,
    }


def _day_out(day: MeasuredDay) -> DayOut:
    return {
        "date": day.date,
        "holiday": day.holiday,
        "met_seconds": f"{progress.seconds(day.met_ms):f}",
        "due_seconds": f"{progress.seconds(day.due_ms):f}",
        "exempt_seconds": f"{progress.seconds(day.exempt_ms):f}",
        "rate_percent": price_text(overview.percent(day.rate)),
        "lots": overview.lots_in(day),
    }


async def own_designation(request: HttpRequest, number: int) -> Designation:
    rows = Designation.objects.filter(account__in=who(request).accounts, starts__isnull=False)
    if 0 < number < TOP and (row := await rows.filter(pk=number).select_related("programme", "live").afirst()):
        return row
    raise Absent.NO_SUCH_DESIGNATION()


@router.get("/designations", response={200: DesignationsOut, **REFUSALS})
async def list_designations(request: HttpRequest) -> DesignationsOut:
    rows = Designation.objects.filter(account__in=who(request).accounts, starts__isnull=False)
    return {"items": [_designation_out(row) async for row in rows]}


@router.get("/designations/{number}", response={200: PerformanceOut, **REFUSALS})
async def get_performance(request: HttpRequest, number: int) -> PerformanceOut:
    """`faults` says, by symbol, why a quote does not count right now, and `quotes` sets it beside the obligation.

    `unlisted` is the number of required series that each month lacks. They count as missed.
    """
    return await database_sync_to_async(_performance)(await own_designation(request, number))


def _performance(row: Designation) -> PerformanceOut:
    now_ms, verdict = to_ms(venue_now()), overview.verdict_of(row)
    month = Month(Rulebook.stored(), measured_date(now_ms).replace(day=1))
    period, ids = month.weekdays(row), user_ids.of(row, venue_now().date())
    return {
        **_designation_out(row),
        "counting": 0 < verdict.met == verdict.due,
        "faults": {symbol: fault for symbol, fault in verdict.issues.items() if fault},
        "quotes": {symbol: cast(ComparisonOut, each._asdict()) for symbol, each in verdict.quotes.items()},
        "unlisted": verdict.unlisted,
        "companions": list(row.companions_in(month.first)),
        "user_ids": {"used": len(ids.users), "most": ids.most, "suspended": ids.suspended} if ids else None,
        "today": _day_out(progress.today_of(row, measured_date(now_ms), now_ms)),
        "month_rate_percent": price_text(overview.percent(period.rate)),
        "criterion_percent": criterion_of(month.rulebook, period),
        "projected_incentives": f"{sum((line.amount for _, line in month.lines(row)), Decimal(0)):f}",
    }


@router.get("/designations/{number}/days", response={200: DaysOut, **REFUSALS})
async def list_measured_days(request: HttpRequest, number: int, limit: Limit = 100, cursor: Cursor = None) -> DaysOut:
    """Newest first."""
    days = (await own_designation(request, number)).days.defer("timeline", "reasons").filter(date__lt=date_of(cursor))
    found, following = page_of([day async for day in days[: limit + 1]], limit, lambda day: day.date)
    return {"items": await database_sync_to_async(lambda: [_day_out(day) for day in found])(), "next": following}
