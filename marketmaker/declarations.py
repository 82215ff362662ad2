"""A maker's declaration that it cannot quote, and the relief that may follow: section II.4(1)c of the programme."""

from datetime import datetime, timedelta
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import QuerySet

from exchange.engine.units import to_ms
from exchange.models import Notice, Product
from exchange.refusals import invalid
from marketmaker.investors import investor_of
from marketmaker.meter.meter import measured_date
from marketmaker.models import Declaration, Designation, Programme, Relief
from marketmaker.notices import MakerNotice
from marketmaker.refusals import Ineligible

LONGEST = timedelta(days=31)
QUORUM = 2
Status = Declaration.Status


def _obliged(now: datetime) -> QuerySet[Designation]:
    """The PMMs that must quote today."""
    day = measured_date(to_ms(now))
    makers = Designation.in_force(day).filter(programme__role=Programme.Role.PMM)
    suspended = makers.filter(measures__kind="suspension", measures__first_day__lte=day, measures__last_day__gte=day)
    return makers.exclude(pk__in=suspended).select_related("account")


def may_declare(designation: Designation, now: datetime) -> bool:
    return _obliged(now).filter(pk=designation.pk).exists()


def standing(now: datetime) -> QuerySet[Declaration]:
    """Those that have not been withdrawn or refused, nor run out."""
    return Declaration.objects.filter(status__in=[Status.DECLARED, Status.ACCEPTED], until__gt=now)


def waiting(now: datetime) -> QuerySet[Declaration]:
    return standing(now).filter(status=Status.DECLARED)


@transaction.atomic
def declare(user: Any, now: datetime, designation: Designation, until: datetime, why: str) -> Declaration:
    """By itself it stops no clock."""
    Designation.objects.select_for_update().get(pk=designation.pk)
    if not may_declare(designation, now):
        raise invalid(Ineligible.NOTHING_TO_QUOTE(programme=designation.programme_id))
    if not now < until <= now + LONGEST:
        raise invalid(Ineligible.DECLARATION_OUT_OF_RANGE(days=LONGEST.days))
    if waiting(now).filter(designation=designation).exists():
        raise invalid(Ineligible.ALREADY_DECLARED())
    return Declaration.objects.create(designation=designation, declared=now, until=until, why=why, by=user)


@transaction.atomic
def withdraw(designation: Designation, now: datetime) -> None:
    if not waiting(now).filter(designation=designation).update(status=Status.WITHDRAWN):
        raise invalid(Ineligible.NO_DECLARATION_WAITS())


def _ends(product: str, now: datetime) -> tuple[list[datetime], int]:
    """When each maker that has declared can quote again, the latest first; and how many makers the product has."""
    makers = _obliged(now).filter(programme__product=product)
    ends: dict[tuple[str, str], datetime] = {}
    for each in standing(now).filter(designation__in=makers).select_related("designation__account"):
        investor = investor_of(each.designation.account)
        ends[investor] = max(each.until, ends.get(investor, now))
    return sorted(ends.values(), reverse=True), len({investor_of(each.account) for each in makers})


def count(product: str, now: datetime) -> tuple[int, int]:
    """How many makers have declared, of how many."""
    ends, makers = _ends(product, now)
    return len(ends), makers


def grounds_until(product: str, now: datetime) -> datetime:
    """Relief needs several makers' declarations, or the only maker's, and lasts while it has them."""
    ends, makers = _ends(product, now)
    needed = 1 if makers == 1 else QUORUM
    if len(ends) < needed:
        raise ValidationError(
            f"Of the {makers} makers in {product}, {len(ends)} declared. Relief on declarations needs {needed}."
        )
    return ends[needed - 1]


@transaction.atomic
def accept(relief: Relief, now: datetime) -> None:
    """Grant this relief, in answer to the declarations that wait in its product."""
    relief.save()
    for each in waiting(now).filter(designation__programme__product=relief.product_id):
        each.status, each.relief = Status.ACCEPTED, relief
        each.save()
    notice = MakerNotice.MAKERS_EXEMPTED if relief.exempts else MakerNotice.MAKERS_EASED
    until = f"{relief.ends.astimezone(now.tzinfo):%Y-%m-%d %H:%M}"
    for account in {each.account_id for each in _obliged(now).filter(programme__product=relief.product_id)}:
        Notice.send(notice(product=relief.product_id, until=until), now, account)


@transaction.atomic
def exempt(product: str, now: datetime) -> Relief:
    Product.objects.select_for_update().get(pk=product)
    if not waiting(now).filter(designation__programme__product=product).exists():
        raise ValidationError(f"No declaration waits in {product}.")
    relief = Relief(product_id=product, starts=now, ends=grounds_until(product, now), why=Declaration.GROUNDS)
    accept(relief, now)
    return relief


@transaction.atomic
def refuse(declaration: Declaration, now: datetime) -> None:
    if not waiting(now).filter(pk=declaration.pk).update(status=Status.REFUSED):
        raise ValidationError(f"The declaration of {declaration} waits no longer.")
    designation = declaration.designation
    Notice.send(MakerNotice.DECLARATION_REFUSED(programme=designation.programme_id), now, designation.account_id)
