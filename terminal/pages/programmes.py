"""The market-maker programmes' terms, in words, for an applicant to choose by."""

from datetime import date
from typing import Any

from django.contrib.auth.decorators import login_required
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext as _

from exchange.connection import venue_now
from exchange.engine.rules import Bands
from exchange.engine.units import to_decimal
from exchange.relay import offered_products
from exchange.rulebook.book import Rulebook
from marketmaker import companions, designation, notation
from marketmaker.incentives import rows_of
from marketmaker.models import Incentive, Programme, Requirement
from terminal.pages.making import show_making
from terminal.pages.reports import Link, Report, table_of
from terminal.wording.retelling import retold


def _figure(scaled: int) -> str:
    return f"{to_decimal(scaled).normalize():,f}"


def _bands(bands: Bands) -> str:
    """A bound that is left out of its band is stored one ten-thousandth less."""
    parts = [
        _("{figure} under {bound}").format(figure=_figure(figure), bound=_figure(bound + 1))
        if bound % 10 == 9
        else _("{figure} up to {bound}").format(figure=_figure(figure), bound=_figure(bound))
        for bound, figure in bands[:-1]
    ]
    last = _figure(bands[-1][1])
    return "; ".join([*parts, _("{figure} beyond").format(figure=last)]) if parts else last


def _tiers(text: str) -> str:
    return _bands(notation.parse_tiers(text))


def _by_month(parts: list[str]) -> list[str]:
    if len(parts) == 1:
        return parts
    return [_("Month {number}: {terms}").format(number=number, terms=part) for number, part in enumerate(parts, 1)]


def _hours(hours: str) -> str:
    return {"day": _("Day session"), "night": _("Night session"), "whole": _("Day and night sessions")}[hours]


def _months(requirement: Requirement) -> str:
    kinds = {
        "": _("Contract month {ranks}"),
        "serial": _("Non-quarterly month {ranks}"),
        "quarterly": _("Quarterly month {ranks}"),
        "friday": _("Friday expiry {ranks}"),
        "second-friday": _("Further monthly expiry {ranks}"),
        "wednesday": _("Wednesday expiry {ranks}"),
        "spread": _("Calendar spread {ranks}"),
    }
    return ", ".join(
        kinds[kind].format(ranks=first if first == last else f"{first}–{last}")
        for first, last, kind in notation.parse_issues(requirement.issues)
    )


def _issues(requirement: Requirement) -> list[str]:
    lines = [_("{months}, counted from the nearest").format(months=_months(requirement))]
    if requirement.in_the_money is not None or requirement.out_of_the_money is not None:
        strikes = _("Calls and puts: at the money, {inside} in the money and {outside} out of it")
        lines.append(strikes.format(inside=requirement.in_the_money or 0, outside=requirement.out_of_the_money or 0))
    if requirement.roll:
        steps, unit = notation.parse_roll(requirement.roll)
        rolls = {
            "week": _("The next month too, in the nearest month's last week"),
            "business days": _("The next month too, in the nearest month's last {count} business days"),
            "months": _("The next month too, from {count} months before the nearest month's last"),
        }
        lines.append(rolls[unit].format(count=steps))
    return lines


def _spreads(requirement: Requirement) -> list[str]:
    lines = []
    for bands in notation.parse_by_month(requirement.spread):
        if len(bands) == 1:
            words = _("{spread} ticks") if requirement.spread_in_ticks else _("{spread} points")
        else:
            words = (
                _("Ticks, by the bid: {spread}") if requirement.spread_in_ticks else _("Points, by the bid: {spread}")
            )
        lines.append(words.format(spread=_bands(bands)))
    return _by_month(lines)


def _quantities(requirement: Requirement) -> list[str]:
    lots = notation.parse_quantities(requirement.quantity)
    return _by_month([_("1 lot") if each == 1 else _("{lots} lots").format(lots=f"{each:,}") for each in lots])


def _needs(text: str) -> str:
    least, names, rate = notation.parse_needs(text)
    return _("Needs {least} of {programmes} at {rate}").format(
        least=least, programmes=", ".join(names), rate=f"{rate}%"
    )


def _obligations(programme: Programme, requirement: Requirement) -> list[tuple[str, list[str]]]:
    hours, spreads = [_hours(requirement.hours)], _spreads(requirement)
    if requirement.night_until:
        hours.append(_("At night until {time}").format(time=f"{requirement.night_until:%H:%M}"))
    if requirement.lone_offer:
        spreads.append(_("An offer within the lowest spread needs no bid"))
    criterion = [
        _("A performance rate of {rate} or more").format(rate=f"{requirement.criterion}%"),
        _("Averaged over the issues") if requirement.averaged else _("Time counts while every issue is met"),
    ]
    if products := sorted({each.product_id for each in companions.programmes_for(programme)}):
        criterion.append(
            _("And the criterion of a companion that you name: {products}").format(products=", ".join(products))
        )
    return [
        (_("Quoting hours"), hours),
        (_("Eligible issues"), _issues(requirement)),
        (_("Widest spread"), spreads),
        (_("Least quantity"), _quantities(requirement)),
        (_("Criterion"), criterion),
    ]


def _conditions(row: Incentive) -> str:
    months = {
        "eligible": _("Eligible issues"),
        "nearest": _("The nearest month"),
        "nearest_quarterly": _("The nearest quarterly month"),
        "same_weekday": _("Expiries on the eligible issues' weekday"),
    }
    markets = {"auction": _("Auction trades"), "off_auction": _("Off-auction trades"), "both": _("All trades")}
    goes_by_trades = row.pays not in (Incentive.Pays.FIXED, Incentive.Pays.USER_IDS) or row.tiers_by == "volume"
    parts = [row.product_id, months.get(row.months), markets[row.market]] if goes_by_trades else []
    parts += [
        (row.hours != Requirement.Hours.WHOLE and _hours(row.hours)) or None,
        row.cap and _("Monthly cap (JPY): {cap}").format(cap=_tiers(row.cap)),
        row.cap_with and _("Shares the cap of {line}").format(line=retold(row.cap_with)),
        _("At most JPY {amount} a lot").format(amount=f"{row.most_a_lot.normalize():,f}") if row.most_a_lot else None,
        row.most_units and _("Most units: {units}").format(units=_tiers(row.most_units)),
        row.lots_up_to and _("No more lots than {line}").format(line=retold(row.lots_up_to)),
        row.rank_percent and _("Percent paid, by rank: {shares}").format(shares=_tiers(row.rank_percent)),
        row.needs and _needs(row.needs),
        _("Even if this programme's criterion is missed") if row.needs_alone else None,
        _("Not the legs of a spread") if row.outright_only else None,
        _("Holidays have their own figures") if row.holiday_figure or row.holiday_cap or row.holiday_divisor else None,
        _("Weekdays only") if row.weekdays_only else None,
        _("Until {day}").format(day=row.ends) if row.ends else None,
    ]
    return " · ".join(part for part in parts if part)


def _incentives(rulebook: Rulebook, code: str, day: date, title: str) -> Report:
    units = {
        "per_lot": _("JPY a lot"),
        "basis_points": _("Basis points of the premium"),
        "percent": _("Percent of the trading fee"),
        "fixed": _("JPY a month"),
        "user_ids": _("JPY a user ID"),
    }
    bases = {"rate": _("{unit}, by rate (%)"), "volume": _("{unit}, by volume"), "rank": _("{unit}, by rank")}
    rows = [
        [
            Link(retold(row.name), reverse("rule", args=["marketmaker.incentive", row.pk])),
            bases.get(row.tiers_by, "{unit}").format(unit=units[row.pays]),
            _tiers(row.figure),
            _conditions(row),
        ]
        for row in rows_of(rulebook, code, day)
    ]
    return Report(title, [_("Item"), _("Unit"), _("Pays"), _("Conditions")], rows, empty=_("Nothing."))


def offered_programmes(rulebook: Rulebook) -> QuerySet[Programme]:
    """A venue that offers only some underlyings has no market to make in the others."""
    offered = [product.code for product in offered_products(rulebook)]
    return Programme.objects.filter(product__in=offered).order_by("product__position", "-role", "code")


def terms_of(programme: Programme) -> dict[str, Any]:
    """For the template terminal/programme_terms.html: as they stand when an application made today takes effect."""
    rulebook, day = Rulebook.stored(), designation.next_start(venue_now().date())
    requirement = rulebook.on(day, Requirement, programme.code)
    terms = (
        _obligations(programme, requirement) if requirement else [(_("Requirement"), [_("None: it earns by volume")])]
    )
    if programme.customers_only:
        terms.append((_("Open to"), [_("A final customer's account only")]))
    terms.append((_("Extra user IDs"), [str(programme.extra_user_ids)]))
    reports = [_incentives(rulebook, programme.code, day, _("Incentives"))]
    if requirement and requirement.fallback_id:
        title = (
            _("Paid as well, as {programme}")
            if requirement.adds_fallback
            else _("Paid if the criterion is missed, as {programme}")
        )
        reports.append(
            _incentives(rulebook, requirement.fallback_id, day, title.format(programme=requirement.fallback_id))
        )
    return {"programme": programme, "terms_day": day, "terms": terms, "pay": [table_of(each) for each in reports]}


@login_required
def terms(request: HttpRequest) -> HttpResponse:
    """The part of the application page that follows its choice of programme."""
    code = request.GET.get("programme")
    context = terms_of(get_object_or_404(Programme, pk=code)) if code else {}
    return render(request, "terminal/programme_terms.html", context)


@login_required
def programmes(request: HttpRequest) -> HttpResponse:
    rulebook, day = Rulebook.stored(), designation.next_start(venue_now().date())
    rows = []
    for each in offered_programmes(rulebook):
        row = [Link(each.code, f"{reverse('applications')}?programme={each.code}"), each.product_id]
        if requirement := rulebook.on(day, Requirement, each.code):
            quantities = " | ".join(f"{lots:,}" for lots in notation.parse_quantities(requirement.quantity))
            spreads = _spreads(requirement)
            plain = len(spreads) == 1 and ";" not in requirement.spread
            spread = spreads[0] if plain else _("By the bid or the month")
            row += [_hours(requirement.hours), _months(requirement), spread, quantities, f"{requirement.criterion}%"]
        else:
            row += [_("None: it earns by volume"), "", "", "", ""]
        rows.append(row)
    columns = [
        _("Programme"),
        _("Product"),
        _("Quoting hours"),
        _("Eligible issues"),
        _("Widest spread"),
        _("Least quantity"),
        _("Criterion"),
    ]
    about = _("Choose a programme to see all of its terms and incentives, and to apply.")
    return show_making(request, "account", _("Programmes"), Report("", columns, rows), about=about)
