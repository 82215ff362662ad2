"""What falls due as a new measured day begins: notices of rates, statements, and who gets requests for quote."""

from datetime import date, datetime, time

from exchange.engine.units import JST
from exchange.models import Notice
from exchange.rulebook.days import DAY, Calendar
from marketmaker import statements
from marketmaker.incentives import criterion_of, whole_percent
from marketmaker.meter.meter import NIGHT_ENDS
from marketmaker.models import Designation, Programme
from marketmaker.notices import MakerNotice
from marketmaker.periods import Month

MID_MONTH = 15


def begin_day(calendar: Calendar, day: date) -> None:
    yesterday = day - DAY
    first = yesterday.replace(day=1)
    if day.day in (1, MID_MONTH + 1):
        _tell_rates(Month(calendar.rulebook, first, yesterday), yesterday)
    if day.day == 1:
        statements.draft(calendar.rulebook, first)
    makers = Designation.objects.filter(programme__role=Programme.Role.PMM, starts__lte=day).select_related("programme")
    for each in makers.filter(ends=day) | makers.filter(starts=day):
        product = each.programme.product
        holds = makers.filter(account=each.account_id, programme__product=product).exclude(ends__lte=day).exists()
        products = each.account.makes_markets_in
        (products.add if holds else products.remove)(product)


def _tell_rates(month: Month, last: date) -> None:
    now = datetime.combine(last + DAY, time(), JST) + NIGHT_ENDS
    for designation in month.designations:
        for period in month.periods[designation.pk].values():
            if period.rate is not None:
                figures = {
                    "programme": designation.programme_id,
                    "day": last,
                    "rate": whole_percent(period.rate),
                    "criterion": criterion_of(month.rulebook, period),
                }
                if period.holiday:
                    sentence = MakerNotice.HOLIDAY_RATE(holiday=period.day, **figures)
                else:
                    sentence = MakerNotice.WEEKDAY_RATE(**figures)
                Notice.send(sentence, now, designation.account_id)
