"""A market maker's dashboard and its incentive statements."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from django.contrib.auth.decorators import login_required
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from exchange.connection import venue_now
from exchange.engine.units import to_ms
from exchange.models.participants import accounts_of
from exchange.rulebook.book import Rulebook
from exchange.rulebook.days import Calendar
from marketmaker import overview, progress
from marketmaker.incentives import criterion_of, next_tier, whole_percent
from marketmaker.meter.meter import measured_date
from marketmaker.meter.quotes import Comparison
from marketmaker.models import Designation, MeasuredDay, MonthlyStatement, Requirement, StatementLine
from marketmaker.notices import Standing
from marketmaker.periods import Month
from terminal.pages import maker_charts
from terminal.pages.reports import Link, Report, respond, table_of, wants_csv
from terminal.pages.statements import rule_link
from terminal.wording.retelling import retold

ISSUES_SHOWN = 12
REASONS_SHOWN = 5
LINE = [
    gettext_lazy("Period"),
    gettext_lazy("Item"),
    gettext_lazy("Working"),
    gettext_lazy("Amount (JPY)"),
    gettext_lazy("Rule"),
]


def own_designations(request: HttpRequest) -> QuerySet[Designation]:
    """The one rule of whose figures a user sees."""
    return Designation.objects.filter(account__in=accounts_of(request.user.pk)).select_related("programme", "live")


def show_making(request: HttpRequest, template: str, title: str, *reports: Report, **context: Any) -> HttpResponse:
    tabs = [
        (f"{each.programme_id} · {each.account_id}", reverse("maker", args=[each.pk]))
        for each in own_designations(request).filter(starts__isnull=False)
    ]
    tabs += [(_("Applications"), reverse("applications")), (_("Programmes"), reverse("programmes"))]
    context |= {"title": title, "tabs": tabs, "section": "making", "tables": [table_of(report) for report in reports]}
    return render(request, f"terminal/{template}.html", context)


@login_required
def home(request: HttpRequest) -> HttpResponse:
    current = own_designations(request).filter(starts__isnull=False).exclude(ends__lte=venue_now().date())
    first = current.order_by("-programme__role", "id").first()
    return redirect("maker", first.pk) if first else redirect("applications")


def _spread(comparison: Comparison, spread: str) -> str:
    if not comparison.in_ticks:
        return _("{spread} points").format(spread=spread)
    return _("1 tick") if spread == "1" else _("{spread} ticks").format(spread=spread)


def _lots(lots: int) -> str:
    return _("1 lot") if lots == 1 else _("{lots} lots").format(lots=f"{lots:,}")


def _beside(comparison: Comparison | None) -> str:
    """As in "6 ticks, 20 lots; you: 8 ticks, 20 lots". The lots are those of the thinner side."""
    if comparison is None:
        return ""
    bid, ask = comparison.bid_lots, comparison.ask_lots
    if comparison.spread is not None:
        yours = _("{spread}, {lots}").format(spread=_spread(comparison, comparison.spread), lots=_lots(min(bid, ask)))
    elif bid or ask:
        yours = (_("bid only, {lots}") if bid else _("offer only, {lots}")).format(lots=_lots(bid or ask))
    else:
        yours = _("no quote")
    return _("{spread}, {lots}; you: {yours}").format(
        spread=_spread(comparison, comparison.most_spread), lots=_lots(comparison.least_lots), yours=yours
    )


def _now(designation: Designation) -> dict[str, Any]:
    verdict = overview.verdict_of(designation)
    issues = sorted(verdict.issues.items(), key=lambda issue: not issue[1])
    return {
        "designation": designation,
        "headline": overview.headline(verdict),
        "tone": "" if not verdict.due else "good" if verdict.met == verdict.due else "warn" if verdict.met else "bad",
        "issues": [(symbol, fault, _beside(verdict.quotes.get(symbol))) for symbol, fault in issues[:ISSUES_SHOWN]],
        "unlisted": [Standing.STRIKES_UNLISTED(month=month, count=count) for month, count in verdict.unlisted.items()],
        "more": len(issues[ISSUES_SHOWN:]),
    }


@login_required
def right_now(request: HttpRequest, number: int) -> HttpResponse:
    return render(request, "terminal/maker_now.html", _now(get_object_or_404(own_designations(request), pk=number)))


@login_required
def dashboard(request: HttpRequest, number: int) -> HttpResponse:
    designation = get_object_or_404(own_designations(request), pk=number, starts__isnull=False)
    if wants_csv(request):
        return respond(request, _days(designation, designation.days.defer("timeline", "reasons")))
    calendar, now_ms = Calendar(Rulebook.stored()), to_ms(venue_now())
    rulebook, day = calendar.rulebook, measured_date(now_ms)
    month, today = Month(rulebook, day.replace(day=1)), progress.today_of(designation, day, now_ms)
    period, lines = month.weekdays(designation), month.lines(designation)
    criterion, earned = criterion_of(rulebook, period), sum((line.amount for name, line in lines), Decimal(0))
    figures, context = [], _now(designation)
    if criterion is not None:
        days = month.days[designation.pk]
        left, needed = progress.rate_needed(calendar, designation, days, day, criterion)
        so_far = "–" if period.rate is None else f"{whole_percent(period.rate)}%"
        figures += [
            (_("Today"), "–" if today.rate is None else f"{overview.percent(today.rate)}%", maker_charts.spent(today)),
            (_("This month"), so_far, _("The criterion is {rate}").format(rate=f"{criterion}%")),
            (_("Needed from here"), _needed(left, needed), _("Weekdays left: {count}").format(count=left)),
        ]
        context |= {
            "requirement": rulebook.on(day, Requirement, designation.programme_id),
            "timeline": maker_charts.timeline(today),
            "reasons": maker_charts.reasons(today, REASONS_SHOWN),
            "chart": maker_charts.daily_rates(month.first, days, criterion),
        }
    volume, starts = next_tier(rulebook, period) or (overview.own_lots(period), None)
    figures.append(
        (
            _("Volume"),
            f"{volume:,}",
            _("{lots} more to the next tier").format(lots=f"{starts - volume:,}") if starts else _("Lots on weekdays"),
        )
    )
    if rank := next((line.rank for name, line in lines if line.rank), None):
        figures.append((_("Your rank"), str(rank), _("Among makers who meet the criterion")))
    figures.append((_("Incentives"), f"¥{earned:,f}", _("If the month ended now")))
    rows = [[retold(name), retold(line.name), line.working, line.amount, rule_link(line.rule)] for name, line in lines]
    projected = Report(
        _("Projected incentives"), LINE, rows, [_("Total"), None, None, earned, None], _("Nothing is measured yet.")
    )
    title = f"{designation.programme_id} · {designation.account_id}"
    context |= {"figures": figures, "standing": designation.standing(day)}
    return show_making(request, "maker", title, projected, _statements(designation), **context)


def _needed(left: int, needed: int) -> str:
    return _("Secured") if needed <= 0 else _("Out of reach") if needed > 100 or not left else f"{needed}%"


def _days(designation: Designation, days: Iterable[MeasuredDay]) -> Report:
    columns = ["Date", "Holiday", "Met seconds", "Due seconds", "Exempt seconds", "Rate percent", "Lots"]
    rows = [
        [
            *(day.date, "yes" if day.holiday else "no"),
            *(progress.seconds(day.met_ms), progress.seconds(day.due_ms), progress.seconds(day.exempt_ms)),
            *(overview.percent(day.rate), overview.lots_in(day)),
        ]
        for day in days
    ]
    return Report(f"Days {designation.account_id} {designation.programme_id}", columns, rows)


def _statements(designation: Designation) -> Report:
    rows = [
        [Link(f"{each.month:%Y-%m}", reverse("maker_statement", args=[each.pk])), retold(each.status), each.total]
        for each in designation.statements.prefetch_related("lines")
    ]
    return Report(
        _("Statements"),
        [_("Month"), _("Status"), _("Total (JPY)")],
        rows,
        empty=_("The first comes when the month ends."),
    )


def _row(line: StatementLine) -> list[Any]:
    return [retold(line.period), retold(line.name), line.working, line.amount, rule_link(line.rule)]


@login_required
def statement(request: HttpRequest, number: int) -> HttpResponse:
    found = get_object_or_404(MonthlyStatement, designation__in=own_designations(request), pk=number)
    title = _("Incentives {programme} {month}").format(
        programme=found.designation.programme_id, month=f"{found.month:%Y-%m}"
    )
    rows, total = [_row(line) for line in found.lines.all()], [_("Total"), None, None, found.total, None]
    if wants_csv(request):
        return respond(request, Report(title, LINE[:-1], [row[:-1] for row in rows], total[:-1]))
    about = f"{found.designation.account_id} · {retold(found.status)}"
    return show_making(request, "account", title, Report("", LINE, rows, total), about=about, csv=True)
