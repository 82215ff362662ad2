from typing import Any

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator
from django.db import models

from exchange.models.fields import positive
from exchange.models.protections import SUBJECT
from exchange.models.rows import RuleRow

EVERYONE = "*"
_COUNT: list[Any] = [positive, MaxValueValidator(10**9)]


class RateLimit(RuleRow):
    """How fast a user may send, over REST, the WebSocket and FIX. With no row at all there is no limit."""

    subject, data_file = SUBJECT, "rate_limits"
    key_fields = ("user",)

    user = models.CharField(max_length=150, unique=True, help_text="A username, or * for all who have no row.")
    messages_a_second = models.PositiveIntegerField(validators=_COUNT)
    burst = models.PositiveIntegerField(
        validators=_COUNT, help_text="How many a user who has been quiet may send at once."
    )

    class Meta:
        ordering = ["user"]

    def check_change(self, today: Any) -> None:
        if self.user != EVERYONE and not User.objects.filter(username=self.user).exists():
            raise ValidationError({"user": f"There is no user {self.user}."})

    @classmethod
    def of(cls, username: str) -> tuple[int, int] | None:
        rows = {row.user: row for row in cls.objects.filter(user__in=[username, EVERYONE])}
        row = rows.get(username) or rows.get(EVERYONE)
        return (row.messages_a_second, row.burst) if row else None
