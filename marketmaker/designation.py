"""Applying, being designated, and ceasing to be: the rules of section II.3 of the programme."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Q, QuerySet

from exchange.engine.vocabulary import Capacity
from exchange.models import Account, Notice, SubParticipant
from exchange.notation.steps import a_month_after, add_months
from exchange.refusals import invalid
from exchange.rulebook.book import Rulebook
from exchange.rulebook.days import Calendar
from marketmaker.companions import name as name_companions
from marketmaker.companions import nameable
from marketmaker.incentives import unmet
from marketmaker.investors import accounts_of_investor, exclude_each_other, investor_of
from marketmaker.models import Designation, Measure, Programme, Recruitment
from marketmaker.notices import MakerNotice
from marketmaker.refusals import Ineligible

MOST_CODES = 20
Status = Designation.Status
NOTICE_OF_MEASURE: dict[str, MakerNotice] = {
    Measure.Kind.SUSPENSION: MakerNotice.MAKER_SUSPENDED,
    Measure.Kind.REVOCATION: MakerNotice.MAKER_REVOKED,
}


def next_start(today: date) -> date:
    return Calendar(Rulebook.stored()).roll(add_months(today, 1), 1)


def _held(day: date) -> QuerySet[Designation]:
    """Applications, and designations that have not ended by that day."""
    return Designation.objects.filter(status__in=[Status.APPLIED, Status.DESIGNATED]).exclude(ends__lte=day)


def open_recruitments(today: date) -> QuerySet[Recruitment]:
    return Recruitment.objects.filter(first_day__lte=today, last_day__gte=today)


def _recruitment(programme: Programme, day: date) -> Recruitment:
    found = open_recruitments(day).filter(Q(product=programme.product_id) | Q(product=None))
    if not found:
        raise invalid(Ineligible.NOT_RECRUITING(product=programme.product_id))
    return max(found, key=lambda each: each.product_id is not None)


@transaction.atomic
def apply(
    user: Any,
    now: datetime,
    account: Account,
    programme: Programme,
    others: Sequence[Account] = (),
    companions: Sequence[str] = (),
    **details: Any,
) -> Designation:
    """`others` are further accounts of the same investor, each measured through its own code.

    `companions` are the products named to go with the programme: by default all that the account holds or applied for.
    """
    list(accounts_of_investor(account).select_for_update())
    _recruitment(programme, now.date())
    application = Designation(account=account, programme=programme, applied=now, by=user, **details)
    accounts, starts = list(dict.fromkeys([account, *others])), next_start(now.date())
    _check_programme(application, starts)
    _check_codes(account, accounts, starts)
    application.save()
    application.measured.set(accounts)
    if companions or programme.companions:
        name_companions(application, now, companions or nameable(application, starts))
    return application


def _check_programme(application: Designation, starts: date) -> None:
    programme, account = application.programme, application.account
    investors = _held(starts).filter(account__in=accounts_of_investor(account))
    held = list(investors.exclude(pk=application.pk).select_related("programme"))
    if programme.customers_only and account.capacity != Capacity.CUSTOMER:
        raise invalid(Ineligible.CUSTOMERS_ONLY(programme=programme.code))
    for each in held:
        other, holder = each.programme, each.account_id
        if not exclude_each_other(other, programme):
            continue
        if other.code == programme.code:
            raise invalid(Ineligible.ALREADY_APPLIED(account=holder, programme=other.code))
        if other.role != programme.role:
            raise invalid(Ineligible.BOTH_ROLES(account=holder, programme=other.code))
        raise invalid(Ineligible.TWO_REQUIREMENT_TYPES(account=holder, programme=other.code))
    if unmet(Rulebook.stored(), programme.companions, {each.programme_id: 100 for each in held}):
        companions = programme.companions.rpartition(" at ")[0]
        raise invalid(Ineligible.COMPANION_NEEDED(programme=programme.code, companions=companions))
    if application.user_ids and (application.unregistered or any(each.unregistered for each in held)):
        raise invalid(Ineligible.UNREGISTERED_USER_IDS())
    with_ids = [each for each in held if each.user_ids and not each.unregistered]
    if application.unregistered and with_ids:
        raise invalid(
            Ineligible.HOLDS_EXTRA_USER_IDS(account=with_ids[0].account_id, programme=with_ids[0].programme_id)
        )
    used = sum(each.user_ids for each in held if each.programme.family == programme.family)
    if application.user_ids and used + application.user_ids > programme.extra_user_ids:
        too_many = Ineligible.USER_IDS_IN_USE if used else Ineligible.TOO_MANY_USER_IDS
        raise invalid(too_many(programme=programme.code, most=programme.extra_user_ids, used=used))


def _check_codes(account: Account, accounts: list[Account], starts: date) -> None:
    if len(accounts) > MOST_CODES:
        raise invalid(Ineligible.TOO_MANY_CODES(most=MOST_CODES))
    if any((each.participant_id, each.capacity) != (account.participant_id, account.capacity) for each in accounts):
        raise invalid(Ineligible.MIXED_INVESTORS(capacity=account.capacity, participant=account.participant_id))
    codes = {each.sub_participant for each in accounts if each.sub_participant}
    if (
        sharer := Account.objects.filter(sub_participant__in=codes)
        .exclude(pk__in=[each.pk for each in accounts])
        .first()
    ):
        raise invalid(Ineligible.CODE_SHARED(code=sharer.sub_participant_id))
    if sum(not code.self_trade_prevention for code in codes) > 1:
        raise invalid(Ineligible.CODES_MAY_SELF_TRADE())
    if taken := _held(starts).filter(measured__in=accounts).exclude(account=account).first():
        raise invalid(Ineligible.ALREADY_MEASURED(account=taken.account_id))


def _waiting(application: Designation) -> Designation:
    application = Designation.objects.select_for_update().get(pk=application.pk)
    if application.status != Status.APPLIED:
        raise invalid(Ineligible.APPLICATION_DECIDED(application=application, status=application.status))
    return application


@transaction.atomic
def approve(application: Designation, now: datetime) -> Designation:
    """It takes effect on the first business day of next month."""
    application, starts = _waiting(application), next_start(now.date())
    accounts, product = list(application.measured.all()), application.programme.product_id
    _check_programme(application, starts)
    _check_codes(application.account, accounts, starts)
    covering = Recruitment.objects.filter(
        Q(product=product) | Q(product=None), last_day__gte=application.applied.date()
    )
    caps = [each.most_makers for each in covering.filter(first_day__lte=now.date()) if each.most_makers]
    makers = _held(starts).filter(status=Status.DESIGNATED, programme__product=product).select_related("account")
    if caps and len({investor_of(each.account) for each in (*makers, application)}) > min(caps):
        raise ValidationError(f"{product} has its {min(caps)} market makers, the most that the recruitment announced.")
    return designate(application, now, starts)


def designate(application: Designation, now: datetime, starts: date) -> Designation:
    """An account with no code of its own is given one."""
    accounts = list(application.measured.all())
    for number, account in enumerate(accounts, 1):
        if account.sub_participant is None:
            account.sub_participant = SubParticipant.objects.create(
                code=f"MM{application.pk}-{number}",
                participant=account.participant,
                self_trade_prevention=len(accounts) > 1,
            )
            account.save()
    application.status, application.starts = Status.DESIGNATED, starts
    application.save()
    _tell(application, now, MakerNotice.MAKER_DESIGNATED, day=starts)
    return application


@transaction.atomic
def decline(application: Designation, now: datetime, status: str = Status.REFUSED) -> None:
    application = _waiting(application)
    application.status = status
    application.save()
    withdrawn = status == Status.WITHDRAWN
    _tell(application, now, MakerNotice.APPLICATION_WITHDRAWN if withdrawn else MakerNotice.APPLICATION_REFUSED)


@transaction.atomic
def cancel(designation: Designation, now: datetime, ends: date) -> None:
    if designation.status != Status.DESIGNATED or designation.ends:
        raise invalid(Ineligible.ALREADY_ENDING())
    if ends < (earliest := a_month_after(now.date())):
        raise invalid(Ineligible.CANCELLATION_TOO_SOON(day=earliest))
    designation.ends = ends
    designation.save()
    _tell(designation, now, MakerNotice.DESIGNATION_ENDS, day=ends)


def check_measure(measure: Measure, today: date) -> None:
    if measure.kind == Measure.Kind.INQUIRY:
        return
    if not measure.designation.measures.filter(kind=Measure.Kind.INQUIRY).exists():
        raise ValidationError({"kind": "The exchange makes an inquiry before it suspends or revokes."})
    if measure.first_day is None or measure.first_day <= today:
        raise ValidationError({"first_day": "Give a day after today: what has been measured stands."})
    if measure.kind == Measure.Kind.SUSPENSION and (measure.last_day or date.min) < measure.first_day:
        raise ValidationError({"last_day": "Give the suspension's last day, on or after its first."})


@transaction.atomic
def take_measure(measure: Measure, now: datetime) -> None:
    measure.save()
    designation = measure.designation
    if measure.kind == Measure.Kind.REVOCATION and measure.first_day:
        designation.ends = min(designation.ends or date.max, measure.first_day)
        designation.save()
    why = measure.why.rstrip(".")
    if measure.kind == Measure.Kind.INQUIRY:
        _tell(designation, now, MakerNotice.MAKER_INQUIRY, why=why)
    else:
        _tell(designation, now, NOTICE_OF_MEASURE[measure.kind], day=measure.first_day, why=why)


def _tell(designation: Designation, now: datetime, notice: MakerNotice, **figures: object) -> None:
    Notice.send(notice(programme=designation.programme_id, **figures), now, designation.account_id)
