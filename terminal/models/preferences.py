"""How each user likes the terminal."""

from typing import Any

from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _

LANGUAGES = [("", _("As the browser asks")), *settings.LANGUAGES]


def confirms_by_default() -> bool:
    return not settings.DEMO


class Preferences(models.Model):
    user = models.OneToOneField(settings.AUTH_USER_MODEL, models.CASCADE, primary_key=True)
    language = models.CharField(_("language"), max_length=2, blank=True, choices=LANGUAGES)
    theme = models.CharField(
        _("theme"), max_length=5, choices=[("dark", _("Dark")), ("light", _("Light"))], default="dark"
    )
    rise = models.CharField(
        _("colour of a rise"),
        max_length=5,
        choices=[("green", _("Green")), ("red", _("Red, as in Japan"))],
        default="green",
    )
    confirm = models.BooleanField(_("confirm ladder orders"), default=confirms_by_default)
    sound = models.BooleanField(_("sound on a fill"), default=False)
    zone = models.CharField(
        _("times on the trading screen"),
        max_length=5,
        blank=True,
        choices=[("", _("Japan's")), ("local", _("This device's"))],
    )
    layout = models.JSONField(default=dict, help_text="What the trading screen saves for itself.")

    def __str__(self) -> str:
        return str(self.user)

    @classmethod
    def of(cls, user: Any) -> "Preferences":
        return (user.pk and cls.objects.filter(pk=user.pk).first()) or cls(user_id=user.pk)
