from django.apps import AppConfig
from django.db.models.signals import post_migrate


class TerminalConfig(AppConfig):
    name = "terminal"

    def ready(self) -> None:
        from terminal.access import watch_for_changes

        watch_for_changes()

        from terminal.staff.roles import create_roles

        post_migrate.connect(create_roles, sender=self)
