"""The companion products that a maker names in advance: note 4 to the Nikkei 225 mini's table."""

from collections.abc import Iterable
from datetime import date, datetime

from django.db import transaction
from django.db.models import Q

from exchange.models import Notice
from exchange.notation.steps import add_months
from exchange.refusals import invalid
from marketmaker.investors import accounts_of_investor
from marketmaker.models import Companions, Designation, Programme
from marketmaker.notation import parse_needs
from marketmaker.notices import MakerNotice
from marketmaker.refusals import Ineligible


def programmes_for(programme: Programme) -> list[Programme]:
    """Those that may go with it."""
    if not programme.companions:
        return []
    names = parse_needs(programme.companions).names
    return list(Programme.objects.filter(Q(code__in=names) | Q(family__in=names)))


def nameable(designation: Designation, month: date) -> list[str]:
    """The companion products that its maker holds in that month, or has applied for."""
    held = Designation.objects.filter(
        account__in=accounts_of_investor(designation.account),
        programme__in=programmes_for(designation.programme),
        status__in=[Designation.Status.APPLIED, Designation.Status.DESIGNATED],
    )
    return sorted(set(held.exclude(ends__lte=month).values_list("programme__product", flat=True)))


def next_month_of(designation: Designation, today: date) -> date:
    """The first month for which a choice made today is in advance."""
    begun = designation.starts is not None and designation.starts <= today
    return add_months(today, 1) if begun else today.replace(day=1)


def check(designation: Designation, today: date, products: Iterable[str]) -> None:
    programme, chosen = designation.programme, sorted(set(products))
    if not programme.companions:
        raise invalid(Ineligible.TAKES_NO_COMPANION(programme=programme.code))
    held = nameable(designation, add_months(today, 1))
    for product in chosen:
        if product not in held:
            raise invalid(Ineligible.NOT_A_COMPANION(product=product, programme=programme.code))
    if len(chosen) < (least := parse_needs(programme.companions).least):
        raise invalid(Ineligible.TOO_FEW_COMPANIONS(programme=programme.code, least=least))


@transaction.atomic
def name(designation: Designation, now: datetime, products: Iterable[str]) -> Companions:
    programme, month, chosen = designation.programme, next_month_of(designation, now.date()), sorted(set(products))
    check(designation, now.date(), chosen)
    named = Companions.objects.create(designation=designation, products=" ".join(chosen), month=month, named=now)
    if month > now.date():
        notice = MakerNotice.COMPANIONS_NAMED(programme=programme.code, products=", ".join(chosen), day=month)
        Notice.send(notice, now, designation.account_id)
    return named
