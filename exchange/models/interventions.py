"""Staff's controls over the running market, each with who and why."""

from decimal import Decimal
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import models, transaction

from exchange.engine import commands
from exchange.engine.units import to_scaled
from exchange.models.fields import FigureField, positive
from exchange.models.outbox import Outbox
from exchange.models.participants import Participant
from exchange.models.products import Product, RuleSet
from exchange.models.records import Contract


class Intervention(models.Model):
    class Action(models.TextChoices):
        HALT = "halt", "Halt trading"
        RESUME = "resume", "Resume trading"
        SET_REFERENCE = "set_reference", "Set the price-limit reference"
        SET_LIMITS = "set_limits", "Change today's price limits"
        RESTORE_LIMITS = "restore_limits", "Restore the rulebook's price limits"
        SET_BREAKER_REFERENCE = "set_breaker_reference", "Set the dynamic breaker's reference"
        PROHIBIT = "prohibit", "Prohibit proprietary trading"
        PERMIT = "permit", "Permit proprietary trading again"
        SUSPEND = "suspend", "Suspend a participant and cancel its orders"
        REINSTATE = "reinstate", "Reinstate a participant"

    FIGURES: dict[str, tuple[str, ...]] = {
        Action.SET_REFERENCE: ("price",),
        Action.SET_BREAKER_REFERENCE: ("price",),
        Action.SET_LIMITS: ("percent", "lower_limit", "upper_limit"),
    }

    action = models.CharField(max_length=24, choices=Action.choices)
    target = models.CharField(
        max_length=48,
        help_text="A symbol, a product's or rule set's code, or * for the whole venue. To suspend: a participant.",
    )
    price = FigureField(null=True, blank=True, validators=[positive], help_text="For a reference.")
    percent = FigureField(null=True, blank=True, validators=[positive], help_text="For limits around the reference.")
    lower_limit = FigureField(null=True, blank=True, validators=[positive], help_text="For one contract's limits.")
    upper_limit = FigureField(null=True, blank=True, validators=[positive])
    why = models.CharField(max_length=300)
    by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, editable=False)
    outbox = models.OneToOneField(Outbox, models.PROTECT, editable=False)

    class Meta:
        verbose_name = "market control"
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.get_action_display()}: {self.target}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        with transaction.atomic():
            if self._state.adding:
                self.outbox = Outbox.queue(self.command())
            super().save(*args, **kwargs)

    def clean(self) -> None:
        if not self.action or not self.target:
            return
        self._clean_target()
        wanted = self.FIGURES.get(self.action, ())
        given = [name for name in ("price", "percent", "lower_limit", "upper_limit") if getattr(self, name) is not None]
        if extra := [name for name in given if name not in wanted]:
            raise ValidationError(dict.fromkeys(extra, "This action does not use this figure."))
        if wanted and not given:
            raise ValidationError({wanted[0]: "This action needs a figure."})
        if self.percent and len(given) > 1:
            raise ValidationError({"percent": "Give a percentage or prices, not both."})
        if self.percent and self.percent > 100:
            raise ValidationError({"percent": "A limit cannot be more than the whole price."})

    def _clean_target(self) -> None:
        if self.action in (self.Action.SUSPEND, self.Action.REINSTATE):
            if not Participant.objects.filter(code=self.target).exists():
                raise ValidationError({"target": f"There is no participant {self.target}."})
            return
        self.target = self.target.upper()
        # An option series has no row until it is first used, and its month stands in for it.
        if Contract.objects.filter(symbol__in=[self.target, "-".join(self.target.split("-")[:2])]).exists():
            return
        if self.action == self.Action.SET_BREAKER_REFERENCE or self.lower_limit or self.upper_limit:
            raise ValidationError({"target": f"This needs one contract, and {self.target} is not one."})
        if Product.objects.filter(code=self.target).exists():
            return
        if self.action == self.Action.SET_REFERENCE:
            raise ValidationError({"target": f"{self.target} is not a contract or a product."})
        if self.target != commands.WHOLE_VENUE and not RuleSet.objects.filter(code=self.target).exists():
            raise ValidationError({"target": f"{self.target} is not a contract, a product or a rule set."})

    def command(self) -> commands.StaffCommand:
        signed = self.by.get_username(), self.why
        match self.action:
            case self.Action.HALT | self.Action.RESUME:
                return commands.SetHalt(*signed, self.target, self.action == self.Action.HALT)
            case self.Action.SET_REFERENCE:
                return commands.SetReferences(*signed, {self.target: to_scaled(self.price)})
            case self.Action.SET_LIMITS | self.Action.RESTORE_LIMITS:
                figures = _scaled(self.percent), _scaled(self.lower_limit), _scaled(self.upper_limit)
                return commands.SetLimits(*signed, self.target, *figures)
            case self.Action.SET_BREAKER_REFERENCE:
                return commands.SetBreakerReference(*signed, self.target, to_scaled(self.price))
            case self.Action.PROHIBIT | self.Action.PERMIT:
                return commands.SetProprietaryBan(*signed, self.target, self.action == self.Action.PROHIBIT)
            case _:
                return commands.SetSuspension(*signed, self.target, self.action == self.Action.SUSPEND)


def _scaled(figure: Decimal | None) -> int | None:
    return None if figure is None else to_scaled(figure)
