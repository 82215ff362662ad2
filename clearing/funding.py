"""Deposits and withdrawals: a participant asks, staff approve, and the engine has the last word."""

from decimal import Decimal

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Q

from clearing.bounds import MAX_TOTAL
from clearing.models import AssetRequest, Balance, Pledge
from clearing.models.ledger import BANK
from clearing.models.requests import Request
from clearing.refusals import Objection
from exchange.engine.commands import CASH, MoveAsset, StaffCommand
from exchange.engine.units import to_scaled
from exchange.journal.layout import MAIN
from exchange.models import Cursor, Outbox
from exchange.models.fields import sums_by
from exchange.refusals import invalid

MAX_AMOUNT = 10**13
MAX_UNITS = 10**9


def check(request: AssetRequest) -> None:
    security, amount = request.security, request.amount
    if amount > (most := MAX_UNITS if security else MAX_AMOUNT):
        raise invalid(Objection.OVER_MOST_AT_ONCE(most=most), "amount")
    if security and amount % 1:
        raise invalid(Objection.UNITS_NOT_WHOLE(), "amount")
    if security and not security.accepted and request.direction == AssetRequest.Direction.DEPOSIT:
        raise invalid(Objection.SECURITY_NOT_ACCEPTED(security=security.code), "security")
    if request.direction == AssetRequest.Direction.DEPOSIT:
        _check_total(request)


def _check_total(deposit: AssetRequest) -> None:
    """Deposits that are approved and not yet booked count. They are read first, so that none slips between."""
    booked = Cursor.objects.filter(reader="clearing", partition=MAIN).values_list("sequence", flat=True).first()
    coming = AssetRequest.objects.filter(
        Q(outbox__sequence=None) | Q(outbox__sequence__gt=booked or 0),
        outbox__refusal="",
        direction=deposit.direction,
        security=deposit.security,
    )
    if security := deposit.security:
        units = sums_by(coming, "account", "amount").get(deposit.account_id, 0) + deposit.amount
        pledges = Pledge.objects.filter(account=deposit.account_id, security=security.code)
        if (units + sum(pledges.values_list("units", flat=True))) * security.price > MAX_TOTAL:
            raise invalid(Objection.SECURITY_OVER_TOTAL(most=MAX_TOTAL), "amount")
    else:
        cash = sum(sums_by(coming, "direction", "amount").values(), Decimal(0)) + deposit.amount
        if cash - sum(Balance.objects.filter(account=BANK).values_list("amount", flat=True)) > MAX_TOTAL:
            raise invalid(Objection.CASH_OVER_TOTAL(most=MAX_TOTAL), "amount")


@transaction.atomic
def decide(request: Request, user: User, command: StaffCommand | None) -> None:
    """Send the command, or with None decline. Of two people who decide at once, one is told so."""
    request.decided_by, request.outbox = user, Outbox.queue(command) if command else None
    waiting = type(request)._default_manager.filter(pk=request.pk, decided_by=None)
    if not waiting.update(decided_by=user, outbox=request.outbox):
        raise invalid(Objection.ALREADY_DECIDED(request=request))


def approve(request: AssetRequest, user: User) -> None:
    check(request)
    amount = int(request.amount) if request.security_id else to_scaled(request.amount)
    sign = 1 if request.direction == AssetRequest.Direction.DEPOSIT else -1
    what = request.pk, request.account_id, request.security_id or CASH, sign * amount
    decide(request, user, MoveAsset(user.get_username(), request.why, *what))
