"""How each user likes the terminal."""

from typing import Any

from django.conf import settings
from django.db import models


def confirms_by_default() -> bool:
    return not settings.DEMO


class Preferences(models.Model):
    user = models.OneToOneField(settings.AUTH_USER_MODEL, models.CASCADE, primary_key=True)
    theme = models.CharField(max_length=5, choices=[("dark", "Dark"), ("light", "Light")], default="dark")
    rise = models.CharField(
        "colour of a rise", max_length=5, choices=[("green", "Green"), ("red", "Red, as in Japan")], default="green"
    )
    confirm = models.BooleanField("confirm ladder orders", default=confirms_by_default)
    sound = models.BooleanField("sound on a fill", default=False)
    layout = models.JSONField(default=dict, help_text="What the trading screen saves for itself.")

    def __str__(self) -> str:
        return str(self.user)

    @classmethod
    def of(cls, user: Any) -> "Preferences":
        return (user.pk and cls.objects.filter(pk=user.pk).first()) or cls(user_id=user.pk)
