from django.conf import settings
from django.db import models


class Upload(models.Model):
    """A file that staff have previewed and not yet confirmed. It is kept here so that any web process can finish."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    purpose = models.CharField(max_length=200)
    name = models.CharField(max_length=255)
    data = models.BinaryField()
    created = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return self.name
