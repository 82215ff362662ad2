"""Who makes markets, and what staff decide about them."""

from datetime import date
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models, transaction
from simple_history.models import HistoricalRecords

from exchange.engine.commands import NoteMakerChange
from exchange.models import Account, Outbox, Product
from exchange.models.fields import positive
from marketmaker.models.programmes import Programme
from marketmaker.notices import Standing

SUBJECT = "Market makers"


class KnownToMeter(models.Model):
    """Saving one leaves a note in the journal, at which the meter reads these tables again."""

    subject = SUBJECT
    history = HistoricalRecords(inherit=True)

    class Meta:
        abstract = True

    def save(self, *args: Any, **kwargs: Any) -> None:
        with transaction.atomic():
            super().save(*args, **kwargs)
            Outbox.queue(NoteMakerChange("", f"{self._meta.verbose_name} {self.pk}"))


class Recruitment(models.Model):
    subject = SUBJECT

    product = models.ForeignKey(Product, models.PROTECT, null=True, blank=True, help_text="Empty for all.")
    first_day = models.DateField()
    last_day = models.DateField()
    most_makers = models.PositiveIntegerField(null=True, blank=True, validators=[positive], help_text="In a product.")
    selection = models.CharField(max_length=200, blank=True, help_text="How makers are chosen, where there is a cap.")
    history = HistoricalRecords()

    class Meta:
        ordering = ["-first_day"]

    def __str__(self) -> str:
        return f"{self.product_id or 'All products'} from {self.first_day} to {self.last_day}"

    def clean(self) -> None:
        if self.first_day and self.last_day and self.last_day < self.first_day:
            raise ValidationError({"last_day": "It is before the first day."})
        if self.most_makers and not self.selection:
            raise ValidationError({"selection": "A cap is announced together with the method of selection."})


class Designation(KnownToMeter):
    class Status(models.TextChoices):
        APPLIED = "applied"
        DESIGNATED = "designated"
        REFUSED = "refused"
        WITHDRAWN = "withdrawn"

    account = models.ForeignKey(Account, models.PROTECT, related_name="+", help_text="It is paid the incentives.")
    programme = models.ForeignKey(Programme, models.PROTECT)
    measured = models.ManyToManyField(
        Account, related_name="+", help_text="One for each dedicated sub-participant code."
    )
    user_ids = models.PositiveSmallIntegerField("extra user IDs", default=0)
    unregistered = models.BooleanField(
        default=False, help_text="The final investor is not registered as a high-speed trader, and has fewer user IDs."
    )
    contact_name = models.CharField(max_length=100)
    contact_email = models.EmailField()
    contact_phone = models.CharField(max_length=30, blank=True)
    status = models.CharField(max_length=10, choices=Status.choices, default=Status.APPLIED)
    applied = models.DateTimeField()
    by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    starts = models.DateField(null=True, blank=True)
    ends = models.DateField(null=True, blank=True, help_text="The first day without it.")

    class Meta:
        ordering = ["account", "programme", "-id"]

    def __str__(self) -> str:
        return f"{self.account_id} in {self.programme_id}"

    @classmethod
    def in_force(cls, day: date) -> "models.QuerySet[Designation]":
        return cls.objects.filter(starts__lte=day).exclude(ends__lte=day)

    def companions_in(self, month: date) -> tuple[str, ...]:
        """The products named for that month. With none named, any that the programme allows will do."""
        named = self.companions.filter(month__lte=month).first() if self.programme.companions else None
        return tuple(named.products.split()) if named else ()

    def standing(self, today: date) -> str:
        if self.starts is None:
            return self.status.capitalize()
        if self.ends and self.ends <= max(today, self.starts):
            return Standing.DESIGNATION_ENDED(day=self.ends)
        if self.ends:
            return Standing.DESIGNATED_UNTIL(day=self.starts, ends=self.ends)
        return Standing.DESIGNATED_FROM(day=self.starts)


class Measure(KnownToMeter):
    class Kind(models.TextChoices):
        INQUIRY = "inquiry"
        SUSPENSION = "suspension"
        REVOCATION = "revocation"

    designation = models.ForeignKey(
        Designation, models.PROTECT, related_name="measures", limit_choices_to={"status": "designated"}
    )
    kind = models.CharField(max_length=10, choices=Kind.choices, default=Kind.INQUIRY)
    why = models.CharField(max_length=300, help_text="The maker reads this.")
    first_day = models.DateField(null=True, blank=True, help_text="Of a suspension or a revocation.")
    last_day = models.DateField(null=True, blank=True, help_text="Of a suspension.")
    answer = models.CharField(max_length=1000, blank=True, editable=False)

    class Meta:
        verbose_name = "inquiry, suspension or revocation"
        verbose_name_plural = "inquiries, suspensions and revocations"
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.kind.capitalize()}: {self.designation}"


class Relief(KnownToMeter):
    product = models.ForeignKey(Product, models.PROTECT)
    starts = models.DateTimeField()
    ends = models.DateTimeField()
    spread_percent = models.PositiveSmallIntegerField(
        null=True, blank=True, validators=[MinValueValidator(100)], help_text="200 doubles the spread."
    )
    quantity_percent = models.PositiveSmallIntegerField(
        null=True,
        blank=True,
        validators=[positive, MaxValueValidator(100)],
        help_text="50 halves the quantity. Leave both empty for an exemption.",
    )
    why = models.CharField(max_length=300)

    class Meta:
        verbose_name = "easing or exemption"
        verbose_name_plural = "easings and exemptions"
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.product_id}: {self.why}"

    @property
    def exempts(self) -> bool:
        return not (self.spread_percent or self.quantity_percent)


class Declaration(models.Model):
    class Status(models.TextChoices):
        DECLARED = "declared"
        ACCEPTED = "accepted"
        REFUSED = "refused"
        WITHDRAWN = "withdrawn"

    GROUNDS = "Makers have declared that they cannot quote"
    subject = SUBJECT

    designation = models.ForeignKey(Designation, models.PROTECT, related_name="declarations")
    declared = models.DateTimeField()
    until = models.DateTimeField()
    why = models.CharField(max_length=300)
    by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    status = models.CharField(max_length=10, choices=Status.choices, default=Status.DECLARED)
    relief = models.ForeignKey(Relief, models.PROTECT, null=True, blank=True, related_name="+")

    class Meta:
        verbose_name = "declaration that a maker cannot quote"
        verbose_name_plural = "declarations that makers cannot quote"
        ordering = ["-id"]

    def __str__(self) -> str:
        return str(self.designation)


class Companions(models.Model):
    subject = SUBJECT

    designation = models.ForeignKey(
        Designation, models.PROTECT, related_name="companions", limit_choices_to=~models.Q(programme__companions="")
    )
    products = models.CharField(max_length=200, help_text="Codes, parted by spaces. They count from next month.")
    month = models.DateField("from", editable=False)
    named = models.DateTimeField(editable=False)

    class Meta:
        verbose_name = "naming of companion products"
        verbose_name_plural = "companion products"
        ordering = ["-month", "-id"]

    def __str__(self) -> str:
        return f"{self.designation}: {self.products}"


class UserIdSuspension(models.Model):
    subject = SUBJECT

    designation = models.ForeignKey(
        Designation,
        models.PROTECT,
        related_name="user_id_suspensions",
        limit_choices_to={"status": "designated", "programme__role": "PMM"},
        help_text="Its final investor loses all extra user IDs at once, until you lift this.",
    )
    why = models.CharField(max_length=300, help_text="The maker reads this.")
    starts = models.DateTimeField(editable=False)
    lifted = models.DateTimeField(null=True, editable=False)

    class Meta:
        verbose_name = "suspension of extra user IDs"
        verbose_name_plural = "suspensions of extra user IDs"
        ordering = ["-id"]

    def __str__(self) -> str:
        return str(self.designation)


class Allowance(models.Model):
    """A lower criterion for one month."""

    subject = SUBJECT

    programme = models.ForeignKey(Programme, models.PROTECT, limit_choices_to={"role": "PMM"})
    month = models.DateField(help_text="Its first day.")
    criterion = models.PositiveSmallIntegerField(validators=[MaxValueValidator(100)])
    why = models.CharField(max_length=300)
    history = HistoricalRecords()

    class Meta:
        verbose_name = "allowance on a criterion"
        verbose_name_plural = "allowances on criteria"
        unique_together = [("programme", "month")]

    def __str__(self) -> str:
        return f"{self.programme_id} {self.month:%Y-%m}"

    def clean(self) -> None:
        if self.month and self.month.day != 1:
            raise ValidationError({"month": "Give the first day of the month."})
