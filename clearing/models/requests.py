"""What participants and staff ask clearing to do. Each takes effect only if the engine agrees."""

from typing import Any

from django.conf import settings
from django.db import models

from clearing.models.positions import Booking
from clearing.models.rules import Due, Security
from exchange.engine.sentences import Sentences
from exchange.engine.vocabulary import MoveKind
from exchange.models import Account, Contract, Outbox
from exchange.models.fields import FigureField, choices_of, positive


class RequestTitle(Sentences):
    ASSET_REQUEST = "{direction:word} of {amount:,} {asset} for {account}"
    MOVE_REQUEST = "{kind:word} of {lots} {symbol} from {giver} to {taker}"
    EXERCISE_REQUEST = "exercise for {lots:,} {symbol}"
    NO_EXERCISE_REQUEST = "no-exercise notice for {lots:,} {symbol}"


def user_field(**options: Any) -> models.ForeignKey:
    return models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", editable=False, **options)


class Request(models.Model):
    by = user_field()
    asked = models.DateTimeField(editable=False)
    why = models.CharField("note", max_length=300, blank=True)
    decided_by = user_field(null=True)
    outbox = models.OneToOneField(Outbox, models.PROTECT, null=True, editable=False, related_name="+")

    class Meta:
        abstract = True
        ordering = ["-id"]

    @property
    def is_waiting(self) -> bool:
        return self.decided_by_id is None

    @property
    def status(self) -> str:
        return "Waiting" if self.is_waiting else self.outbox.outcome if self.outbox else "Declined"


class AssetRequest(Request):
    class Direction(models.TextChoices):
        DEPOSIT = "deposit"
        WITHDRAWAL = "withdrawal"

    account = models.ForeignKey(Account, models.PROTECT, related_name="+")
    direction = models.CharField(max_length=10, choices=Direction.choices, default=Direction.DEPOSIT)
    security = models.ForeignKey(Security, models.PROTECT, null=True, blank=True, help_text="Empty for cash.")
    amount = FigureField(validators=[positive], help_text="JPY, or units of the security.")

    class Meta(Request.Meta):
        verbose_name = "deposit or withdrawal"
        verbose_name_plural = "deposits and withdrawals"

    def __str__(self) -> str:
        return RequestTitle.ASSET_REQUEST(
            direction=self.direction, amount=self.amount, asset=self.security_id or "JPY", account=self.account_id
        )


class PositionMove(Request):
    kind = models.CharField(max_length=12, choices=choices_of(MoveKind))
    contract = models.ForeignKey(Contract, models.PROTECT, related_name="+")
    giver = models.ForeignKey(Account, models.PROTECT, related_name="+", verbose_name="from")
    taker = models.ForeignKey(Account, models.PROTECT, related_name="+", verbose_name="to")
    lots = models.BigIntegerField(help_text="Negative for a short position or a sale.")
    price = FigureField(null=True)
    booking = models.ForeignKey(Booking, models.PROTECT, null=True, related_name="moves")

    class Meta(Request.Meta):
        verbose_name = "transfer, give-up or correction"
        verbose_name_plural = "transfers, give-ups and corrections"

    def __str__(self) -> str:
        return RequestTitle.MOVE_REQUEST(
            kind=self.get_kind_display(),
            lots=f"{self.lots:+}",
            symbol=self.contract_id,
            giver=self.giver_id,
            taker=self.taker_id,
        )


class PositionStatement(Request):
    """A participant's word on how many lots a customer held long and short at a day's close."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="+")
    contract = models.ForeignKey(Contract, models.PROTECT, related_name="+")
    trading_day = models.DateField()
    long = models.PositiveIntegerField()
    short = models.PositiveIntegerField()
    offset = models.BigIntegerField(
        null=True,
        editable=False,
        help_text="Once booked: the lots closed on both sides or, if negative, opened.",
    )

    class Meta(Request.Meta):
        verbose_name = "open-position statement"

    def __str__(self) -> str:
        return f"{self.account_id} {self.contract_id} {self.trading_day}"


class DeadlineExtension(models.Model):
    kind = models.CharField(max_length=20, choices=[choice for choice in Due.choices if choice[0] != Due.MARGIN_CALL])
    trading_day = models.DateField()
    until = models.DateTimeField()
    why = models.CharField(max_length=300)
    by = user_field()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} of {self.trading_day}"


class ExerciseNotice(Request):
    """To exercise an option on a future now, or not to have an option exercised at its expiry."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="+")
    contract = models.ForeignKey(Contract, models.PROTECT, related_name="+")
    exercise = models.BooleanField()
    lots = models.PositiveIntegerField()

    def __str__(self) -> str:
        title = RequestTitle.EXERCISE_REQUEST if self.exercise else RequestTitle.NO_EXERCISE_REQUEST
        return title(lots=self.lots, symbol=self.contract_id)

    @property
    def status(self) -> str:
        return super().status if self.exercise else "Noted"
