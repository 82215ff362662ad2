"""How many users may enter orders for a maker: section II.4(2)d and Appendix 4 of the programme."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time
from typing import NamedTuple

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import F, QuerySet

from exchange.connection import venue_now
from exchange.engine.units import JST
from exchange.models import Account, Notice, Trader
from exchange.notation.steps import add_months
from marketmaker.investors import accounts_of_investor, investor_of
from marketmaker.models import Designation, Measure, UserIdLimit, UserIdSuspension
from marketmaker.notices import MakerNotice


class UserIds(NamedTuple):
    """One final investor's."""

    accounts: frozenset[str]
    users: list[str]
    """The earliest trader first."""
    most: int | None
    """None where the rulebook sets no limit."""
    suspended: bool

    @property
    def barred(self) -> list[str]:
        return [] if self.most is None else self.users[self.most :]


def _most(held: list[Designation], suspended: bool) -> int | None:
    """A user reaches every product, so it takes an ID in each partition in which the investor is designated."""
    limits = list(UserIdLimit.objects.all())
    unregistered = any(each.unregistered for each in held)
    extra: Counter[UserIdLimit] = Counter()
    families: Counter[str] = Counter()
    for each in held:
        programme = each.programme
        named = [limit for limit in limits if programme.product_id in limit.products.split()]
        for limit in (named or [limit for limit in limits if not limit.products])[:1]:
            family = programme.family or programme.code
            granted = max(min(each.user_ids, programme.extra_user_ids - families[family]), 0)
            families[family] += granted
            extra[limit] += 0 if suspended else granted
    totals = (limit.most_unregistered if unregistered else limit.most + more for limit, more in extra.items())
    return min(totals, default=None)


def _count(held: list[Designation]) -> UserIds:
    accounts = frozenset(account.code for each in held for account in each.measured.all())
    traders = Trader.objects.filter(accounts__in=accounts, accounts__participant=F("participant"), user__is_active=True)
    users = list(dict.fromkeys(traders.order_by("pk").values_list("user__username", flat=True)))
    suspended = any(row.lifted is None for each in held for row in each.user_id_suspensions.all())
    return UserIds(accounts, users, _most(held, suspended), suspended)


def of(designation: Designation, today: date) -> UserIds | None:
    """None while its investor has no designation in force."""
    found = _investors(designation) & Designation.in_force(today)
    held = list(found.select_related("programme").prefetch_related("measured", "user_id_suspensions"))
    return _count(held) if held else None


def _covering(accounts: Iterable[str]) -> Iterator[UserIds]:
    """Those of each maker that these accounts are measured for."""
    found = Designation.objects.filter(measured__in=list(accounts), starts__isnull=False).select_related("account")
    for designation in {investor_of(each.account): each for each in found}.values():
        if ids := of(designation, venue_now().date()):
            yield ids


def barred_accounts(username: str, accounts: Iterable[str]) -> frozenset[str]:
    """Those for which this user is beyond the limit."""
    return frozenset(code for ids in _covering(accounts) if username in ids.barred for code in ids.accounts)


def check_room(trader: Trader, accounts: Iterable[Account]) -> None:
    """Before staff give these accounts to a trader."""
    codes = {account.code for account in accounts}
    for ids in _covering(codes):
        is_new = not trader.pk or not trader.accounts.filter(code__in=ids.accounts).exists()
        if is_new and codes & ids.accounts and ids.most is not None and len(ids.users) >= ids.most:
            names = ", ".join(sorted(codes & ids.accounts))
            raise ValidationError(
                f"{names}: this market maker may use {ids.most} user IDs, and has {len(ids.users)} users already."
            )


def _investors(designation: Designation) -> QuerySet[Designation]:
    return Designation.objects.filter(account__in=accounts_of_investor(designation.account))


@transaction.atomic
def record_registration(designation: Designation, *, registered: bool) -> None:
    """It is the investor that is registered, so all of its designations follow."""
    changed = list(_investors(designation).filter(unregistered=registered))
    for each in changed:
        each.unregistered = not registered
        each.save()
    if changed:
        notice = MakerNotice.MAKER_REGISTERED if registered else MakerNotice.MAKER_UNREGISTERED
        Notice.send(notice(programme=designation.programme_id), venue_now(), designation.account_id)


def check_suspension(suspension: UserIdSuspension) -> None:
    designation = suspension.designation
    if not designation.measures.filter(kind=Measure.Kind.INQUIRY).exists():
        raise ValidationError({"designation": "The exchange makes an inquiry before it suspends."})
    if designation.user_id_suspensions.filter(lifted=None).exists():
        raise ValidationError({"designation": "Its extra user IDs are suspended already."})


@transaction.atomic
def suspend(suspension: UserIdSuspension, now: datetime) -> None:
    suspension.starts = now
    suspension.save()
    designation = suspension.designation
    notice = MakerNotice.USER_IDS_SUSPENDED(programme=designation.programme_id, why=suspension.why.rstrip("."))
    Notice.send(notice, now, designation.account_id)


@transaction.atomic
def lift(suspension: UserIdSuspension, now: datetime) -> None:
    suspension = UserIdSuspension.objects.select_for_update().get(pk=suspension.pk)
    if suspension.lifted:
        raise ValidationError(f"The suspension of {suspension} has been lifted already.")
    suspension.lifted = now
    suspension.save()
    designation = suspension.designation
    Notice.send(MakerNotice.USER_IDS_RESTORED(programme=designation.programme_id), now, designation.account_id)


def paid_for(designation: Designation, month: date) -> int:
    """The extra IDs whose monthly fee is made good: none if they could not be used at any time in that month."""
    if not designation.user_ids:
        return 0
    first, end = (datetime.combine(day, time(), JST) for day in (month, add_months(month, 1)))
    rows = UserIdSuspension.objects.filter(designation__in=_investors(designation), starts__lte=first)
    return 0 if rows.exclude(lifted__lt=end).exists() else designation.user_ids
