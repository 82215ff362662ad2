"""Deposits and withdrawals: a participant asks, staff approve, and the engine has the last word."""

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db import transaction

from clearing.models import AssetRequest
from clearing.models.requests import Request
from exchange.engine.commands import CASH, MoveAsset, StaffCommand
from exchange.engine.units import to_scaled
from exchange.models import Outbox

MAX_AMOUNT = 10**13
MAX_UNITS = 10**9


def check(request: AssetRequest) -> None:
    security, amount = request.security, request.amount
    if amount > (most := MAX_UNITS if security else MAX_AMOUNT):
        raise ValidationError({"amount": f"The most at one time is {most:,}."})
    if security and amount % 1:
        raise ValidationError({"amount": "A security comes in whole units."})
    if security and not security.accepted and request.direction == AssetRequest.Direction.DEPOSIT:
        raise ValidationError({"security": f"{security.code} is not accepted as margin at present."})


@transaction.atomic
def decide(request: Request, user: User, command: StaffCommand | None) -> None:
    """Send the command, or with None decline. Of two people who decide at once, one is told so."""
    request.decided_by, request.outbox = user, Outbox.queue(command) if command else None
    waiting = type(request)._default_manager.filter(pk=request.pk, decided_by=None)
    if not waiting.update(decided_by=user, outbox=request.outbox):
        raise ValidationError(f"The {request} has already been decided.")


def approve(request: AssetRequest, user: User) -> None:
    check(request)
    amount = int(request.amount) if request.security_id else to_scaled(request.amount)
    sign = 1 if request.direction == AssetRequest.Direction.DEPOSIT else -1
    what = request.pk, request.account_id, request.security_id or CASH, sign * amount
    decide(request, user, MoveAsset(user.get_username(), request.why, *what))
