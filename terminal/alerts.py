"""The notices that stay before a user until they dismiss them."""

from django.contrib.auth.models import User
from django.db.models import QuerySet

from clearing.notices import ClearingNotice
from exchange.models import Notice
from exchange.notices import Alert
from marketmaker.notices import MakerNotice
from terminal.access import Identity
from terminal.models import Dismissal
from terminal.refusals import Absent

ALERTS = frozenset(
    sentence.code
    for sentence in (
        *Alert,
        ClearingNotice.MARGIN_CALLED,
        ClearingNotice.TRADE_CANCELLED,
        ClearingNotice.LIQUIDATION_CANCELLED,
        ClearingNotice.LIQUIDATION_BOUGHT,
        ClearingNotice.LIQUIDATION_SOLD,
        ClearingNotice.LIQUIDATION_SHORT,
        ClearingNotice.DELIVERY_ON_DAY,
        ClearingNotice.DELIVERY_IN_PERIOD,
        ClearingNotice.DELIVERY_IN_DEFAULT,
        ClearingNotice.ENTRY_DEBITED,
        MakerNotice.MAKER_SUSPENDED,
        MakerNotice.MAKER_REVOKED,
    )
)


def _alerts_of(who: Identity) -> QuerySet[Notice]:
    return Notice.objects.filter(account__in=who.accounts, code__in=ALERTS)


def undismissed(who: Identity) -> QuerySet[Notice]:
    return _alerts_of(who).exclude(dismissal__user__username=who.username)


def dismiss(who: Identity, ids: list[int]) -> int:
    """All of them or, if one is not the user's, none. Returns how many had not been dismissed before."""
    if unknown := set(ids) - set(_alerts_of(who).filter(pk__in=ids).values_list("pk", flat=True)):
        raise Absent.NO_SUCH_ALERT(number=min(unknown))
    user = User.objects.get(username=who.username)
    new = [Dismissal(user=user, notice=notice) for notice in undismissed(who).filter(pk__in=ids)]
    Dismissal.objects.bulk_create(new, ignore_conflicts=True)
    return len(new)
