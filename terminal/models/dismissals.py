"""Which alerts each user has seen to."""

from django.conf import settings
from django.db import models

from exchange.models import Notice


class Dismissal(models.Model):
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE)
    notice = models.ForeignKey(Notice, models.CASCADE)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["user", "notice"], name="one_dismissal_each")]

    def __str__(self) -> str:
        return f"{self.user} dismissed notice {self.notice_id}"
