from django.apps import AppConfig
from django.db.models.signals import post_migrate
from django.utils.module_loading import autodiscover_modules


class TerminalConfig(AppConfig):
    name = "terminal"

    def ready(self) -> None:
        from terminal.access import watch_for_changes

        watch_for_changes()
        # A page words what other processes stored, so it needs every room's templates.
        autodiscover_modules("notices", "refusals")

        from terminal.staff.roles import create_roles

        post_migrate.connect(create_roles, sender=self)
