"""Closing the positions of an account that has not met its margin call."""

from django.db import models

from clearing.models.margin import MarginCall


class LiquidationSetting(models.Model):
    """The latest row counts. With none, only staff start a liquidation."""

    automatic = models.BooleanField()
    time = models.DateTimeField()
    by = models.CharField(max_length=150)
    why = models.CharField(max_length=300)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"Automatic liquidation is {'on' if self.automatic else 'off'}"


class Liquidation(models.Model):
    """One try. It visits the partitions in turn, and each engine reports what it did."""

    call = models.ForeignKey(MarginCall, models.PROTECT, related_name="liquidations")
    asked = models.DateTimeField()
    by = models.CharField(max_length=150)
    why = models.CharField(max_length=300)
    automatic = models.BooleanField(default=False)
    trading_day = models.DateField(null=True)
    reports = models.JSONField(default=dict, help_text="Each partition's latest.")
    visited = models.JSONField(default=list, help_text="The partitions that have been told to close positions.")
    outdated = models.BooleanField(default=False, help_text="The call was worked out again while it ran.")
    acted = models.BooleanField(default=False, help_text="It traded, cancelled an order or ended the call.")
    outcome = models.JSONField(default=list, help_text="Sentences, for staff.")
    finished = models.DateTimeField(null=True)
    retry = models.DateTimeField(null=True, help_text="When another try could do more.")

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["call"], condition=models.Q(finished=None), name="one_liquidation_at_a_time"
            )
        ]

    def __str__(self) -> str:
        return f"Liquidation {self.pk} of {self.call.account_id}"
