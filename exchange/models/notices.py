from datetime import datetime

from django.db import models

from exchange.engine.sentences import Sentence
from exchange.models.participants import Account

LONGEST_TEXT = 500


class Notice(models.Model):
    """A word from the exchange to one account, or to all participants."""

    time = models.DateTimeField(editable=False)
    account = models.ForeignKey(Account, models.PROTECT, null=True, blank=True, help_text="Empty for everyone.")
    text = models.CharField(max_length=LONGEST_TEXT)
    code = models.CharField(max_length=64, blank=True, default="", editable=False)
    figures = models.JSONField(blank=True, default=dict, editable=False)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.text

    @classmethod
    def send(cls, sentence: Sentence, time: datetime, account: str | None = None) -> "Notice":
        """To everyone, unless an account's code is given. Users read the code and figures; `text` is staff's copy."""
        return cls.objects.create(
            time=time, account_id=account, text=sentence[:LONGEST_TEXT], code=sentence.code, figures=sentence.figures
        )
