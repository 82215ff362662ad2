from django.db import models


class StaffAction(models.Model):
    """A form that a member of staff sent, whatever came of it. Nobody can edit or delete one in the admin."""

    subject = "Market operations"

    time = models.DateTimeField(auto_now_add=True, help_text="By the real clock.")
    username = models.CharField(max_length=150)
    path = models.CharField(max_length=300)
    status = models.PositiveSmallIntegerField(
        help_text="HTTP's: 302 is done, 403 not allowed, 200 mostly a form to correct."
    )
    fields = models.JSONField(help_text="Less passwords.")

    class Meta:
        verbose_name_plural = "audit log"
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.username} {self.path}"

    @classmethod
    def record(cls, username: str, path: str, status: int, fields: dict[str, str]) -> None:
        def storable(text: str) -> str:
            return text.replace("\0", "\ufffd")

        kept = {storable(name): storable(text) for name, text in fields.items()}
        cls.objects.create(username=username, path=storable(path)[:300], status=status, fields=kept)
