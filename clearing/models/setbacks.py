"""Work that clearing has had to put off."""

from django.db import models


class Setback(models.Model):
    """It is deleted in the transaction that does the work, so the work is done once."""

    class Job(models.TextChoices):
        SETTLEMENT = "settlement", "settlement"
        CORRECTION = "correction", "price correction"
        FINAL_PRICE = "final_price", "final price"
        EXPIRY = "expiry", "final settlement"
        DELIVERY = "delivery", "payment"

    job = models.CharField(max_length=16, choices=Job.choices)
    subject = models.CharField(max_length=64, help_text="A product, a contract or a delivery.")
    trading_day = models.DateField()
    error = models.TextField()
    inputs = models.JSONField(default=dict, help_text="For a settlement: references and positions as the day ended.")

    class Meta:
        ordering = ["trading_day", "id"]
        constraints = [models.UniqueConstraint(fields=["job", "subject", "trading_day"], name="one_setback_each")]

    def __str__(self) -> str:
        return f"The {self.get_job_display()} of {self.subject} for {self.trading_day} is put off: {self.error}"
