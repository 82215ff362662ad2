"""A participant's application to offer its customers loss-cut contracts."""

from django.db import models

from clearing.models.requests import user_field
from exchange.models import Account, Participant


class BrokerApplication(models.Model):
    class Status(models.TextChoices):
        APPLIED = "applied"
        APPROVED = "approved"
        REFUSED = "refused"
        WITHDRAWN = "withdrawn"

    participant = models.ForeignKey(Participant, models.PROTECT, related_name="+")
    account = models.ForeignKey(Account, models.PROTECT, related_name="+", help_text="Takes the stop-loss trades.")
    plan = models.TextField(max_length=2000, help_text="The business as the broker describes it.")
    by = user_field()
    asked = models.DateTimeField()
    status = models.CharField(max_length=9, choices=Status.choices, default=Status.APPLIED)
    decided_by = models.CharField(max_length=150, blank=True)
    decided = models.DateTimeField(null=True)
    why = models.CharField("staff's reason", max_length=300, blank=True)

    class Meta:
        verbose_name = "loss-cut application"
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["participant"], condition=models.Q(status="applied"), name="one_application_waits"
            )
        ]

    def __str__(self) -> str:
        return f"Loss-cut application {self.pk}, of {self.participant_id}"
