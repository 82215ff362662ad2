from django.db import models

from exchange.models.participants import Account


class Notice(models.Model):
    """A word from the exchange to one account, or to all participants."""

    time = models.DateTimeField(editable=False)
    account = models.ForeignKey(Account, models.PROTECT, null=True, blank=True, help_text="Empty for everyone.")
    text = models.CharField(max_length=500)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.text
