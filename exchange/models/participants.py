"""Who trades: participants, their accounts and users, and the users' API tokens."""

import hashlib
import secrets
from decimal import Decimal
from typing import Any

from django.conf import settings
from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator
from django.db import models, transaction
from simple_history.models import HistoricalRecords

from exchange.engine.units import MAX_QUANTITY
from exchange.engine.vocabulary import Capacity
from exchange.models.fields import FigureField, choices_of, name_validator, positive
from exchange.models.outbox import Outbox
from exchange.models.products import Product


class KnownToEngine(models.Model):
    """Saving one sends its participant's accounts to the engine."""

    history = HistoricalRecords(inherit=True)

    class Meta:
        abstract = True

    def save(self, *args: Any, **kwargs: Any) -> None:
        with transaction.atomic():
            super().save(*args, **kwargs)
            Outbox.objects.create(kind=Outbox.Kind.ACCOUNTS, payload=getattr(self, "participant_id", self.pk))


class Participant(KnownToEngine):
    code = models.CharField(max_length=16, primary_key=True, validators=[name_validator])
    name = models.CharField(max_length=100)
    max_order_quantity = models.PositiveIntegerField(
        default=500, validators=[positive, MaxValueValidator(MAX_QUANTITY)], help_text="Lots an order."
    )
    max_order_value = FigureField(
        default=Decimal(100_000_000_000),
        validators=[positive],
        help_text="JPY an order. A market order counts at the upper price limit.",
    )
    max_open_orders = models.PositiveIntegerField(
        default=50_000, validators=[positive], help_text="For each account, in each partition."
    )
    loss_cut_account = models.ForeignKey(
        "Account",
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        help_text="Approves it as a broker of loss-cut contracts: its own account, which takes the stop-loss trades.",
    )

    class Meta:
        ordering = ["code"]

    def __str__(self) -> str:
        return f"{self.code} ({self.name})"

    def clean(self) -> None:
        account = self.loss_cut_account
        if account and (account.participant_id != self.code or account.capacity != Capacity.PROPRIETARY):
            raise ValidationError({"loss_cut_account": "Choose one of this participant's proprietary accounts."})


class SubParticipant(KnownToEngine):
    code = models.CharField(max_length=16, primary_key=True, validators=[name_validator])
    participant = models.ForeignKey(Participant, models.PROTECT, related_name="sub_participants")
    self_trade_prevention = models.BooleanField(
        default=False, help_text="An order cancels this code's own resting order instead of trading with it."
    )

    class Meta:
        verbose_name = "sub-participant code"
        ordering = ["code"]

    def __str__(self) -> str:
        return self.code


class Account(KnownToEngine):
    class Investor(models.TextChoices):
        SECURITIES_COMPANY = "securities_company", "securities companies"
        FINANCIAL_INSTITUTION = "financial_institution", "financial institutions"
        INVESTMENT_TRUST = "investment_trust", "investment trusts"
        COMMERCIAL = "commercial", "commercial users"
        INDIVIDUAL = "individual", "individuals"
        FOREIGN = "foreign", "foreign investors"
        OTHER = "other", "others"

    code = models.CharField(max_length=32, primary_key=True, validators=[name_validator])
    participant = models.ForeignKey(Participant, models.PROTECT, related_name="accounts")
    name = models.CharField(max_length=100, blank=True)
    capacity = models.CharField(max_length=11, choices=choices_of(Capacity), default=Capacity.PROPRIETARY.value)
    investor_type = models.CharField(
        max_length=24, choices=Investor.choices, default=Investor.OTHER, help_text="For a customer's account."
    )
    sub_participant = models.ForeignKey(SubParticipant, models.PROTECT, null=True, blank=True)
    makes_markets_in = models.ManyToManyField(
        Product, blank=True, help_text="Its users get these products' requests for quote."
    )

    class Meta:
        ordering = ["code"]

    def __str__(self) -> str:
        return self.code

    def clean(self) -> None:
        if self.sub_participant and self.sub_participant.participant_id != self.participant_id:
            raise ValidationError({"sub_participant": "That code belongs to another participant."})


class Trader(models.Model):
    """A user who acts for some of one participant's accounts."""

    user = models.OneToOneField(settings.AUTH_USER_MODEL, models.CASCADE)
    participant = models.ForeignKey(Participant, models.PROTECT, related_name="traders")
    accounts = models.ManyToManyField(Account, related_name="traders", blank=True)

    def __str__(self) -> str:
        return f"{self.user} at {self.participant_id}"


def accounts_of(user_id: int | None) -> "models.QuerySet[Account]":
    """The one rule of who may act for which account."""
    return Account.objects.filter(
        traders__user__pk=user_id or 0, traders__user__is_active=True, traders__participant=models.F("participant")
    )


class Token(models.Model):
    """An API token. It is random and long, so a plain hash is enough to keep a leaked table useless."""

    class Scope(models.TextChoices):
        TRADE = "trade", "Read and trade"
        READ = "read", "Read only"

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="tokens")
    name = models.CharField(max_length=60)
    scope = models.CharField(max_length=5, choices=Scope.choices, default=Scope.TRADE)
    digest = models.CharField(max_length=64, unique=True, editable=False)
    created = models.DateTimeField(auto_now_add=True)

    class Meta:
        verbose_name = "API token"
        ordering = ["-created"]

    def __str__(self) -> str:
        return f"{self.name} ({self.user})"

    def renew(self) -> str:
        """Save with a new secret, which is returned here and kept nowhere."""
        secret = f"zrb_{secrets.token_urlsafe(32)}"
        self.digest = digest_of(secret)
        self.save()
        return secret

    @classmethod
    def issue(cls, user: User, name: str, scope: str = Scope.TRADE) -> str:
        return cls(user=user, name=name, scope=scope).renew()


def digest_of(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
