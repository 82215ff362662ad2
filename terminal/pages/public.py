"""Market pages that need no sign-in, unless the operator says so."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from asgiref.sync import async_to_sync
from django import forms
from django.conf import settings
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.utils.formats import date_format
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from clearing.models import DeliveryGrade, Position, StandardGrade
from exchange.connection import venue_now
from exchange.engine.reasons import Refusal
from exchange.engine.units import to_datetime, to_decimal
from exchange.engine.vocabulary import Offer
from exchange.models import ContractTerms, ListingRule, PriceLimit, Schedule
from exchange.notation.steps import month_end
from exchange.rulebook.book import Rulebook, RuleError
from exchange.rulebook.compiler import complete_products
from exchange.rulebook.days import Calendar
from exchange.rulebook.timetable import sessions
from terminal.hub import started_hub
from terminal.pages.reports import DayField, Report, filters_of, respond
from terminal.wire.markets import phase_of
from terminal.wording.names import grade_name, product_names
from terminal.wording.refusals import explained
from terminal.wording.retelling import retold


def public(view: Callable[..., HttpResponse]) -> Callable[..., HttpResponse]:
    @wraps(view)
    def open_or_not(request: HttpRequest, **kwargs: Any) -> HttpResponse:
        return (view if settings.PUBLIC_PAGES else login_required(view))(request, **kwargs)

    return open_or_not


async def _prices(names: dict[str, str]) -> list[list[Any]]:
    rows, board = [], (await started_hub()).board
    for product in board.products.values():
        markets = board.offered_outrights(product)
        for market in markets:
            if market.volume or market.leads or market.bids.best or market.asks.best or market is markets[0]:
                bid, ask = market.best_prices
                prices = (
                    None if each is None else to_decimal(each) for each in (market.last, market.reference, bid, ask)
                )
                phase, name = phase_of(market).replace("_", "-"), names.get(product.rules.code, product.rules.name)
                rows.append([market.symbol, *prices, market.volume, retold(phase), name])
    return rows


@public
def prices(request: HttpRequest) -> HttpResponse:
    try:
        rows, empty = async_to_sync(_prices)(product_names()), _("Nothing is listed.")
    except Refusal as refusal:
        rows, empty = [], explained(refusal)
    columns = [_("Symbol"), _("Last"), _("Reference"), _("Bid"), _("Offer"), _("Volume"), _("Phase"), _("Name")]
    note = _("Each product's nearest and lead months, and every other with orders or trades.")
    return respond(request, Report(_("Prices"), columns, rows, empty=empty, note=note), section="markets", live=True)


@public
def specifications(request: HttpRequest) -> HttpResponse:
    rulebook, today, rows = Rulebook.stored(), venue_now().date(), []
    names = product_names()
    held = set(Position.objects.filter(live=True).values_list("contract__product", flat=True))
    for product in complete_products(rulebook):
        if product.offer != Offer.OFFERED and product.code not in held:
            continue
        terms, listing = (
            rulebook.nearest(today, ContractTerms, product.code),
            rulebook.nearest(today, ListingRule, product.code),
        )
        limit = rulebook.nearest(today, PriceLimit, product.code)
        assumed = [row._meta.verbose_name for row in (terms, listing, limit) if row.basis == row.Basis.ASSUMED]
        figures = (
            retold(terms.unit),
            retold(terms.quoted_in),
            terms.tick,
            f"{limit.normal:,f} {retold(limit.unit)}",
            retold(listing.months),
        )
        rows.append(
            [
                product.code,
                names.get(product.code, product.name),
                *figures,
                product.schedule_id,
                ", ".join(map(retold, assumed)),
            ]
        )
    columns = [
        _("Code"),
        _("Name"),
        _("Unit"),
        _("Quoted in"),
        _("Tick"),
        _("Price limit"),
        _("Months"),
        _("Hours"),
        _("Assumed in part"),
    ]
    note = _("From the rulebook in force today. An option's tick and limit widen with its premium.")
    return respond(request, Report(_("Contract specifications"), columns, rows, note=note), section="markets")


@public
def grades(request: HttpRequest) -> HttpResponse:
    rulebook, today, rows = Rulebook.stored(), venue_now().date(), []
    for product in complete_products(rulebook):
        standard = rulebook.on(today, StandardGrade, product.code)
        found: list[Any] = [(standard, _("Standard"), grade_name(standard), 0)] if standard else []
        others = (each for each in rulebook.all(DeliveryGrade) if each.product_id == product.code)
        found += [(each, _("Alternative"), each.name, each.differential) for each in others]
        for row, *grade in found:
            rows.append([product.code, *grade, _("Assumed") if row.basis == row.Basis.ASSUMED else row.source])
    columns = [_("Code"), _("Kind"), _("Grade"), _("Differential"), _("Source")]
    note = _("A price is for the standard grade. Another grade's differential is added to the delivery price.")
    return respond(request, Report(_("Delivery grades"), columns, rows, empty=_("None."), note=note), section="markets")


class CalendarFilter(forms.Form):
    schedule = forms.ModelChoiceField(Schedule.objects.all(), label=gettext_lazy("Hours"), empty_label=None)
    date = DayField(label=gettext_lazy("Month containing"))


@public
def calendar(request: HttpRequest) -> HttpResponse:
    usual = Schedule.objects.order_by("product__position").filter(product__isnull=False).first()
    form, report = filters_of(request, CalendarFilter, schedule=usual and usual.pk, date=venue_now().date()), None
    if form.is_valid():
        schedule, first = form.cleaned_data["schedule"], form.cleaned_data["date"].replace(day=1)
        try:
            found = sessions(Calendar(Rulebook.stored()), schedule, first, month_end(first))
        except RuleError as error:
            form.add_error("date", f"{error}.")
        else:
            rows = [
                [
                    date_format(each.starts_on, "D Y-m-d"),
                    retold(each.name) + _(", holiday trading") * each.holiday,
                    *(f"{to_datetime(time_ms):%H:%M}" for time_ms in (each.collect_ms, each.open_ms, each.close_ms)),
                    each.trading_day,
                ]
                for each in found
            ]
            columns = [_("Date"), _("Session"), _("Orders from"), _("Opens"), _("Closes"), _("Trading day")]
            report = Report(
                _("Calendar {hours} {month}").format(hours=schedule.code, month=f"{first:%Y-%m}"),
                columns,
                rows,
                note=_("Times are JST."),
            )
    return respond(request, report, form, section="markets")
