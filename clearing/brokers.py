"""A broker applies for loss-cut business, and staff decide."""

from datetime import datetime

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import QuerySet

from clearing.models import BrokerApplication
from clearing.notices import ClearingNotice
from clearing.refusals import Objection
from exchange.engine.vocabulary import Capacity
from exchange.models import Account, Notice, Participant
from exchange.refusals import invalid

Status = BrokerApplication.Status


def waiting() -> QuerySet[BrokerApplication]:
    return BrokerApplication.objects.filter(status=Status.APPLIED)


@transaction.atomic
def apply(user: User, now: datetime, account: Account, plan: str) -> BrokerApplication:
    """`account` is to take the stop-loss trades. An approved broker applies again to name another."""
    participant = Participant.objects.select_for_update().get(pk=account.participant_id)
    if account.capacity != Capacity.PROPRIETARY:
        raise invalid(Objection.WRONG_CAPACITY(participant=participant.pk, capacity=Capacity.PROPRIETARY.value))
    if participant.loss_cut_account_id == account.pk:
        raise invalid(Objection.BROKER_ALREADY(participant=participant.pk, account=account.pk))
    if waiting().filter(participant=participant).exists():
        raise invalid(Objection.BROKER_APPLICATION_WAITS(participant=participant.pk))
    return BrokerApplication.objects.create(participant=participant, account=account, plan=plan, by=user, asked=now)


def withdraw(application: BrokerApplication, by: str, now: datetime) -> None:
    _decide(application, Status.WITHDRAWN, by, "", now)


@transaction.atomic
def approve(application: BrokerApplication, by: str, why: str, now: datetime) -> None:
    _decide(application, Status.APPROVED, by, why, now)
    participant = Participant.objects.select_for_update().get(pk=application.participant_id)
    participant.loss_cut_account_id = application.account_id
    participant.save(update_fields=["loss_cut_account"])
    notice = ClearingNotice.BROKER_APPROVED(participant=participant.pk, account=application.account_id)
    Notice.send(notice, now, application.account_id)


@transaction.atomic
def refuse(application: BrokerApplication, by: str, why: str, now: datetime) -> None:
    _decide(application, Status.REFUSED, by, why, now)
    Notice.send(
        ClearingNotice.BROKER_REFUSED(participant=application.participant_id, why=why), now, application.account_id
    )


def _decide(application: BrokerApplication, status: Status, by: str, why: str, now: datetime) -> None:
    """Of two people who decide at once, one is told so."""
    if not waiting().filter(pk=application.pk).update(status=status, decided_by=by, why=why, decided=now):
        raise invalid(Objection.BROKER_APPLICATION_DECIDED(number=application.pk))
